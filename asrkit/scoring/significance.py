"""Is one system better than another on the same utterances?

A speaker's utterances succeed and fail together, so speakers are what is resampled, if there are enough.
Where both systems were trained several times, the spread between those repeats is added.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from asrkit.base.arrays import Array

FEWEST_SPEAKERS = 20  # a bootstrap over fewer gives intervals that are too narrow
_PERMUTATIONS = 20_000
_BLOCK = 500  # draws at a time


class Comparison(NamedTuple):
    change: float
    """The system's error rate minus the control's, in points; with repeats, their mean."""
    low: float
    high: float
    """A 95% bootstrap interval for `change`."""
    p_value: float
    """Of a two-sided paired permutation test."""
    better: int
    worse: int
    """Utterances."""


def resampled_unit(speakers: Sequence[str]) -> Literal["speaker", "utterance"]:
    return "speaker" if len(set(speakers)) >= FEWEST_SPEAKERS else "utterance"


def compare(
    errors: Array, control: Array, words: Array, *, resamples: int = 4000, speakers: Sequence[str] = ()
) -> Comparison:
    """Each argument has a value for each utterance. `errors` and `control` may be (repeats, utterances)."""
    differences = np.atleast_2d(errors - control)
    per_utterance = differences.mean(axis=0)
    blocks = np.arange(len(words))
    if resampled_unit(speakers) == "speaker":
        blocks = np.unique(speakers, return_inverse=True)[1]
    per_block, block_words = np.bincount(blocks, per_utterance), np.bincount(blocks, words)
    points_per_error = 100 / max(words.sum(), 1)
    change = float(per_block.sum() * points_per_error)

    generator = np.random.default_rng(0)
    deviations = _bootstrap(per_block, block_words, resamples, generator) - change
    by_chance = _with_random_signs(per_block, generator) * points_per_error
    if len(differences) > 1:
        changes = differences.sum(axis=1) * points_per_error
        deviations = _with_training_luck(deviations, len(per_block), changes, generator)
        by_chance = _with_training_luck(by_chance, len(per_block), changes, generator)
    low, high = (change + np.percentile(deviations, [2.5, 97.5])).tolist()
    as_large = int((np.abs(by_chance) >= abs(change) - 1e-9).sum())
    p_value = (as_large + 1) / (len(by_chance) + 1)
    return Comparison(change, low, high, p_value, int((per_utterance < 0).sum()), int((per_utterance > 0).sum()))


def _bootstrap(differences: Array, words: Array, resamples: int, generator: np.random.Generator) -> Array:
    """The change in sets of as many blocks, drawn with replacement."""
    changes = []
    for done in range(0, resamples, _BLOCK):
        drawn = generator.integers(len(words), size=(min(_BLOCK, resamples - done), len(words)))
        changes.append(100 * differences[drawn].sum(axis=1) / np.maximum(words[drawn].sum(axis=1), 1))
    return np.concatenate(changes)


def _with_random_signs(differences: Array, generator: np.random.Generator) -> Array:
    """The total difference when chance decides, for each block, which of the two results is the system's."""
    differences = differences[differences != 0]
    totals = []
    for _ in range(_PERMUTATIONS // _BLOCK):
        signs = 2.0 * generator.integers(2, size=(_BLOCK, len(differences))) - 1
        totals.append(signs @ differences)
    return np.concatenate(totals)


def _with_training_luck(draws: Array, blocks: int, changes: Array, generator: np.random.Generator) -> Array:
    """Add the uncertainty of the mean of `changes`, one for each repeat.

    A few repeats tell their spread only roughly, so the sum gets the tails of a t distribution, with
    Satterthwaite's degrees of freedom.
    """
    sampling, training = draws.var(), changes.var(ddof=1) / len(changes)
    if not training:
        return draws
    freedom = (sampling + training) ** 2 / (sampling**2 / max(blocks - 1, 1) + training**2 / (len(changes) - 1))
    total = draws + generator.normal(0, np.sqrt(training), len(draws))
    return total / np.sqrt(generator.chisquare(freedom, len(draws)) / freedom)


def sign_test(better: int, worse: int) -> float:
    """The two-sided matched-pairs sign test, which looks only at how many utterances went each way."""
    import scipy.special

    if better + worse == 0:
        return 1.0
    return min(1.0, 2 * float(scipy.special.bdtr(min(better, worse), better + worse, 0.5)))


def holm(p_values: Sequence[float]) -> list[float]:
    """P-values corrected for their number, by Holm's step-down method."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
