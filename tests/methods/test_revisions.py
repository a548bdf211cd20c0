"""A change of results must raise a revision, or else experiments would keep results that the code no longer gives."""

import json

import known_results
import pytest

KNOWN = json.loads(known_results.RECORD.read_text())
RECORD_THEM = "then run `python tests/known_results.py`"


@pytest.mark.parametrize("case", known_results.CASES)
def test_results_change_only_with_a_revision(case):
    assert case in KNOWN, f"give it settings in tests/known_results.py; {RECORD_THEM}"
    assert KNOWN[case]["revisions"] == known_results.revisions(case), f"a revision was raised; {RECORD_THEM}"
    remedy = f"raise the method's `revision`, or the stage's in asrkit/pipeline/revisions.py; {RECORD_THEM}"
    assert known_results.numbers(case) == pytest.approx(KNOWN[case]["numbers"], rel=2e-3, abs=1e-4), remedy
