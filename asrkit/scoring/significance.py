"""Is one system better than another on the same utterances?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special

from asrkit.base.arrays import Array


class Comparison(NamedTuple):
    change: float
    """The system's error rate minus the control's, in points."""
    low: float
    high: float
    """A 95% bootstrap interval for `change`, resampling utterances."""
    p_value: float
    """Of a two-sided matched-pairs sign test on utterances."""
    better: int
    worse: int


def sign_test(better: int, worse: int) -> float:
    if better + worse == 0:
        return 1.0
    return min(1.0, 2 * float(scipy.special.bdtr(min(better, worse), better + worse, 0.5)))


def compare(errors: Array, control: Array, words: Array, *, resamples: int = 2000) -> Comparison:
    """Each argument holds a count for each utterance."""
    difference, generator = errors - control, np.random.default_rng(0)
    draws = (generator.integers(len(words), size=len(words)) for _ in range(resamples))
    changes = [100 * difference[draw].sum() / max(words[draw].sum(), 1) for draw in draws]
    low, high = np.percentile(changes, [2.5, 97.5]).tolist()
    better, worse = int((difference < 0).sum()), int((difference > 0).sum())
    change = 100 * float(difference.sum() / max(words.sum(), 1))
    return Comparison(change, low, high, sign_test(better, worse), better, worse)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
