"""A researcher's own methods, in the `local/` of a project."""

import json
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import distributed
import numpy as np
import pytest
from helpers import invoke

import asrkit
from asrkit import AsrkitError
from asrkit.methods.base import methods
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.revisions import REVISIONS
from asrkit.recipe.project import load_reader, project_root
from asrkit.recipe.recipe import Recipe

# The manual's example as version 0.1.0 printed it.
WIDER = '''"""Wider Gaussians."""

from dataclasses import replace

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.methods.base import Method, Training


class Wider(Method):
    """Every variance times a factor."""

    name = "wider"

    factor: float = Field(1.1, gt=0)
    """What the variances are multiplied by."""

    def train(self, task: Training) -> Model:
        old = task.parent.emissions
        return replace(task.parent, emissions=replace(old, variances=self.factor * old.variances))
'''
OTHER = '\n\nclass Other(Method):\n    name = "other"\n    size: int = 1\n'


class Project:
    def __init__(self, root):
        self.root, self.recipe = root, root / "recipes/mine.yaml"
        self.systems("wider: {method: wider, from: tri}")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def systems(self, *lines, include="conf/baselines.yaml"):
        self.write("recipes/mine.yaml", f"include: {include}\nsystems:\n" + "".join(f"  {line}\n" for line in lines))

    def system(self):
        return Recipe.load(self.recipe).systems["wider"]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


def built(result):
    return set(re.findall(r"^((?:models|decode|rescore|align)/[\w./]+): .*\(\d+\.\d s\)$", result.stderr, re.MULTILINE))


@pytest.mark.parametrize("name", ["wider.py", "my method.v2.py", "papers/wider.py"])
def test_a_method_is_found_in_any_file_and_belongs_to_its_project(project, name):
    project.write(f"local/{name}", WIDER)
    project.write("local/script.py", "raise SystemExit('a file without a wanted method is never run')")
    assert project.system().method.factor == 1.1 and list(project.system().sources) == [f"local/{name}"]
    assert "wider" not in methods()


def test_one_file_can_hold_a_corpus_reader_and_a_method(project):
    project.write("local/mine.py", WIDER + "\ndef prepare(settings):\n    return 'read'\n")
    assert load_reader(asrkit.CorpusSettings(name="mine"), project.recipe).prepare(None) == "read"
    assert project.system().method.name == "wider"


@pytest.mark.parametrize(
    "line",
    [
        "from amounts import FACTOR",
        "from local.amounts import FACTOR",
        "from .amounts import FACTOR",
        "import amounts; FACTOR = amounts.FACTOR",
        "import local.amounts; FACTOR = local.amounts.FACTOR",
        "from . import amounts; FACTOR = amounts.FACTOR",
    ],
)
def test_the_source_covers_the_local_files_that_it_imports(project, line):
    project.write("local/wider.py", WIDER.replace("class Wider", f"{line}\nclass Wider").replace("1.1", "FACTOR"))
    project.write("local/amounts.py", "from deeper.value import FACTOR")
    project.write("local/deeper/value.py", "FACTOR = 2.0")
    before = project.system()
    project.write("local/unrelated.py", "x = 1")
    assert project.system().sources == before.sources
    project.write("local/deeper/value.py", "FACTOR = 3.0")
    assert (before.method.factor, project.system().method.factor) == (2, 3)
    assert {path for path, _ in project.system().sources.items() - before.sources.items()} == {"local/deeper/value.py"}


