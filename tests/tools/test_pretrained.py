"""A pretrained model in place of an experiment, in `transcribe` and `analyse`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import invoke, write_data

from asrkit.align.formats import cues
from asrkit.align.result import AlignedRecording
from asrkit.base.ready_models import is_pretrained
from asrkit.corpus.annotations.reading import read_annotation
from asrkit.corpus.labels import Interval


def test_a_mistyped_folder_is_not_looked_for_on_the_hub(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("runs/first/experiment.json", "mine/config.json"):
        Path(file).parent.mkdir(parents=True)
        Path(file).touch()
    names = ["openai/whisper-base", "mine", "runs/first", "runs/frist", "exp/prompts", "english", "a/b/c"]
    assert [name for name in names if is_pretrained(Path(name))] == ["openai/whisper-base", "mine"]


def test_a_cue_ends_at_a_sentences_end_at_a_pause_and_before_it_is_too_long():
    words = [Interval(0, 1, "Yes."), Interval(1, 2, "And"), *(Interval(at, at + 1, "so") for at in range(3, 12))]
    assert [cue[:2] for cue in cues(AlignedRecording(12, words, []))] == [(0, 1), (1, 2), (3, 10), (10, 12)]


def test_a_title_before_a_name_does_not_end_a_subtitle():
    said = ["Mr.", "Lee", "left.", "Ask", "Dr.", "Roy."]
    words = [Interval(at / 2, (at + 1) / 2, word) for at, word in enumerate(said)]
    assert [cue.label for cue in cues(AlignedRecording(3, words, []))] == ["Mr. Lee left.", "Ask Dr. Roy."]


@pytest.mark.slow
def test_one_command_writes_every_format_and_replaces_no_transcript(whisper_tiny, speech, wav, tmp_path):
    path, formats = wav("talk.wav", speech[0]), ("txt", "ctm", "srt", "vtt", "textgrid", "json")
    flags = [flag for kind in formats for flag in ("--format", kind)]
    printed = invoke("transcribe", whisper_tiny, path, "--adapt-rate", "--out", tmp_path / "out", *flags).stdout
    key, *words = printed.split()
    assert key == "talk" and "already" in words
    for suffix in ("txt", "ctm", "srt", "vtt"):
        text = (tmp_path / f"out/talk.{suffix}").read_text()
        assert all(word in text for word in words)
    assert len(read_annotation(tmp_path / "out/talk.srt", None).words) == len(words)
    assert json.loads((tmp_path / "out/talk.json").read_text())["text"] == " ".join(words)
    assert (tmp_path / "out/talk.TextGrid").exists()

    path.with_suffix(".txt").write_text("mine")
    assert "not as asrkit wrote it" in invoke("transcribe", whisper_tiny, path, "--out", tmp_path, ok=False).stderr
    assert path.with_suffix(".txt").read_text() == "mine"


@pytest.mark.slow
def test_english_that_is_called_german_brings_a_warning(whisper_tiny, speech, wav):
    path = wav("talk.wav", [*speech[0], *speech[0]])
    assert "for en, but transcribes it as de" in invoke("transcribe", whisper_tiny, path, "--language", "German").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["transcribe", "english", "a.wav", "--adapt-rate"], "are for a pretrained model"),
        (["transcribe", "english", "a.wav", "--format", "srt"], "add --out DIR"),
        (["transcribe", "openai/whisper-tiny", "a.wav", "--system", "tri"], "leave out --system"),
        (["analyse", "data", "hyp.txt", "--tempos", "2"], "name one with --model"),
        (["analyse", "data", "--model", "openai/whisper-tiny", "--tempos", "fast"], "write it like 0.7,1.5,2"),
        (["analyse", "data", "--model", "openai/whisper-tiny", "--tempos", "9"], "from 0.25 to 4"),
    ],
)
def test_flags_that_would_do_nothing_are_refused(arguments, message):
    assert message in invoke(*arguments, ok=False).stderr


def test_an_unknown_language_and_aligning_are_refused(whisper_tiny, wav):
    path = wav()
    assert "one of af, " in invoke("transcribe", whisper_tiny, path, "--language", "Elvish", ok=False).stderr
    flags = "--text", "hello", "--out", path.parent / "grids"
    assert "cannot align" in invoke("textgrid", whisper_tiny, path, *flags, ok=False).stderr


@pytest.mark.slow
def test_with_no_hub_it_says_what_to_do(torch, wav, tmp_path):
    command = [sys.executable, "-m", "asrkit", "transcribe", "openai/whisper-base", wav()]
    environment = {**os.environ, "HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path), "HF_HUB_CACHE": str(tmp_path)}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 1 and "name a folder that holds the model" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.slow
def test_analyse_runs_a_model_plain_and_adapted_at_each_tempo(wav2vec2, prompts, tmp_path):
    write_data(tmp_path / "data", [each for each in prompts["train"] if 6 < len(each.words) < 10][:5])
    flags = "--model", wav2vec2, "--tempos", "2", "--out", tmp_path / "out", "--json"
    found = json.loads(invoke("analyse", tmp_path / "data", *flags).stdout)
    rows = {(row["system"], row["set"]): row for row in found["results"]}
    plain, adapted = "wav2vec2-base-960h", "wav2vec2-base-960h-adapted"
    assert rows[plain, "all"]["wer"] < rows[plain, "all_tempo2"]["wer"] > rows[adapted, "all_tempo2"]["wer"]
    assert rows[adapted, "all_tempo2"]["control"] == plain and found["settings"]["rules"] == "whisper"
    assert len(Path(rows[plain, "all"]["hyp"]).read_text().splitlines()) == 5
    assert (tmp_path / "out/figures/errors_by_tempo.png").exists()
