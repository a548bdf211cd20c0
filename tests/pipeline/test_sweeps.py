import json
import shutil
from dataclasses import replace

import pytest
from helpers import invoke, rows_of, write_data

import asrkit
from asrkit.pipeline.stages import corpora

SWEEPS = """
include: {small}
sweeps:
  period: {{system: tri, over: {{features.shift_ms: [10, 14]}}}}
  grid: {{system: hm, over: {{modes: [2, 3], context_words: [1, 2]}}}}
"""


@pytest.fixture(scope="module")
def swept(small, finished, tmp_path_factory):
    root = tmp_path_factory.mktemp("swept")
    (root / "sweeps.yaml").write_text(SWEEPS.format(small=small[1]))
    exp = shutil.copytree(finished, root / "exp")
    return exp, invoke("run", "--recipe", root / "sweeps.yaml", "--exp", exp)


def points(exp, sweep):
    return json.loads((exp / "results.json").read_text())["sweeps"][sweep]["points"]


def summary(folder):
    return json.loads((folder / ".step.json").read_text())["summary"]


@pytest.mark.slow
def test_a_point_is_what_its_own_run_gives_and_dev_chooses(swept, small, tmp_path):
    exp, result = swept
    invoke("run", *small, "--exp", tmp_path, "--system", "tri", "--set", "features.shift_ms=14", "--nj", 1)
    found = points(exp, "period")
    assert [point["values"] for point in found] == [{"features.shift_ms": 10}, {"features.shift_ms": 14}]
    for point, alone in zip(found, (rows_of(exp), rows_of(tmp_path))):
        assert point["wer"] == {name: alone["tri", name]["wer"] for name in ("dev", "test")}
    [chosen] = (point for point in found if point["chosen"])
    assert chosen["wer"]["dev"] == min(point["wer"]["dev"] for point in found)
    assert result.stdout.count("chosen on dev") == 2 and len(list(exp.glob("figures/*sweep*.pdf"))) == 2


@pytest.mark.slow
def test_points_share_all_that_they_have_in_common(swept, speech):
    exp, _ = swept
    own = {
        stamp.parent.relative_to(exp / "sweeps").as_posix()
        for stamp in exp.glob("sweeps/**/.step.json")
        if not summary(stamp.parent).startswith("the same as")
    }
    assert not [
        name for name in own if name.startswith(("period/10", "grid/2,2")) or "/data/" in name or "/lm/" in name
    ]
    assert {name.split("/", 2)[2] for name in own if name.startswith("grid")} == {
        "models/hm", "rescore/hm/dev", "rescore/hm/test", "score/hm"
    }  # fmt: skip
    assert sum(name.endswith("models/hm") for name in own) == 1  # three modes, once for both widths of context
    assert (exp / "sweeps/period/10/models/tri/model.npz").samefile(exp / "models/tri/model.npz")
    assert "agent" in invoke("transcribe", exp / "sweeps/period/14", speech[1].audio.source).stdout
    assert "built" not in invoke("run", "--exp", exp).stderr
    assert "one point of a sweep" in invoke("run", "--exp", exp / "sweeps/period/14", ok=False).output


@pytest.mark.slow
def test_cleaning_removes_a_point_that_the_sweep_no_longer_has(swept, tmp_path):
    exp = shutil.copytree(swept[0], tmp_path / "exp")
    invoke("clean", exp, "--set", "sweeps.period.over.features.shift_ms=[10]", "--set", "sweeps.grid=null")
    assert [path.name for path in exp.glob("sweeps/*/*")] == ["10"]


@pytest.mark.slow
def test_a_sweep_is_pooled_over_folds(small, prompts, tmp_path):
    said = [each for each in prompts["train"] if 2 < len(each.words) < 12][:90]
    write_data(tmp_path / "corpus", [replace(each, speaker=f"s{at % 6}") for at, each in enumerate(said)])
    flags = ["--recipe", small[1], "--corpus", tmp_path / "corpus", "--exp", tmp_path, "--system", "mono"]
    invoke("run", *flags, "--set=sets.folds=2", "--set=sweeps.beam={system: mono, over: {decode.beam: [13, 3]}}")
    wide, narrow = points(tmp_path, "beam")
    assert wide["wer"]["test"] == rows_of(tmp_path)["mono", "test"]["wer"] < narrow["wer"]["test"]


@pytest.mark.parametrize(
    ("sweep", "refusal"),
    [
        ("{system: hmm, over: {modes: [2]}}", "there is no system hmm"),
        ("{system: hm, over: {mode: [2, 3]}}", "The nearest is modes"),
        ("{system: hm, over: {modes: [2, many]}}", "not 'many'"),
        ("{system: hm, over: {modes: [2, 2]}}", "two of its values are the same"),
        ("{system: hm, over: {modes: []}}", "give each key some values"),
        ("{system: tri, over: {systems.hm.modes: [2, 3]}}", "tri does not depend on systems.hm.modes"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_work(small, tmp_path, sweep, refusal):
    assert refusal in invoke("run", *small, "--exp", tmp_path, "--set", f"sweeps.s={sweep}", ok=False).output
    assert not (tmp_path / "data").exists()


@pytest.mark.slow
def test_the_points_read_the_corpus_once_and_count_shared_time_once(swept, monkeypatch):
    exp, _ = swept
    reads, load_reader = [], corpora.load_reader
    monkeypatch.setattr(corpora, "load_reader", lambda *arguments: reads.append(1) or load_reader(*arguments))
    times = {step.step: step.cpu_s for step in asrkit.status(exp=exp).steps}
    assert len(reads) == 1
    assert times["models/tri"] > 0 and times["sweeps/period/14/models/tri"] > 0
    assert times["sweeps/period/10/models/tri"] == 0
