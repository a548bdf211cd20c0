"""Choosing the LM weight and the insertion penalty on a development set."""

import itertools
import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import scipy  # its parts load on first use
from pydantic import Field, PositiveFloat

from asrkit.base.arrays import Array, offsets, ranges
from asrkit.base.settings import Settings
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon.entries import split_multiwords
from asrkit.scoring.errors import count_against, edit_distances
from asrkit.scoring.rules import Reference, Rules
from asrkit.search.lattices.lattice import Lattice
from asrkit.search.lattices.nbest import NBest, Weights

logger = logging.getLogger(__name__)
_WIDENINGS = 3
_SMOOTHING = 0.7  # the standard deviation of a Gaussian, in steps of the grid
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


class Search(NamedTuple):
    best: Weights
    errors: int
    """Those that `best` leaves."""
    axes: list[list[float]]
    """The values that were tried, for each field of `Weights`."""


def tune(
    data: Dataset, column: str, references: Mapping[str, Sequence[str]], settings: ScoreSettings, *, extra: bool
) -> tuple[Weights, int]:
    """The best weights for the lattices or lists in `column`, and the errors that they leave."""
    found = search_weights(data, column, references, settings, extra=extra)
    return found.best, found.errors


def search_weights(
    data: Dataset, column: str, references: Mapping[str, Sequence[str]], settings: ScoreSettings, *, extra: bool
) -> Search:
    def count(grid: list[Weights]) -> Array:
        rows = errors_at(data, column, references, settings, grid).values()
        return sum(rows, np.zeros(len(grid), np.int64))

    return search_axes((settings.lm_weights, settings.penalties, settings.extra_weights if extra else (0.0,)), count)


def errors_at(
    data: Dataset,
    column: str,
    references: Mapping[str, Sequence[str]],
    settings: ScoreSettings,
    grid: Sequence[Weights],
) -> dict[str, Array]:
    """For each utterance of `references`, its errors under each of the weights in `grid`."""
    rules = settings.rules_for(references)
    scored = {key: rules.reference(words) for key, words in references.items() if rules.is_scored(words)}
    counted = dict(data.sum(_errors, column, scored, np.array(grid, np.float64), rules))
    return {key: counted.get(key, np.zeros(len(grid), np.int32)) for key in references}


def grid_of(axes: Sequence[Sequence[float]]) -> list[Weights]:
    return [Weights(*point) for point in itertools.product(*axes)]


def smoothed(errors: Array, shape: Sequence[int]) -> Array:
    """(..., points) with each point's errors averaged with its neighbours': a single best point is often luck."""
    shaped = errors.reshape(-1, *shape).astype(float)
    return scipy.ndimage.gaussian_filter(shaped, (0, *[_SMOOTHING] * len(shape)), mode="nearest").reshape(errors.shape)


def search_axes(axes: Sequence[Sequence[float]], count: Callable[[list[Weights]], Array]) -> Search:
    widened = [sorted(set(axis)) for axis in axes]
    errors: dict[Weights, int] = {}
    for _ in range(_WIDENINGS + 1):
        values, grid = widened, grid_of(widened)
        new, shape = [point for point in grid if point not in errors], list(map(len, values))
        errors.update(zip(new, count(new).tolist()))
        surface = smoothed(np.array([errors[point] for point in grid]), shape).round(6)
        # Of points that tie, the first that was tried wins, so a plateau does not pull the weights outwards.
        best = min(errors, key=dict(zip(grid, surface)).__getitem__)
        widened = [_widened(axis, at, surface.reshape(shape)) for at, axis in enumerate(values)]
        if widened == values:
            break
    else:
        logger.warning(
            "Errors on dev were still falling at the edge of the widened grid (LM weight %g, penalty %g, extra weight "
            "%g); set score.lm_weights, score.penalties or score.extra_weights to look further.", *best
        )  # fmt: skip
    return Search(best, errors[best], values)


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
    shard: Shard, column: str, references: Mapping[str, Reference], grid: Array, rules: Rules
) -> list[tuple[str, Array]]:
    rows = []
    results: list[Lattice | NBest] = shard[column]
    for utterance, result in zip(shard.utterances, results):
        if utterance.id in references:
            hypotheses, chosen = result.distinct_best(grid)
            rows.append((utterance.id, errors_of_each(references[utterance.id], hypotheses, rules)[chosen]))
    return rows


def errors_of_each(reference: Reference, hypotheses: Sequence[Sequence[str]], rules: Rules) -> Array:
    """The hypotheses of one utterance have most words in common, so each word is read once if the rules allow."""
    words = set(itertools.chain(*hypotheses))
    if any(reference.optional) or not rules.reads_singly(split_multiwords(list(words))):
        heard = (rules.hypothesis(split_multiwords(each)) for each in hypotheses)
        return np.array([count_against(reference, each).errors for each in heard], np.int32)
    ids = {token: at for at, token in enumerate(reference.tokens)}
    ids_of = {word: [ids.get(token, -1) for token in rules.hypothesis(split_multiwords([word]))] for word in words}
    spelled = [[token for word in each for token in ids_of[word]] for each in hypotheses]
    said = np.array([ids[token] for token in reference.tokens], np.int64)
    joined = np.array(list(itertools.chain(*spelled)), np.int64)
    return edit_distances(said, joined, offsets(list(map(len, spelled)))).astype(np.int32)


def oracle_errors(words: Sequence[str], nbest: NBest, rules: Rules) -> int:
    """The errors of the list's best hypothesis, chosen with the reference: a bound on any rescoring."""
    if not rules.is_scored(words):
        return 0
    reference = rules.reference(words)
    if not any(reference.optional) and not rules.normaliser:  # each word can be read on its own
        return fewest_errors_in(reference.tokens, nbest, rules)
    return min(count_against(reference, rules.hypothesis(split_multiwords(each))).errors for each in nbest.hypotheses)


def fewest_errors_in(reference: Sequence[str], nbest: NBest, rules: Rules) -> int:
    ids = {token: at for at, token in enumerate(reference)}
    spelled = [rules.hypothesis(split_multiwords([word])) for word in nbest.vocabulary.tolist()]
    sizes = np.array(list(map(len, spelled)))
    flat = np.array([ids.get(token, -1) for word in spelled for token in word], np.int64)
    hypotheses = flat[ranges(offsets(sizes)[nbest.words], sizes[nbest.words])]
    starts = offsets(sizes[nbest.words])[offsets(nbest.lengths)]
    return int(edit_distances(np.array([ids[token] for token in reference], np.int64), hypotheses, starts).min())
