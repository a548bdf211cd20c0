"""Choosing the LM weight and the insertion penalty on a development set."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import scipy.ndimage
from pydantic import Field, PositiveFloat

from asrkit.base.arrays import Array, offsets, ranges
from asrkit.base.settings import Settings
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon import split_multiwords
from asrkit.scoring.errors import count_errors, edit_distances, tokens
from asrkit.search.lattice import Lattice
from asrkit.search.nbest import NBest, Weights


class ScoreSettings(Settings):
    lm_weights: tuple[PositiveFloat, ...] = Field(tuple(range(8, 21)), min_length=1)
    """The LM weights to try on dev, in order."""
    penalties: tuple[float, ...] = Field((-0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5), min_length=1)
    """The costs per word to try, in order."""
    extra_weights: tuple[float, ...] = Field((0, 2, 4, 6, 8, 10, 12, 14, 17), min_length=1)
    """The weights to try for a method's own score."""
    characters: bool = False
    """Count characters in place of words."""

    @property
    def for_phones(self) -> "ScoreSettings":
        """A phone bigram wants less weight than a word bigram, and a reward for each phone."""
        grid = {"lm_weights": (1, 2, 3, 4, 5, 6, 7, 8, 10), "penalties": (-2, -1.5, -1, -0.5, 0, 0.5, 1)}
        defaults = {key: value for key, value in grid.items() if getattr(self, key) == getattr(ScoreSettings(), key)}
        return self.model_copy(update={**defaults, "characters": False})


def tune(
    data: Dataset, column: str, references: Mapping[str, Sequence[str]], settings: ScoreSettings, *, extra: bool
) -> tuple[Weights, int]:
    """The best weights for the lattices or lists in `column`, and the errors that they leave.

    Errors are averaged with those of the neighbouring weights first: a small dev set's single best
    point is often luck.
    """
    axes = settings.lm_weights, settings.penalties, settings.extra_weights if extra else (0.0,)
    grid = [Weights(*point) for point in itertools.product(*axes)]
    errors = data.sum(_errors, column, references, grid, settings.characters)
    shaped = errors.reshape([len(axis) for axis in axes]).astype(float)
    best = int(np.argmin(scipy.ndimage.gaussian_filter(shaped, 0.7, mode="nearest")))
    return grid[best], int(errors[best])


def _errors(
    shard: Shard, column: str, references: Mapping[str, Sequence[str]], grid: Sequence[Weights], characters: bool
) -> Array:
    totals = np.zeros(len(grid), np.int64)
    results: list[Lattice | NBest] = shard[column]
    for utterance, result in zip(shard.utterances, results):
        if utterance.id in references:
            reference = tokens(references[utterance.id], characters=characters)
            hypotheses = list(map(tuple, result.best_for(grid)))
            errors = {
                words: count_errors(reference, tokens(split_multiwords(words), characters=characters)).errors
                for words in set(hypotheses)
            }
            totals += [errors[words] for words in hypotheses]
    return totals


def fewest_errors(reference: Sequence[str], nbest: NBest, characters: bool) -> int:
    """The errors of the list's best hypothesis, chosen with the reference: a bound on any rescoring."""
    ids = {token: at for at, token in enumerate(reference)}
    spelled = [tokens(split_multiwords([word]), characters=characters) for word in nbest.vocabulary.tolist()]
    sizes = np.array(list(map(len, spelled)))
    flat = np.array([ids.get(token, -1) for word in spelled for token in word], np.int64)
    hypotheses = flat[ranges(offsets(sizes)[nbest.words], sizes[nbest.words])]
    starts = offsets(sizes[nbest.words])[offsets(nbest.lengths)]
    return int(edit_distances(np.array([ids[token] for token in reference], np.int64), hypotheses, starts).min())
