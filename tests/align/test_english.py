"""The ready model, on a telephone voice that it has never met."""

import json
import shutil

import numpy as np
import pytest
from helpers import invoke

import asrkit
from asrkit.base import ready_models
from asrkit.corpus.audio import Audio
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.stretching import stretch
from asrkit.corpus.utterance import Utterance
from asrkit.training.adaptation import enough_to_adapt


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


def test_a_missing_recording_is_called_missing(recordings):
    assert "only aligns" not in invoke("textgrid", "english", "gone.wav", "--out", "grids", ok=False).output


def test_a_folder_of_its_name_comes_first(recordings, finished):
    shutil.copytree(finished, "english")
    assert asrkit.TrainedSystem("english", "tri").transcribe(recordings / "a.wav").words
    shutil.rmtree("english")
    recordings.rename("english")
    with pytest.raises(asrkit.AsrkitError, match="hides the ready model"):
        asrkit.TrainedSystem("english")
    assert asrkit.TrainedSystem(ready_models.FOLDER / "english").align("english/a.wav", "that agent").words


def test_it_is_small_and_has_its_credit():
    folder = ready_models.FOLDER / "english"
    assert sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) < 3.5e6
    assert "LibriSpeech" in (folder / "CREDIT").read_text()


def word_times(path, speech):
    words = asrkit.TrainedSystem("english").align(path, " ".join(speech[1].words)).words
    return np.array([word[:2] for word in words])


@pytest.mark.parametrize("tempo", [0.5, 2.0])
def test_words_keep_their_places_at_any_tempo(speech, wav, tempo):
    stretched = wav(samples=stretch(speech[0], sample_rate=8000, tempo=tempo))
    assert np.abs(tempo * word_times(stretched, speech) - word_times(speech[1].audio.source, speech)).mean() < 0.02


def test_times_follow_the_audio_between_frames(speech, wav):
    early, late = (word_times(wav(f"{n}.wav", np.pad(speech[0], (n, 0))), speech) for n in (0, 28))
    assert np.median(np.abs(late - early - 28 / 8000)) < 0.0015


def test_a_minute_of_each_speaker_is_taken_from_all_over():
    talk = [Utterance(str(at), "long" if at % 20 else "short", (), Audio(""), 10.0) for at in range(60)]
    wanted = sorted(map(int, enough_to_adapt(Dataset.of(talk)).selection))
    assert [at for at in wanted if at % 20 == 0] == [0, 20, 40]
    assert len(wanted) == 3 + 6 and wanted[-1] > 45
