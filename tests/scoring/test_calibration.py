"""The whole test on simulated errors: it must rarely find a change that is not there, and find one that is."""

import numpy as np
import pytest

from asrkit.report import comparisons
from asrkit.report.results import result_rows
from asrkit.report.scored import Scored
from asrkit.scoring import significance
from asrkit.scoring.cross_validation import ErrorGrid, GridErrors, cross_validated
from asrkit.scoring.resampling import Resampling

pytestmark = pytest.mark.slow

WEIGHTS, WORDS = np.arange(9), 400
SETS = {"dev": [f"d{n}" for n in range(6)], "test": [f"t{n:02d}" for n in range(30)]}
SPEAKERS = {key: key for keys in SETS.values() for key in keys}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(significance, "_PERMUTATIONS", 500)
    monkeypatch.setattr(comparisons, "draws_for", lambda utterances: 200)


def system(name, generator, speakers, effect=0.0, best=4, **options):
    """Each speaker has a difficulty and a weight that suits them, which both systems share. The rest is luck."""
    training = generator.normal(0, 0.3)  # errors a speaker
    grids = {}
    for each, keys in SETS.items():
        difficulty, own_best = np.array([speakers[key] for key in keys]).T[:, :, None]
        flips = generator.normal(0, 1.5, (len(keys), len(WEIGHTS))).cumsum(axis=1)
        luck = flips - flips.mean(axis=1, keepdims=True) + generator.normal(0, 4, (len(keys), 1)) + training
        errors = difficulty + 0.8 * (WEIGHTS - best - own_best) ** 2 + luck + effect * WORDS / 100
        grids[each] = GridErrors(keys, errors.round().astype(int))
    frozen = grids["dev"].errors.sum(axis=0).argmin()
    rows = {key: [WORDS, int(errors[frozen]), 0, 0, 0, 0, 0] for key, errors in zip(*grids["test"])}
    dev = {key: [WORDS, 0, 0, 0, 0, 0, 0] for key in SETS["dev"]}
    facts, grid = {"oracle": False, "unit": "word"}, ErrorGrid([WEIGHTS, [0], [0]], grids)
    return Scored(name, options.pop("control", None), facts, {"dev": dev, "test": rows}, grid=lambda: grid, **options)


def studies(count, repeats, *, frozen=False, **method):
    generator, rows = np.random.default_rng(0), []
    for _ in range(count):
        speakers = {key: (generator.normal(120, 20), generator.normal(0, 2)) for key in SPEAKERS}
        controls = [system(f"control{at}", generator, speakers) for at in range(repeats)]
        others = [system(f"new{at}", generator, speakers, **method) for at in range(1, repeats)]
        later = {"repeats": [each.name for each in others], "control_repeats": [each.name for each in controls[1:]]}
        systems = [system("new", generator, speakers, control="control0", **later, **method), *others, *controls]
        if frozen:
            systems = [Scored(each.name, each.control, each.facts, each.sets) for each in systems]
        rows.append(comparisons.Comparisons(systems, lambda name: SPEAKERS).row(systems[0], "test"))
    return rows


def found(rows):
    return np.mean([not row["interval"][0] <= 0 <= row["interval"][1] for row in rows])


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_placebo_passes_about_one_time_in_twenty(repeats):
    rows = studies(400, repeats)
    assert 0.015 < found(rows) < 0.075 and np.mean([row["p_value"] < 0.05 for row in rows]) <= found(rows) + 0.005


def test_it_passes_twice_as_often_at_weights_that_dev_chose_for_each_side():
    assert found(studies(200, 1, frozen=True)) > 0.1


def test_a_gain_of_six_tenths_of_a_point_is_found():
    rows = studies(100, 3, effect=-0.6)
    assert found(rows) > 0.8 and np.mean([row["change"] for row in rows]) == pytest.approx(-0.6, abs=0.05)


def test_a_method_that_needs_other_weights_is_not_penalised():
    assert np.mean([row["change"] for row in studies(100, 1, best=6)]) == pytest.approx(0, abs=0.07)


def test_a_speaker_has_no_say_in_their_own_weights():
    errors = np.tile([20, 30], (30, 1))
    errors[0] = [2000, 0]
    grid = ErrorGrid([[1, 2], [0], [0]], {"test": GridErrors(SETS["test"], errors)})
    resampling = Resampling({key: key for key in SETS["test"]}, 10)
    found = cross_validated(grid, "test", SPEAKERS, {"test": resampling})[0]
    assert found == pytest.approx([2000, *[30] * 29])


def test_dev_is_compared_without_a_look_at_test():
    def dev_change(test_best):
        speakers = {key: (120, test_best if key.startswith("t") else 0) for key in SPEAKERS}
        systems = [system(name, np.random.default_rng(at), speakers, control="a") for at, name in enumerate("ab")]
        return result_rows(systems, SPEAKERS)[2]["change"]

    assert dev_change(-3) == dev_change(3) != 0
