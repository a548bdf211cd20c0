"""An explicit score for phone and word durations, normalised for the hypothesis's own rate.

A phone's log duration is Gaussian around a sum of effects: its unit, each neighbour, a pause after
its word, and its place in that very pronunciation. The utterance's mean residual is its rate, and
is taken out first. The score is the log ratio to one Gaussian for all phones, plus a term for each
word's mean residual.
"""

import zlib
from dataclasses import replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, owners
from asrkit.corpus.dataset import Shard
from asrkit.methods.base import Method, Training
from asrkit.rate.lexical import is_spoken
from asrkit.search.alignment import Alignment

_CELLS = 1 << 17  # effects are hashed into a table of this size
_SHRINK = 8.0  # tokens' worth of "no effect" in each
_RATE_PRIOR = 10.0  # phones' worth of "the usual rate" in each utterance
_MOST_PHONES = 400_000
_OUTLIER = 3.5  # standard deviations; beyond it a duration is no more wrong
_LONGEST_WORD = 8


class Duration(Method):
    """Rescore with how likely each phone's and each word's duration is."""

    name = "duration"
    reads_data = True
    has_score = True

    def train(self, task: Training) -> Model:
        model = task.parent
        examples: list[tuple[Array, Array, Array, Array]] = []
        for part in task.data.map(_examples, model):
            examples += part if sum(len(each[0]) for each in examples) < _MOST_PHONES else []
        cells, logs, phones, words = (np.concatenate(column) for column in zip(*examples))
        utterances = owners([len(each[0]) for each in examples])
        effects, residuals = np.zeros(_CELLS), logs - logs.mean()
        for _ in range(4):  # each group of effects in turn takes what the others leave
            residuals -= (np.bincount(utterances, residuals) / (np.bincount(utterances) + _RATE_PRIOR))[utterances]
            for column in cells.T:
                counts = np.bincount(column, minlength=_CELLS)
                step = (np.bincount(column, residuals, _CELLS) - _SHRINK * effects * (counts > 0)) / (counts + _SHRINK)
                effects, residuals = effects + step, residuals - step[column]
        count = len(model.inventory.phones)
        spreads = _spreads(phones, residuals, count)
        word_means, sizes = _word_means(
            residuals / spreads[phones], np.unique(utterances << 20 | words, return_inverse=True)[1]
        )
        extras = {
            "duration_effects": effects.astype(np.float32),
            "duration_overall": np.array([logs.mean(), logs.std()]),
            "duration_spreads": spreads,
            "duration_word_spreads": _spreads(sizes, word_means, _LONGEST_WORD + 1),
        }
        return replace(model, extras={**model.extras, **extras})

    def score(self, model: Model, alignment: Alignment) -> float:
        cells, logs, phones, words = _features(alignment, model)
        if not len(logs):
            return 0.0
        (mean, spread), own_spreads = (model.extras["duration_overall"], model.extras["duration_spreads"][phones])
        residuals = logs - mean - model.extras["duration_effects"][cells].sum(axis=1)
        rate = residuals.sum() / (len(logs) + _RATE_PRIOR)
        z, generic = (residuals - rate) / own_spreads, (logs - mean - rate) / spread
        word_means, sizes = _word_means(z, np.unique(words, return_inverse=True)[1])
        word_z = word_means / model.extras["duration_word_spreads"][sizes]
        return float((_cost(generic) - _cost(z) - np.log(own_spreads / spread)).sum() + (0.5 - _cost(word_z)).sum())


def _cost(z: Array) -> Array:
    return np.minimum(z * z, _OUTLIER**2) / 2


def _spreads(groups: Array, values: Array, count: int) -> Array:
    squares = np.bincount(groups, values**2, count) + _SHRINK * (values.var() + 1e-4)
    return np.sqrt(squares / (np.bincount(groups, minlength=count) + _SHRINK))


def _word_means(z: Array, words: Array) -> tuple[Array, Array]:
    sizes = np.bincount(words)
    return np.bincount(words, z) / sizes, np.minimum(sizes, _LONGEST_WORD)


def _features(alignment: Alignment, model: Model) -> tuple[Array, Array, Array, Array]:
    """For each sounded phone: its effects' cells, its log duration, its phone and its word's number."""
    phones, (left, right) = (
        model.inventory.tables.phone[alignment.units].astype(np.int64),
        alignment.contexts(model.inventory),
    )
    words = owners(alignment.lengths)
    from_end = offsets(alignment.lengths)[words + 1] - np.arange(len(words))
    before_pause = np.append(~alignment.is_speech[1:], True)[words] * np.minimum(from_end, 5)
    spelling = np.array([zlib.crc32(word.encode()) for word in alignment.words.tolist()])[words]
    keys = [
        alignment.units,
        before_pause << 12 | phones,
        left << 12 | phones,
        right << 12 | phones,
        (spelling + phones) << 6 | from_end,
    ]
    salted = np.column_stack(keys).astype(np.uint64) * np.uint64(8) + np.arange(len(keys), dtype=np.uint64)
    cells = ((salted * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40)).astype(np.int64) % _CELLS
    keep = is_spoken(alignment, model.inventory) & (alignment.durations > 0)
    return cells[keep], np.log(alignment.durations[keep]), phones[keep], words[keep]


def _examples(shard: Shard, model: Model) -> list[tuple[Array, Array, Array, Array]]:
    return [_features(alignment, model) for alignment in filter(None, shard["alignment"])]
