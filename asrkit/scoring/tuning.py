"""Choosing the LM weight and the insertion penalty on a development set."""

import itertools
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
import scipy  # its parts load on first use
from pydantic import Field, PositiveFloat

from asrkit.base.arrays import Array, offsets, ranges
from asrkit.base.settings import Settings
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon import split_multiwords
from asrkit.scoring.errors import count_against, edit_distances
from asrkit.scoring.rules import Reference, Rules
from asrkit.search.lattice import Lattice
from asrkit.search.nbest import NBest, Weights

logger = logging.getLogger(__name__)
_WIDENINGS = 3
_GROWTH = (1, 2, 4)  # an axis's new values, in steps beyond its edge; so each widening doubles the step
_LOWEST = Weights(lm_weight=0.5, penalty=-np.inf, extra_weight=0.0)


class ScoreSettings(Settings):
    lm_weights: tuple[PositiveFloat, ...] = Field(tuple(range(8, 21)), min_length=1)
    """The LM weights to try on dev. Where the best of several values is the first or the last, more are tried."""
    penalties: tuple[float, ...] = Field((-0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5), min_length=1)
    """The costs per word to try."""
    extra_weights: tuple[float, ...] = Field((0, 2, 4, 6, 8, 10, 12, 14, 17), min_length=1)
    """The weights to try for a method's own score."""
    characters: bool = False
    """Count characters in place of words."""
    rules: Literal["switchboard", "csj", "whisper", "whisper_basic"] | None = None
    """Score by that corpus's conventions for noises, hesitations, fragments and tags, or by Whisper's normaliser."""
    letters: str | None = None
    """Marks that are letters and so no punctuation, such as `":'"`; the lexicon's if unset."""

    def with_letters(self, letters: str) -> "ScoreSettings":
        """With a lexicon's marks, unless the recipe names its own."""
        return self if self.letters is not None else self.model_copy(update={"letters": letters})

    def rules_for(self, references: Mapping[str, Sequence[str]]) -> Rules:
        return Rules.named(self.rules, characters=self.characters, letters=self.letters).suiting(references.values())

    @property
    def for_phones(self) -> "ScoreSettings":
        """A phone bigram wants less weight than a word bigram, and a reward for each phone."""
        grid = {"lm_weights": (1, 2, 3, 4, 5, 6, 7, 8, 10), "penalties": (-2, -1.5, -1, -0.5, 0, 0.5, 1)}
        defaults = {key: value for key, value in grid.items() if getattr(self, key) == getattr(ScoreSettings(), key)}
        return self.model_copy(update={**defaults, "characters": False, "rules": None})


def tune(
    data: Dataset, column: str, references: Mapping[str, Sequence[str]], settings: ScoreSettings, *, extra: bool
) -> tuple[Weights, int]:
    """The best weights for the lattices or lists in `column`, and the errors that they leave."""
    rules = settings.rules_for(references)
    scored = {key: rules.reference(words) for key, words in references.items() if rules.is_scored(words)}
    axes = settings.lm_weights, settings.penalties, settings.extra_weights if extra else (0.0,)
    return search_grid(axes, lambda grid: data.sum(_errors, column, scored, grid, rules))


def search_grid(axes: Sequence[Sequence[float]], count: Callable[[list[Weights]], Array]) -> tuple[Weights, int]:
    """The point with the fewest errors by `count`. An axis grows, a few times at most, while its edge is best.

    Errors are averaged with those of the neighbouring weights first: a small dev set's single best
    point is often luck.
    """
    values = [sorted(set(axis)) for axis in axes]
    errors: dict[Weights, int] = {}
    for _ in range(_WIDENINGS + 1):
        grid = [Weights(*point) for point in itertools.product(*values)]
        new = [point for point in grid if point not in errors]
        errors.update(zip(new, count(new).tolist()))
        shaped = np.array([errors[point] for point in grid], float).reshape([len(axis) for axis in values])
        smoothed = scipy.ndimage.gaussian_filter(shaped, 0.7, mode="nearest").round(6)
        # Of points that tie, the first that was tried wins, so a plateau does not pull the weights outwards.
        best = min(errors, key=dict(zip(grid, smoothed.flat)).__getitem__)
        widened = [_widened(axis, at, smoothed) for at, axis in enumerate(values)]
        if widened == values:
            break
        values = widened
    else:
        logger.warning(
            "Errors on dev were still falling at the edge of the widened grid (LM weight %g, penalty %g, extra weight "
            "%g); set score.lm_weights, score.penalties or score.extra_weights to look further.", *best
        )  # fmt: skip
    return best, errors[best]


def _widened(values: list[float], axis: int, errors: Array) -> list[float]:
    """`values`, with more beyond an edge that is better than all the others."""
    if len(values) == 1:
        return values
    fewest = np.moveaxis(errors, axis, 0).reshape(len(values), -1).min(axis=1)
    if fewest[0] < fewest[1:].min():
        edge, step = values[0], values[0] - values[1]
    elif fewest[-1] < fewest[:-1].min():
        edge, step = values[-1], values[-1] - values[-2]
    else:
        return values
    lowest = min(_LOWEST[axis], values[0])
    beyond = (max(round(edge + steps * step, 6), lowest) for steps in _GROWTH)
    return sorted({*values, *beyond})


def _errors(
    shard: Shard, column: str, references: Mapping[str, Reference], grid: Sequence[Weights], rules: Rules
) -> Array:
    totals = np.zeros(len(grid), np.int64)
    results: list[Lattice | NBest] = shard[column]
    for utterance, result in zip(shard.utterances, results):
        if utterance.id in references:
            hypotheses = list(map(tuple, result.best_for(grid)))
            errors = {
                words: count_against(references[utterance.id], rules.hypothesis(split_multiwords(words))).errors
                for words in set(hypotheses)
            }
            totals += [errors[words] for words in hypotheses]
    return totals


def oracle_errors(words: Sequence[str], nbest: NBest, rules: Rules) -> int:
    """The errors of the list's best hypothesis, chosen with the reference: a bound on any rescoring."""
    if not rules.is_scored(words):
        return 0
    reference = rules.reference(words)
    if not any(reference.optional) and not rules.normaliser:  # each word can be read on its own
        return _fewest_errors(reference.tokens, nbest, rules)
    return min(count_against(reference, rules.hypothesis(split_multiwords(each))).errors for each in nbest.hypotheses)


def fewest_errors(reference: Sequence[str], nbest: NBest, characters: bool) -> int:
    """`oracle_errors` for a reference that is already in tokens, under the plain rules."""
    return _fewest_errors(reference, nbest, Rules(characters=characters))


def _fewest_errors(reference: Sequence[str], nbest: NBest, rules: Rules) -> int:
    ids = {token: at for at, token in enumerate(reference)}
    spelled = [rules.hypothesis(split_multiwords([word])) for word in nbest.vocabulary.tolist()]
    sizes = np.array(list(map(len, spelled)))
    flat = np.array([ids.get(token, -1) for word in spelled for token in word], np.int64)
    hypotheses = flat[ranges(offsets(sizes)[nbest.words], sizes[nbest.words])]
    starts = offsets(sizes[nbest.words])[offsets(nbest.lengths)]
    return int(edit_distances(np.array([ids[token] for token in reference], np.int64), hypotheses, starts).min())