def test_another_method_in_the_same_file_counts_only_if_it_is_used(project):
    def sources(text):
        project.write("local/wider.py", text)
        return project.system().sources

    assert sources(WIDER) == sources(WIDER + OTHER) == sources(WIDER + OTHER.replace("1", "2"))
    using = WIDER.replace("self.factor", "Other().size")
    assert sources(using + OTHER) != sources(using + OTHER.replace("1", "2"))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"wider.py": WIDER.replace("class Wider(Method):", "class Wider(Method)")},
            r"wider\.py, line 11, is not valid",
        ),
        ({"wider.py": "import aid\n" + WIDER, "aid.py": "x = ("}, r"aid\.py, line 1, is not valid"),
        ({"wider.py": "import nothing_such\n" + WIDER}, r"No module named 'nothing_such' \(.*wider\.py, line 1\)"),
        ({"a.py": WIDER, "b.py": WIDER}, r"a\.py and Wider in .*b\.py are both named wider; rename one"),
        (
            {"wider.py": WIDER, "tri.py": WIDER.replace('"wider"', '"tri"')},
            r"tri\.py: asrkit already has a method named",
        ),
        ({"wider.py": WIDER.replace('"wider"', '"widen"')}, "no such method.*nearest is widen"),
        (
            {"wider.py": "import asrkit\n" + WIDER.replace("(Method)", "(Method, asrkit.Prepares)")},
            "must define prepare",
        ),
    ],
)
def test_a_faulty_file_is_named(project, files, message):
    for name, text in files.items():
        project.write(f"local/{name}", text)
    with pytest.raises(AsrkitError, match=message):
        project.system()


def test_what_does_not_stop_a_run_is_still_said(project, caplog):
    project.write("local/draft.py", "import asrkit\nclass (")
    project.write("local/wider.py", WIDER + "\n    def score(self, model, alignment):\n        return 1.0\n")
    project.system()
    assert "draft.py, line 2" in caplog.text and "Wider.score is never called" in caplog.text


def test_a_fresh_process_unpickles_a_local_method_as_a_worker_must(project, tmp_path):
    project.write(
        "local/wider.py", "from amounts import FACTOR\n" + WIDER + "\n    def f(self):\n        return FACTOR\n"
    )
    project.write("local/amounts.py", "FACTOR = 7")
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    packed, checkout = pickle.dumps(project.system().method.f), Path(asrkit.__file__).parent.parent
    done = subprocess.run([sys.executable, "-c", program], input=packed, cwd=checkout, capture_output=True)
    assert done.stdout.strip() == b"7", done.stderr


def test_editing_a_method_rebuilds_its_systems_and_the_tools_follow_it(project, small, exp, speech, tmp_path):
    project.write("local/wider.py", WIDER)
    lines = "wider: {method: wider, from: tri, test: false}", "child: {from: wider, rescore: nbest, test: false}"
    project.systems(*lines, include=small[1])
    run = ["run", "--recipe", project.recipe, "--exp", exp, "--stop-stage", 6, "--nj", 1]
    own = {"models/wider", "models/child", "decode/wider/dev", "rescore/child/dev"}
    assert built(invoke(*run)) == own
    assert built(invoke(*run)) == set()

    def transcribe(system, ok=True):
        return invoke("transcribe", exp, speech[1].audio.source, "--system", system, ok=ok).output

    project.write("local/wider.py", WIDER.replace("self.factor *", "2 * self.factor *"))
    assert "local/wider.py changed after wider was trained" in transcribe("wider")
    result = invoke(*run)
    assert built(result) == own and "models/wider is stale: local/wider.py changed" in result.stderr
    wider, tri = (asrkit.Model.load(exp / f"models/{name}/model.npz").emissions.variances for name in ("wider", "tri"))
    assert wider == pytest.approx(2.2 * tri)

    moved = tmp_path / "moved"
    moved.mkdir()
    exp = Path(shutil.move(exp, moved))
    shutil.move(project.root, moved)
    assert "please enter" in transcribe("child")
    (moved / "project/local/wider.py").unlink()
    assert "please enter" in transcribe("tri")
    assert "the method wider is no longer in" in transcribe("child", ok=False)


def test_a_raised_revision_rebuilds_and_says_so(small, exp, monkeypatch):
    run = ["run", *small, "--exp", exp, "--stop-stage", 6, "--nj", 1]
    modes, lists = methods()["hidden_mode"], {"rescore/hm/dev", "rescore/hm/test"}
    monkeypatch.setattr(modes, "revision", modes.revision + 1)
    result = invoke(*run)
    assert built(result) == {"models/hm", *lists} and "the method class HiddenMode went from revision" in result.stderr
    monkeypatch.setitem(REVISIONS, "rescore", REVISIONS["rescore"] + 1)
    result = invoke(*run)
    assert built(result) == lists and "asrkit's rescore step went from revision" in result.stderr
    assert {path.relative_to(exp).parts[0] for path in exp.glob("*/**/.step.json")} <= set(REVISIONS)
    assert json.loads((exp / "experiment.json").read_text())["later_keys"] == {}


