"""The public aligner, and its stored model."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import invoke
from praatio import textgrid

import asrkit

LOADED = """
import sys
import asrkit
from asrkit.cli.main import main
main(["textgrid", "english", "take.wav", "--out", "grids", "--table", "rates.csv"], standalone_mode=False)
asrkit.rate_table([asrkit.Aligner.load("english").align("take.wav", "that agent")])
print(*sys.modules)
"""


@pytest.fixture
def take(speech, tmp_path, monkeypatch):
    """The text of `take.wav`, which lies in the working directory with `take.txt`."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(speech[1].audio.source, "take.wav")
    Path("take.txt").write_text(" ".join(speech[1].words))
    return " ".join(speech[1].words)


def test_python_writes_the_textgrid_and_the_table_that_the_command_writes(take):
    invoke("textgrid", "english", "take.wav", "--out", "grids", "--table", "command.csv")
    result = asrkit.Aligner.load("english").align("take.wav", take)
    result.write_textgrid("mine/take.TextGrid")
    [row] = asrkit.rate_table([result], "python.csv")
    assert Path("mine/take.TextGrid").read_bytes() == Path("grids/take.TextGrid").read_bytes()
    assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
    assert asrkit.Aligner.load("english").align("take.wav", Path("take.txt")) == result
    assert [each.label for each in textgrid.openTextgrid("mine/take.TextGrid", False).getTier("words")] == take.split()
    assert str(row["syllables"]) == next(csv.DictReader(Path("command.csv").read_text().splitlines()))["syllables"]


def test_a_corrected_textgrid_is_not_replaced(take):
    result = asrkit.Aligner.load("english").align("take.wav", take)
    for _ in range(2):
        result.write_textgrid("take.TextGrid")
    Path("take.TextGrid").write_text("corrected")
    with pytest.raises(asrkit.AsrkitError) as refusal:
        result.write_textgrid("take.TextGrid")
    assert (refusal.value.cause, refusal.value.path) == ("output exists", Path("take.TextGrid"))
    assert Path("take.TextGrid").read_text() == "corrected"


def test_a_batch_lists_its_failures_with_their_causes_and_paths(take):
    shutil.copy("take.wav", "long.wav")
    Path("long.txt").write_text("goodbye " * 500)
    done = asrkit.textgrid("english", ["take.wav", "long.wav", "gone.wav"], "grids")
    assert done.paths == [Path("grids/take.TextGrid")] and [row["id"] for row in done.rates] == ["take"]
    errors = {str(error.path): error for _, error in done.failures}
    assert [errors[name].cause for name in ("gone.wav", "long.wav")] == ["unreadable file", "too short for its words"]
    assert "it lasts 5.5 s, too short for its 500 words" in str(errors["long.wav"])


def test_aligning_with_english_imports_no_method_recipe_or_pipeline(take):
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    assert "asrkit.align.aligner" in loaded
    assert not [name for name in loaded if name.startswith(("asrkit.methods", "asrkit.recipe", "asrkit.pipeline"))]


def test_an_exported_system_aligns_as_its_experiment_does(take, exp, small):
    systems = ["sat={method: sat, from: tri, iterations: 3}", "more={method: tri, from: sat, iterations: 2}"]
    flags = [f"--set=systems.{each}" for each in systems]
    invoke("run", *small, "--exp", exp, "--system", "more", "--stop-stage", 2, *flags)
    invoke("export", exp, "--system", "more", "--out", "aligner")
    text = take.replace("agent", "ajent")
    expected = asrkit.TrainedSystem(exp, "more").align("take.wav", text)
    shutil.rmtree(exp)
    assert Path("aligner/first_pass.npz").exists() and expected.guesses
    assert asrkit.Aligner.load("aligner").align("take.wav", text) == expected
    assert "only aligns" in invoke("transcribe", "aligner", "take.wav", ok=False).output
    Path("aligner/lexiconp.txt").unlink()
    assert "lexiconp.txt is missing" in invoke("textgrid", "aligner", "take.wav", "--out", "grids", ok=False).output


def test_what_is_no_aligner_is_refused_with_a_remedy(copied, tmp_path):
    with pytest.raises(asrkit.AsrkitError, match=r"is an experiment.*asrkit export"):
        asrkit.Aligner.load(copied)
    with pytest.raises(asrkit.AsrkitError, match="Name the ready model english"):
        asrkit.Aligner.load("englsh")
    (tmp_path / "model.npz").write_text("mine")
    assert "not as asrkit wrote it" in invoke("export", copied, "--out", tmp_path, ok=False).output
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]
