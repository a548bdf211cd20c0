"""`asrkit textgrid --train`, on English that is written in Greek letters so that no ready model could know it."""

import json
import string

import numpy as np
import pytest
import soundfile
from helpers import invoke

import asrkit

pytestmark = pytest.mark.slow

GREEK = str.maketrans(string.ascii_lowercase, "αβψδεφγχιξκλμνοπϙρστυϝωϡηζ")


@pytest.fixture(scope="module")
def said(prompts):
    chosen = [u for u in prompts["train"] if 6 <= len(u.words) <= 16]
    return [(u.audio.read(8000), " ".join(u.words).translate(GREEK) + ".") for u in chosen[:50]]


def write(path, parts):
    """Returns the span of each part's every word."""
    padded = [np.append(samples, np.random.default_rng(0).normal(0, 1e-4, 2400)) for samples, _ in parts]
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.concatenate(padded), 8000)
    path.with_suffix(".txt").write_text("\n".join(text for _, text in parts), encoding="utf-8")
    edges = np.cumsum([0, *map(len, padded)]) / 8000
    return [(start, end) for start, end, (_, text) in zip(edges, edges[1:], parts) for _ in text.split()]


def share_in_place(record, spans):
    middles = [(word["start_s"] + word["end_s"]) / 2 for word in record["words"]]
    return np.mean([start < middle < end for middle, (start, end) in zip(middles, spans, strict=True)])


def test_a_model_is_learned_from_one_long_recording_and_kept(said, tmp_path):
    spans, out = write(tmp_path / "in/long.wav", said[:45]), tmp_path / "grids"
    result = invoke("textgrid", "--train", tmp_path / "in", "--out", out, "--json")
    [record] = json.loads(result.stdout)
    assert share_in_place(record, spans) > 0.98 and 3 < record["rates"][0]["articulation_rate"] < 7
    assert "under five minutes" in result.stderr and f"kept in {out / 'model'}" in result.stderr

    spans = write(tmp_path / "new/more.wav", said[45:])
    [record] = json.loads(invoke("textgrid", out / "model", tmp_path / "new", "--out", out, "--json").stdout)
    assert share_in_place(record, spans) > 0.95
    again = asrkit.Aligner.load(out / "model").align(tmp_path / "new/more.wav", tmp_path / "new/more.txt")
    assert again.to_json()["words"] == record["words"]
    assert "has no dev set" in invoke("run", "--exp", out / "model", ok=False).output


def test_a_lexicon_gives_the_phones_and_a_second_run_trains_nothing(said, tmp_path):
    for at, part in enumerate(said[:10]):
        write(tmp_path / f"in/speaker/{at}.wav", [part])
    (tmp_path / "in/speaker/0.txt").unlink()
    words = {word.strip(".") for _, text in said[:10] for word in text.split()}
    lexicon = tmp_path / "my: lexicon.txt"
    lexicon.write_text("".join(f"{word} {' '.join(word.replace(chr(39), '').upper())}\n" for word in words), "utf-8")
    command = "textgrid", "--train", tmp_path / "mine", tmp_path / "in", "--lexicon", lexicon, "--out", tmp_path / "out"
    assert "shows what was recognised" in invoke(*command).stderr
    assert 'text = "Σ"' in (tmp_path / "out/1.TextGrid").read_text(encoding="utf-8")
    model = tmp_path / "mine/models/tri/model.npz"
    written = model.stat().st_mtime_ns
    invoke(*command)
    assert model.stat().st_mtime_ns == written


def test_training_refuses_too_little_speech_and_other_folders(said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "in/a.wav", said[:1])
    for folder, name, text in (("notes", "a.doc", ""), ("exp", "experiment.json", None)):
        (tmp_path / folder).mkdir()
        record = {"format": "experiment", "version": 2, "settings": {"corpus": {"name": "custom"}}}
        (tmp_path / folder / name).write_text(json.dumps(record) if text is None else text)
        assert "not made by --train" in invoke("textgrid", "--train", folder, "in", "--out", "out", ok=False).output
    assert "is a ready model" in invoke("textgrid", "--train", "english", "in", "--out", "out", ok=False).output
    assert "at the very least" in invoke("textgrid", "--train", "in", "--out", "out", ok=False).output
    assert "Name a model" in invoke("textgrid", "in", "--out", "out", ok=False).output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["exp", "in", "notes"]


@pytest.mark.parametrize(("slip", "advice"), [("speker1", "Did you mean speaker1"), ("a.wav", "check the path")])
def test_a_slip_in_the_first_path_is_not_taken_for_the_models_folder(said, tmp_path, monkeypatch, slip, advice):
    monkeypatch.chdir(tmp_path)
    for name in ("speaker1", "speaker2"):
        write(tmp_path / name / "a.wav", said[:1])
    assert advice in invoke("textgrid", "--train", slip, "speaker2", "--out", "out", ok=False).output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["speaker1", "speaker2"]
