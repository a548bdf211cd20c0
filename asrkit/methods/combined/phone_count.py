"""The control for the duration score.

That score is positive for most phones, so it also favours hypotheses with more of them. This one
does nothing else.
"""

from asrkit.acoustic.model import Model
from asrkit.methods.base import Method
from asrkit.methods.roles import ScoresHypotheses
from asrkit.rate.lexical import is_spoken
from asrkit.search.alignment import Alignment

_PER_PHONE = 0.25  # near the duration score's mean, so that one grid of weights suits both


class PhoneCount(Method, ScoresHypotheses):
    """Rescore with a reward for each phone: what `duration` gains without looking at a duration."""

    name = "phone_count"
    revision = 1

    def score(self, model: Model, alignment: Alignment) -> float:
        sounded = is_spoken(alignment, model.inventory) & (alignment.durations > 0)
        return _PER_PHONE * int(sounded.sum())
