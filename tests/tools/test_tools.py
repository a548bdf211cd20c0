import json
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import invoke
from praatio import textgrid

import asrkit
from asrkit.corpus.audio import resample
from asrkit.corpus.stretching import stretch
from asrkit.scoring.errors import count_errors


@pytest.mark.parametrize("system", ["tri", "hm"])
def test_transcribe_gives_words_times_and_confidences(copied, speech, wav, system):
    wide = wav("two words.flac", resample(speech[0], 8000, 44100), 44100)
    [found] = json.loads(invoke("transcribe", copied, wide, "--system", system, "--json").stdout)
    assert found["id"] == "two_words" and count_errors(speech[1].words, found["text"].split()).errors <= 3
    assert all(0 < word["confidence"] <= 1 and word["start_s"] < word["end_s"] for word in found["words"])


def test_a_bad_file_is_named_and_the_others_go_on(copied, speech, tmp_path):
    (tmp_path / "bad.wav").write_text("not audio")
    result = invoke("transcribe", copied, tmp_path / "bad.wav", speech[1].audio.source, "--ctm", ok=False)
    assert "bad.wav" in result.stderr and result.stdout.startswith("agent-alreadyon 1 ")
    assert "not an experiment" in invoke("transcribe", tmp_path, tmp_path / "bad.wav", ok=False).output


def test_textgrid_keeps_the_users_spelling_and_the_users_files(copied, speech, wav, tmp_path):
    text = 'That "agent" is already logged on. Please, enter your Zorp number followed by the pound key!'
    path = wav("in/a.wav", speech[0])
    path.with_suffix(".txt").write_text(text)
    for _ in range(2):
        assert "Zorp" in invoke("textgrid", copied, path.parent, "--out", tmp_path / "out").stderr
    grid = textgrid.openTextgrid(str(tmp_path / "out/a.TextGrid"), False)
    assert grid.tierNames == ("words", "phones", "rate", "confidence")
    assert [entry.label for entry in grid.getTier("words").entries] == text.split()  # Zorp is said as "agent"
    assert all(5 < float(entry.label) < 20 for entry in grid.getTier("rate").entries)
    (tmp_path / "out/a.TextGrid").write_text("corrected by its owner")
    assert (
        "not as asrkit wrote it"
        in invoke("textgrid", copied, path, "--text", text, "--out", tmp_path / "out", ok=False).output
    )
    assert (tmp_path / "out/a.TextGrid").read_text() == "corrected by its owner"


def test_a_long_recording_keeps_its_times(copied, speech, wav):
    one, words = np.pad(speech[0], (0, 4000)), list(speech[1].words)
    path, system = wav("long.wav", np.tile(one, 16)), asrkit.TrainedSystem(copied, "tri")
    starts = np.array([word.start_s for word in system.align(path, " ".join(words * 16)).words])
    np.testing.assert_allclose(np.diff(starts[1 :: len(words)]), len(one) / 8000, atol=0.06)
    assert count_errors(words * 16, system.transcribe(path).text.split()).rate < 20


def test_tempo_counts_syllables_and_follows_a_stretch(speech, wav, tmp_path):
    files = [wav(f"{t}.wav", stretch(speech[0], sample_rate=8000, tempo=t)) for t in (1.3, 0.75)]
    files += [wav("paused.wav", np.pad(speech[0], 24000)), wav("zero.wav", np.zeros(16000)), wav("noise.wav")]
    outputs = ["--csv", tmp_path / "c.csv", "--plot", tmp_path / "c.png"]
    fast, slow, paused, zero, noise = json.loads(invoke("tempo", *files, "--json", *outputs).stdout)
    assert paused["syllables"] == pytest.approx(23, abs=3)
    assert fast["speech_rate"] / slow["speech_rate"] == pytest.approx(1.3 / 0.75, rel=0.15)
    assert paused["articulation_rate"] > 2 * paused["speech_rate"]
    assert zero["speech_rate"] == zero["articulation_rate"] == noise["speech_rate"] == 0
    assert (tmp_path / "c.csv").read_text().startswith("id,time_s,") and (tmp_path / "c.png").read_bytes()[
        1:4
    ] == b"PNG"


def test_init_copies_a_project_and_replaces_nothing(tmp_path):
    invoke("init", tmp_path)
    assert os.access(tmp_path / "run.sh", os.X_OK) and (tmp_path / "local/an4.py").exists()
    (tmp_path / "conf/baselines.yaml").write_text("mine")
    assert "baselines.yaml exists" in invoke("init", tmp_path, ok=False).output
    assert (tmp_path / "conf/baselines.yaml").read_text() == "mine"


def test_help_loads_no_numerical_library():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "asrkit", "--help"], capture_output=True, text=True
    )
    assert "transcribe" in loaded.stdout and "numpy" not in loaded.stderr and "pydantic" not in loaded.stderr


def test_every_public_name_exists():
    assert all(callable(getattr(asrkit, name)) for name in asrkit.__all__)
