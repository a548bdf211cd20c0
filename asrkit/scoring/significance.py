"""Is one system better than another on the same utterances?

The variance of the change has two parts. The bootstrap gives that of the speech, and of the tuning if that is repeated
in each draw. Where both systems were trained several times, the part of the spread between those repeats that the
bootstrap has not seen is added. docs/study/statistics.md has the formulas.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array
from asrkit.scoring.resampling import Resampling

_PERMUTATIONS = 20_000
_BLOCK = 500  # draws at a time
_ROUNDING = 1e-3  # errors; averaging over weights leaves less where two systems agree


class Comparison(NamedTuple):
    change: float
    """The system's error rate minus the control's, in points; with repeats, their mean."""
    low: float
    high: float
    """A 95% interval for `change`."""
    p_value: float
    """Two-sided."""
    better: int
    worse: int
    """Utterances."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    """A 95% interval."""
    p_value: float
    """Two-sided, against a true value of zero."""


@dataclass(frozen=True, eq=False)
class Change:
    """A difference of error rates in points, with all that its variance needs. One may be taken from another."""

    draws: Array
    """(repeats, 1 + draws) the first column is that of the set itself."""
    blocks: frozenset[int]
    """Those of the bootstrap that have any of the utterances."""

    @staticmethod
    def of(resampling: Resampling, keys: Sequence[str], words: Array, repeats: Iterable[Array]) -> "Change":
        """Each of `repeats` holds the differences in errors, as `Resampling.rates` takes them."""
        draws = np.array([resampling.rates(keys, differences, words) for differences in repeats])
        return Change(draws, frozenset(resampling.blocks(keys).tolist()))

    def __sub__(self, other: "Change") -> "Change":
        return Change(self.draws - other.draws, self.blocks | other.blocks)

    @property
    def repeats(self) -> Array:
        return self.draws[:, 0]

    def estimate(self) -> Estimate:
        """By Student's t, with Satterthwaite's degrees of freedom."""
        value, blocks, repeats = float(self.repeats.mean()), max(len(self.blocks), 2), len(self.repeats)
        deviations = (self.draws[:, 1:] - self.draws[:, 1:].mean(axis=1, keepdims=True)) * np.sqrt(
            blocks / (blocks - 1)
        )
        sampling, training = deviations.mean(axis=0).var(), 0.0
        if repeats > 1:
            # Two trainings err on different words, so the bootstrap has seen some of their spread already.
            already_seen = deviations.var(axis=0, ddof=1).mean()
            training = max(self.repeats.var(ddof=1) - already_seen, 0) / repeats
        variance = sampling + training
        if variance < 1e-12:
            return Estimate(value, value, value, float(abs(value) < 1e-6))
        freedom = variance**2 / (sampling**2 / (blocks - 1) + training**2 / max(repeats - 1, 1))
        margin = float(scipy.special.stdtrit(freedom, 0.975) * np.sqrt(variance))
        p_value = 2 * float(scipy.special.stdtr(freedom, -abs(value) / np.sqrt(variance)))
        return Estimate(value, value - margin, value + margin, p_value)


def compare(
    errors: Array, control: Array, words: Array, *, resamples: int = 4000, speakers: Sequence[str] = ()
) -> Comparison:
    """Each argument has a value for each utterance. `errors` and `control` may be (repeats, utterances)."""
    differences, keys = np.atleast_2d(errors - control), [f"{at:09d}" for at in range(len(words))]
    mean = differences.mean(axis=0)
    resampling = Resampling(dict(zip(keys, speakers if len(speakers) else [""] * len(keys))), resamples)
    found = paired_test(Change.of(resampling, keys, words, differences), resampling.blocks(keys), mean)
    return Comparison(*found, int((mean < 0).sum()), int((mean > 0).sum()))


def paired_test(change: Change, blocks: Array, differences: Array) -> Estimate:
    """`change.estimate()`, with p no smaller than a permutation test's: t is too bold where few blocks differ."""
    found, per_block = change.estimate(), np.bincount(blocks, differences)
    per_block = per_block[np.abs(per_block) > _ROUNDING]
    by_chance = _with_random_signs(per_block, np.random.default_rng(0))
    as_large = int((np.abs(by_chance) >= abs(per_block.sum()) - _ROUNDING).sum())
    return found._replace(p_value=max(found.p_value, (as_large + 1) / (len(by_chance) + 1)))


def _with_random_signs(differences: Array, generator: np.random.Generator) -> Array:
    """The total difference when chance decides, for each block, which of the two results is the system's."""
    totals = []
    for _ in range(_PERMUTATIONS // _BLOCK):
        signs = 2.0 * generator.integers(2, size=(_BLOCK, len(differences))) - 1
        totals.append(signs @ differences)
    return np.concatenate(totals)


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
