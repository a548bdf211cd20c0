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