def test_a_revision_of_a_base_class_reaches_its_subclasses(monkeypatch):
    monkeypatch.setattr(asrkit.Tying, "revision", 99)
    assert methods()["word_rate"].revisions()["Tying"] == 99 and "Tying" not in methods()["mono"].revisions()


def test_a_method_that_reads_the_reference_must_say_so(project, small, exp):
    peek = (
        "import asrkit\nclass Peek(asrkit.Method, asrkit.Prepares):\n    name = 'peek'\n"
        "    def prepare(self, task):\n        list(task.data.utterances[0].words)\n        return task.data\n"
    )
    project.systems("peek: {method: peek, from: tri, test: false}", include=small[1])
    run = ["run", "--recipe", project.recipe, "--exp", exp, "--system", "peek", "--stop-stage", 5, "--nj", 1]
    project.write("local/peek.py", peek)
    assert "read the reference transcript" in invoke(*run, ok=False).output
    project.write("local/peek.py", peek + "    def is_oracle(self, source):\n        return True\n")
    assert "decode/peek/dev" in built(invoke(*run))


# The manual's second example, as version 0.1.0 would have had it.
FLAGGED = """
from dataclasses import replace

import numpy as np

from asrkit.methods.base import Method


def sums(shard, units):
    found = [alignment for alignment in shard["alignment"] if alignment]
    return sum(np.array([np.bincount(a.units, v, units) for v in (np.log1p(a.durations), None)]) for a in found)


class Flagged(Method):
    name = "flagged"
    reads_data = True
    has_score = True

    def train(self, task):
        parent = task.models[""]
        totals, tokens = task.data.sum(sums, len(parent.inventory.units))
        return replace(parent, extras={**parent.extras, "usual": totals / np.maximum(tokens, 1)})

    def score(self, model, alignment):
        return -float(np.square(np.log1p(alignment.durations) - model.extras["usual"][alignment.units]).sum())
"""


@pytest.mark.slow
def test_a_method_with_roles_and_one_with_released_flags_agree_on_a_dask_worker(project, small, exp):
    manual = (project_root() / "docs/guide/adding-a-method.md").read_text()
    project.write("local/lengths.py", re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    project.write("local/flagged.py", FLAGGED)
    names = "usual_length", "flagged"
    project.systems(*(f"{n}: {{method: {n}, from: tri, rescore: nbest, test: false}}" for n in names), include=small[1])
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, processes=True, **options) as cluster:
        on_worker = ["--set", f"cluster.address={cluster.scheduler_address}"]
        invoke("run", "--recipe", project.recipe, "--exp", exp, "--stop-stage", 6, *on_worker)
    lists = (Experiment.open(exp).dataset("dev", f"rescore/{name}/dev").items("nbest") for name in names)
    modern, flagged = (np.concatenate([nbest.extra for _, nbest in own]) for own in lists)
    assert np.ptp(modern) > 1 and flagged == pytest.approx(modern)


@pytest.mark.slow
def test_code_that_came_with_an_experiment_runs_only_when_it_is_needed_and_trusted(
    project, small, exp, speech, tmp_path, monkeypatch
):
    ran = tmp_path / "ran"
    project.write("local/wider.py", f"{WIDER}\nopen({str(ran)!r}, 'w').close()\n")
    project.systems("wider: {method: wider, from: tri, test: false}", include=small[1])
    invoke("run", "--recipe", project.recipe, "--exp", exp, "--system", "wider")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "another user"))

    def transcribe(folder, *flags, ok=True):
        ran.unlink(missing_ok=True)
        return invoke("transcribe", folder, speech[1].audio.source, *flags, ok=ok).output

    assert "please enter" in transcribe(exp, "--system", "wider")  # still where it was run
    (received := tmp_path / "received").mkdir()
    shutil.move(project.root, received)
    exp = shutil.move(exp, received)
    assert "--trust-code" in transcribe(exp, "--system", "wider", ok=False) and not ran.exists()
    for flags in ([], ["--system", "tri"], ["--system", "tri", "--trust-code"]):
        assert "please enter" in transcribe(exp, *flags) and not ran.exists()
    assert "please enter" in transcribe(exp, "--system", "wider", "--trust-code") and ran.exists()
