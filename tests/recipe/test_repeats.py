import json

import numpy as np
import pytest
from helpers import invoke, rows_of

from asrkit import AsrkitError
from asrkit.pipeline.experiment import Experiment
from asrkit.recipe.recipe import Recipe

PLANNED = "include: conf/combined.yaml\nprimary: [combined]\nrepeats: 3\nseed: 10\n"


def load(tmp_path, text):
    (tmp_path / "r.yaml").write_text(text)
    return Recipe.load(tmp_path / "r.yaml")


def test_a_repeat_shares_no_training_with_the_first(tmp_path):
    recipe = load(tmp_path, PLANNED)
    third, control = recipe.systems["combined+3"], recipe.systems["combined_control+3"]
    assert [each.name for each in third.lineage()] == [f"{s.name}+3" for s in recipe.systems["combined"].lineage()]
    assert {recipe.seed_of(each) for each in [*third.lineage(), *third.passes_before()]} == {12}
    assert (third.settings.control, control.method.size_of) == ("combined_control+3", "combined+3")
    evaluated = [system.name for system in recipe.select([]) if "+" in system.name]
    assert sorted(evaluated) == ["combined+2", "combined+3", "combined_control+2", "combined_control+3"]


def test_each_comparison_may_have_its_own_number_of_repeats(tmp_path):
    recipe = load(tmp_path, "include: conf/adapted.yaml\nprimary: [tri, lda_mllt, sat]\nrepeats: {tri: 3, sat: 2}")
    evaluated = {system.name for system in recipe.select([]) if "+" in system.name}
    assert evaluated == {"mono+2", "tri+2", "lda_mllt+2", "sat+2", "mono+3", "tri+3"}
    assert [recipe.repeats_of(system) for system in recipe.primary] == [3, 1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeats: 2", "nothing to repeat"),
        ("repeats: {tri: 2}", "only primary"),
        ("primary: [mono]", "mono has no control"),
        ("primary: [try]", "nearest"),
    ],
)
def test_a_plan_that_cannot_be_followed_is_refused(tmp_path, text, message):
    with pytest.raises(AsrkitError, match=message):
        load(tmp_path, f"include: conf/baselines.yaml\n{text}")


@pytest.mark.slow
def test_repeats_reach_the_primary_comparison_and_the_report_opens_with_it(small, exp, finished):
    result = invoke("run", *small, "--exp", exp, "--set", "primary=[tri]", "--set", "repeats=2")
    assert "models/tri+2:" in result.stderr and "models/tri:" not in result.stderr
    first, second = (np.load(exp / f"models/{name}/model.npz")["emissions.means"] for name in ("mono", "mono+2"))
    assert not np.array_equal(first, second)
    rows = rows_of(exp)
    row, again, exploratory = rows["tri", "test"], rows["tri+2", "test"], rows["hm", "test"]
    assert row["changes"] == [rows_of(finished)["tri", "test"]["change"], again["change"]]
    assert row["change"] == pytest.approx(np.mean(row["changes"]), abs=0.011)
    assert (row["primary"], exploratory["primary"]) == (True, False)
    assert row["p_holm"] == row["p_value"] and set(rows_of(finished)["tri", "test"]) == set(row)
    assert (exp / "RESULTS.md").read_text().split("\n")[2].startswith("On natural test speech, tri ")
    assert (exp / "report.html").read_text().count('src="data:audio/flac') >= 2
    assert "tri+2" in Experiment.open(exp).recipe.systems and json.loads((exp / "results.json").read_text())["tables"]


def test_repeats_recognise_only_the_stretched_copies_that_a_verdict_needs(tmp_path):
    recipe = load(tmp_path, "include: recipes/calibration.yaml\nsets: {tempo: [dev, test]}")
    stretched = {name: each.settings.tempo for name, each in recipe.systems.items() if recipe.repeated(each)}
    assert {name: own for name, own in stretched.items() if own} == dict.fromkeys(["tri+2", "fp_local+2"], ("test",))


def test_the_placebo_is_its_control_in_all_but_the_seed(tmp_path):
    recipe = load(tmp_path, "include: recipes/calibration.yaml\nsystems: {tri: {states: 77}}")
    placebo, control = recipe.systems["placebo_seed+3"], recipe.systems["tri+3"]
    assert (placebo.method, placebo.parent, placebo.method.states) == (control.method, control.parent, 77)
    assert (recipe.seed_of(placebo), recipe.seed_of(control)) == (1002, 2)
    with pytest.raises(AsrkitError, match="no other system"):
        load(tmp_path, "systems: {a: {same_as: b}, b: {same_as: a}}")


@pytest.mark.parametrize("stream", ["shuffled_utterance_mrate", "shuffled_phone_rate"])
def test_a_shuffled_stream_gives_each_utterance_the_values_of_another(small, exp, stream):
    placebo = (
        f"{{method: auxiliary, from: tri, stream: {stream}, iterations: 1, slope_sharing: [all], rescore: lattice}}"
    )
    invoke("run", *small, "--exp", exp, "--set", f"systems.placebo={placebo}", "--stop-stage", 6)
    sets = (Experiment.open(exp).dataset("train", f"streams/{name}/train") for name in (stream, stream[9:]))
    shuffled, true = (np.array([side[0] for _, side in data.items("side")]) for data in sets)
    assert np.sort(shuffled) == pytest.approx(np.sort(true)) and abs(np.corrcoef(shuffled, true)[0, 1]) < 0.2
