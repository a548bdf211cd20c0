"""`status`, `run --dry-run`, `clean` and `compare`."""

import json
import re
import shutil

import pytest
from helpers import invoke, rows_of

import asrkit


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != ".asrkit-lock")
    return {path.relative_to(folder).as_posix(): (path.stat().st_size, path.stat().st_mtime_ns) for path in found}


def steps(*arguments):
    return {step["step"]: step for step in json.loads(invoke(*arguments, "--json").stdout)["steps"]}


def built(result):
    return set(re.findall(r"^([a-z_]+(?:/\S+)?): .*\([\d.]+ s\)$", result.stderr, re.MULTILINE))


def test_a_dry_run_writes_nothing_and_names_just_what_the_run_builds(exp):
    change, before = ["--exp", exp, "--set", "systems.hm.modes=3"], files(exp)
    assert {step["state"] for step in steps("status", exp).values()} == {"built"}
    found = steps("run", "--dry-run", *change)
    printed = invoke("run", "--dry-run", *change).stdout
    assert files(exp) == before
    assert "models/hm is stale: systems.hm.modes changed from 2 to 3" in printed and "score/hm is" not in printed
    assert found["models/tri"]["disk_bytes"] == (exp / "models/tri/model.npz").stat().st_size
    assert found["models/hm"]["cpu_s"] == json.loads((exp / "models/hm/.step.json").read_text())["cpu_s"]
    assert built(invoke("run", *change)) == {name for name, step in found.items() if step["will_build"]}


def test_status_tells_missing_from_damaged_and_needs_no_folder(exp, small, tmp_path):
    shutil.rmtree(exp / "decode/tri/dev")
    (exp / "lang/lexiconp.txt").write_text("")
    found = steps("status", exp)
    assert (found["decode/tri/dev"]["state"], found["lang"]["why"]) == ("missing", "lexiconp.txt is damaged or edited")
    fresh = steps("status", *small, "--exp", tmp_path / "new")
    assert all(step["state"] == "missing" for step in fresh.values()) and not (tmp_path / "new").exists()
    assert "is not an experiment" in invoke("status", tmp_path / "new", ok=False).output


def test_a_run_prints_a_line_for_each_stage_and_the_cause_of_a_rebuild(exp):
    lines = invoke(
        "run", "--exp", exp, "--set", "systems.hm.modes=3", "--stop-stage", 6, verbose=False
    ).stderr.splitlines()
    assert [line.split(",")[0] for line in lines if "stale" not in line and "Warning" not in line] == [
        f"Stage {n}" for n in range(7)
    ]
    assert sum("stale" in line for line in lines) == 1
    assert "rescore/hm/dev: 16 utterances" in (exp / "log/asrkit-rescore.log").read_text()


def test_cleaning_frees_what_it_says_and_leaves_the_users_files(exp, speech):
    mine = [exp / "features/dev/notes.txt", exp / "cache/mine.npz", exp / "export/ctm/dev/words.ctm"]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    before, rows = files(exp), rows_of(exp)
    said = json.loads(invoke("clean", exp, "--dry-run", "--json").stdout)
    assert files(exp) == before and not said["removed"] and said["kept"] == [str(mine[2])]
    invoke("clean", exp)
    after = files(exp)
    assert said["bytes"] == sum(size for name, (size, _) in before.items() if name not in after)
    assert said["bytes"] > sum(size for size, _ in after.values()) and all(p.read_text() == "mine" for p in mine)
    assert "agent" in invoke("transcribe", exp, speech[1].audio.source, "--system", "hm").stdout
    assert "nothing to remove" in invoke("clean", exp).stdout
    mine[2].unlink()
    assert not built(invoke("run", "--exp", exp)) and rows_of(exp) == rows


@pytest.mark.slow
def test_after_cleaning_a_run_makes_only_what_new_work_needs(exp):
    rows, lattice = rows_of(exp), (exp / "decode/mono/dev/lattice/0000.npz")
    asrkit.clean(exp)
    again = built(invoke("run", "--exp", exp, "--set", "systems.new={from: tri, rescore: nbest}"))
    assert "decode/tri/dev" in again and not {"models/tri", "decode/mono/dev", "score/tri"} & again
    assert rows.items() <= rows_of(exp).items() and not lattice.exists()
    asrkit.clean(exp)
    assert (exp / "models/new/model.npz").exists()  # only --set had it, but it was not removed from the recipe
    invoke("run", "--exp", exp, "--stop-stage", 5)
    assert lattice.exists()


def test_cleaning_removes_a_system_that_the_recipe_has_lost(exp, small, tmp_path):
    (tmp_path / "less.yaml").write_text(f"include: {small[1]}\nsystems: {{hm: null}}")
    (exp / "score/hm/mine.txt").write_text("mine")
    assert "old system hm" in invoke("clean", exp, "--recipe", tmp_path / "less.yaml").stdout
    assert [name for name in files(exp) if "/hm/" in name] == ["score/hm/mine.txt"]
    assert (exp / "models/tri/model.npz").exists()


def test_cleaning_follows_no_link_into_another_experiment(exp, finished):
    shutil.rmtree(exp / "features")
    (exp / "features").symlink_to(shutil.copytree(finished / "features", exp.parent / "shared"))
    before = files(exp.parent / "shared")
    asrkit.clean(exp)
    assert files(exp.parent / "shared") == before


def test_comparing_gives_the_settings_and_the_test_that_a_report_gives(finished, exp):
    invoke("run", "--exp", exp, "--set", "systems.hm.modes=3")
    found = json.loads(invoke("compare", finished, exp, "--json").stdout)
    assert found["settings"] == [{"key": "systems.hm.modes", "a": 2, "b": 3}]
    rows = {(row["b"], row["set"]): row for row in found["results"]}
    assert rows["tri", "test"]["change"] == 0 and rows["hm", "test"]["wer_b"] == rows_of(exp)["hm", "test"]["wer"]
    _, across = asrkit.compare(finished, exp, systems=["mono:tri"]).rows
    within = rows_of(finished)["tri", "test"]
    assert (across["change"], across["interval"], across["compares"]) == (
        within["change"],
        within["interval"],
        "models",
    )
    assert "has no scores of tree" in invoke("compare", finished, exp, "--system", "tree", ok=False).output


@pytest.mark.slow
def test_only_the_utterances_of_both_experiments_are_compared(finished, exp):
    invoke("run", "--exp", exp, "--set", "sets.test_every=2", "--system", "mono")
    result = invoke("compare", finished, exp, "--system", "mono", "--json")
    _, test = json.loads(result.stdout)["results"]
    assert "8 of 16 in test" in result.stderr
    assert test["words"] == rows_of(exp)["mono", "test"]["words"] and test["change"] == 0
