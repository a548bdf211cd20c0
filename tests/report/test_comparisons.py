from dataclasses import replace

import pytest

from asrkit.report.conclusions import conclusion
from asrkit.report.results import result_rows
from asrkit.report.scored import Scored

KEYS = [f"u{n}" for n in range(200)]


def scored(name, control, mended):
    """Two errors in each utterance's ten words, but one in the first `mended`."""
    counts = {key: [10, 2 - (at < mended), 0, 0, 30, 0, 0] for at, key in enumerate(KEYS)}
    return Scored(name, control, {"oracle": False, "unit": "word"}, {"test": counts})


def test_only_the_primary_comparisons_are_corrected_together():
    systems = [scored("base", None, 0), *(scored(f"s{n}", "base", 7) for n in range(20))]
    unplanned, planned = result_rows(systems)[1], result_rows(systems, primary=["s0", "s1"])
    assert unplanned["p_value"] == pytest.approx(2 / 2**7, abs=0.004)
    assert unplanned["p_holm"] == pytest.approx(20 * unplanned["p_value"])
    assert [row["p_holm"] / row["p_value"] for row in planned[1:4]] == [2, 2, 1]
    assert "s0 makes fewer errors than base: 19.65% against 20.00%" in conclusion(planned)[0]


def test_a_gain_for_one_speaker_of_many_is_not_significant():
    systems = [scored("base", None, 0), scored("new", "base", 10)]
    few, many = ({key: str(at // size) for at, key in enumerate(KEYS)} for size in (50, 10))
    assert [result_rows(systems, each)[1]["resampled"] for each in (few, many)] == ["utterance", "speaker"]
    assert result_rows(systems, few)[1]["p_value"] < 0.01 and result_rows(systems, many)[1]["p_value"] == 1


def test_one_training_gets_figures_and_only_repeats_get_a_verdict():
    names = [("base", None, 0), ("new", "base", 60), ("base+2", None, 0), ("new+2", "base+2", 50)]
    base, new, *again = (replace(scored(*each), is_seeded=True) for each in names)
    once = result_rows([base, new], primary=["new"])
    assert once[1]["compares"] == "models" and "fewer errors than" not in conclusion(once)[0]
    assert "two models, not two methods" in conclusion(once)[-1]
    twice = result_rows([base, replace(new, repeats=["new+2"]), *again], primary=["new"])
    assert "new makes fewer errors than base: 17.25% against 20.00% over 2 trainings" in conclusion(twice)[0]
    assert "Holm p" in conclusion(twice)[0] and "two models" not in " ".join(conclusion(twice))
