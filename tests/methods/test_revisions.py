"""A change of results must raise a revision, or else experiments would keep results that the code no longer gives."""

import json

import known_results
import pytest

KNOWN = json.loads(known_results.RECORD.read_text())
RECORD_THEM = "then run `python tests/known_results.py`"


NEEDS = {"tdnn": "torch", "fine_tune": "torch", "hybrid": "whisper_tiny", "whisper": "whisper_tiny", "ctc": "wav2vec2"}


def fixture_for(case):
    """The one that a neural method needs, by how its name begins."""
    return next((fixture for start, fixture in NEEDS.items() if case.startswith(f"method {start}")), None)


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] if fixture_for(case) else []) for case in known_results.CASES]
)
def test_results_change_only_with_a_revision(case, request):
    if fixture := fixture_for(case):
        request.getfixturevalue(fixture)
    assert case in KNOWN, f"give it settings in tests/known_results.py; {RECORD_THEM}"
    assert KNOWN[case]["revisions"] == known_results.revisions(case), f"a revision was raised; {RECORD_THEM}"
    remedy = f"raise the method's `revision`, or the stage's in asrkit/pipeline/revisions.py; {RECORD_THEM}"
    assert known_results.numbers(case) == pytest.approx(KNOWN[case]["numbers"], rel=2e-3, abs=1e-4), remedy
