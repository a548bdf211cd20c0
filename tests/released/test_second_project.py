"""An `asrkit init` folder, its experiment and a `--train` model, made by version 0.4.0; see `stored/2/project.txt`."""

import json
import shutil
import statistics

import pytest
from helpers import invoke, rows_of
from released_projects import run_its_script, unpack

import asrkit
from asrkit.base.local_modules import load
from asrkit.recipe.recipe import Recipe

SAID = "press four to place an outgoing call"


@pytest.fixture
def project(prompts, tmp_path, monkeypatch):
    root = tmp_path.resolve() / "project"
    unpack(2, "/tmp/asrkit-0.4.0", root, prompts)
    shutil.copy(root / "corpus/audio/vm-tomakecall.wav", root / "call.wav")
    monkeypatch.chdir(root)
    return root


@pytest.mark.parametrize(
    "model", [["exp/stored", "--system", "lengths"], ["exp/stored", "--system", "tri"], ["grids/model"]]
)
def test_its_models_recognise_and_align_without_the_corpus(project, model):
    shutil.rmtree("corpus")
    assert "an outgoing call" in invoke("transcribe", model[0], "call.wav", *model[1:]).stdout
    [record] = json.loads(invoke("textgrid", *model, "call.wav", "--text", SAID, "--out", "out", "--json").stdout)
    invoke("export", *model, "--out", "aligner")
    assert asrkit.Aligner.load("aligner").align("call.wav", SAID).to_json()["words"] == record["words"]
    assert record["text"] == SAID and statistics.median(word["confidence"] for word in record["words"]) > 0.9


def test_its_recipes_and_readers_load(project):
    for recipe in (project / "recipes").glob("*.yaml"):
        assert Recipe.load(recipe).systems
    for reader in (project / "local").glob("*.py"):
        assert load(project / "local", reader)


@pytest.mark.slow
def test_its_run_script_finishes_its_experiment(project):
    run_its_script()
    assert rows_of(project / "exp/stored")["lengths", "test"]["errors"] <= 4
