"""An `asrkit init` folder and its experiment, both made by version 0.1.0; see `stored/1/project.txt`."""

import graphlib
import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import invoke, rows_of
from released_projects import STORED, run_its_script, unpack

from asrkit.methods.base import Method
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.revisions import REVISIONS
from asrkit.recipe.recipe import Recipe

MADE_IN = "/tmp/asrkit-0.1.0"
SAID = "press four to place an outgoing call"


@pytest.fixture
def project(prompts, tmp_path, monkeypatch):
    """The folder, as it would be had it been made here."""
    root = tmp_path.resolve() / "project"
    unpack(1, MADE_IN, root, prompts)
    stamp_as_released(root / "exp/stored")
    monkeypatch.chdir(root)
    return root


def stamp_as_released(exp):
    """Fingerprints cover paths and times. Work them out anew for this place, by the rule of 0.1.0."""
    stamps = {path.parent: json.loads(path.read_text()) for path in exp.glob("*/**/.step.json")}
    needs = {folder: [exp / name for name in stamp["inputs"]] for folder, stamp in stamps.items()}
    order = json.loads((STORED / "1/project.inputs.json").read_text())  # of the steps that take an input twice
    for folder in graphlib.TopologicalSorter(needs).static_order():
        stamp, name = stamps[folder], folder.relative_to(exp).as_posix()
        for file, signature in stamp["files"].items():
            if " " in signature:
                stamp["files"][file] = f"{os.stat(file).st_size} {os.stat(file).st_mtime_ns}"
            else:
                stamp["files"][file] = hashlib.sha256(Path(file).read_bytes()).hexdigest()[:32]
        stamp["inputs"] = {each: stamps[exp / each]["fingerprint"] for each in stamp["inputs"]}
        inputs = [stamp["inputs"][each] for each in order.get(name, stamp["inputs"])]
        parts = [name.partition("/")[0], 1, stamp["settings"], stamp["files"], inputs]
        stamp["fingerprint"] = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
        (folder / ".step.json").write_text(json.dumps(stamp))


@pytest.fixture
def first_revisions(monkeypatch):
    """Later revisions rebuild on purpose."""
    for kind in REVISIONS:
        monkeypatch.setitem(REVISIONS, kind, 1)
    monkeypatch.setattr(Method, "revisions", classmethod(lambda cls: {}))


def test_the_tools_use_every_stored_system_without_the_corpus(project, tmp_path, monkeypatch):
    audio = shutil.copy(project / "corpus/audio/vm-tomakecall.wav", tmp_path)
    shutil.rmtree(project / "corpus")
    monkeypatch.chdir(tmp_path)
    for system in ("tri", "fp_rate", "fp_likelihood", "fp_local", "duration"):  # all but tri keep arrays
        assert "an outgoing call" in invoke("transcribe", project / "exp/stored", audio, "--system", system).stdout
    (tmp_path / "vm-tomakecall.txt").write_text(SAID)
    invoke("textgrid", project / "exp/stored", audio, "--out", tmp_path / "grids")
    [grid] = (tmp_path / "grids").glob("*.TextGrid")
    assert all(f'"{word}"' in grid.read_text() for word in SAID.split())


@pytest.mark.slow
def test_its_run_script_runs_with_its_own_copies(project):
    run_its_script("--system", "tri", "--exp", "exp/new")
    assert rows_of(project / "exp/new")["tri", "test"]["errors"] <= 3
    for recipe in (project / "recipes").glob("*.yaml"):
        assert "mono" in Recipe.load(recipe).systems


def test_settings_that_are_newer_than_an_experiment_rebuild_nothing_until_they_are_used(project, first_revisions):
    exp = project / "exp/stored"
    # With every setting of that time spelled out, since a changed default does rebuild.
    settings = json.loads((exp / "experiment.json").read_text())["settings"]
    (project / "recipes/stored.yaml").write_text(json.dumps({**settings, "corpus": {"name": "custom"}}))
    for _ in range(2):  # the first run rewrites experiment.json
        result = invoke("run", "--exp", exp, "--stage", 5, "--stop-stage", 6)
        assert "built" not in result.stderr and result.stderr.count("up to date") == 2
    assert "built" not in invoke("run", "--exp", exp, "--stop-stage", 6).stderr
    assert "corpus.tiers" in Experiment.open(exp).later_keys
    refusal = invoke("run", "--exp", exp, "--stage", 5, "--set", "corpus.tiers=[words]", ok=False).output
    assert "corpus.tiers changed" in refusal


@pytest.mark.slow
def test_a_later_stage_goes_on_from_what_the_release_trained(project):
    exp = project / "exp/stored"
    trained = (exp / "models/tri/model.npz").read_bytes()
    result = invoke("run", "--exp", exp, "--stage", 5, "--system", "tri")
    assert "earlier asrkit" in result.stderr and (exp / "models/tri/model.npz").read_bytes() == trained
    assert rows_of(exp)["tri", "test"]["errors"] <= 3
    assert "went from revision 1 to" in invoke("run", "--exp", exp, "--system", "tri").stderr
