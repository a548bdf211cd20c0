"""The ready model, on a telephone voice that it has never met."""

import json
import shutil

import pytest
from helpers import invoke

import asrkit
from asrkit.pipeline import ready


@pytest.fixture
def recordings(speech, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "recordings").mkdir()
    shutil.copy(speech[1].audio.source, folder / "a.wav")
    (folder / "a.txt").write_text(" ".join(speech[1].words))
    return folder


def test_it_aligns_by_name(recordings, speech):
    [record] = json.loads(invoke("textgrid", "english", recordings, "--out", "grids", "--json").stdout)
    assert [word["word"] for word in record["words"]] == list(speech[1].words)
    assert not record["untranscribed"]
    assert sum(word["confidence"] > 0.5 for word in record["words"]) > 0.7 * len(record["words"])


def test_it_refuses_to_recognise(recordings):
    shutil.copy(recordings / "a.wav", recordings / "b.wav")
    assert "only aligns" in invoke("textgrid", "english", recordings, "--out", "grids", ok=False).output
    assert [path.name for path in recordings.parent.glob("grids/*.TextGrid")] == ["a.TextGrid"]
    with pytest.raises(asrkit.AsrkitError, match="only aligns"):
        asrkit.TrainedSystem("english").transcribe(recordings / "a.wav")


def test_a_folder_of_its_name_comes_first(recordings, finished):
    shutil.copytree(finished, "english")
    assert asrkit.TrainedSystem("english", "tri").transcribe(recordings / "a.wav").words
    shutil.rmtree("english")
    recordings.rename("english")
    with pytest.raises(asrkit.AsrkitError, match="hides the ready model"):
        asrkit.TrainedSystem("english")
    assert asrkit.TrainedSystem(ready.FOLDER / "english").align("english/a.wav", "that agent").words


def test_it_is_small_and_has_its_credit():
    folder = ready.FOLDER / "english"
    assert sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) < 3.5e6
    assert "LibriSpeech" in (folder / "CREDIT").read_text()
