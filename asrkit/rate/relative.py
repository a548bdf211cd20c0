"""Relative rate (Zheng, Franco and Stolcke): the chance that a word would have lasted longer.

    R(word, D) = P(d > D),  where P is the convolution of its triphones' duration distributions

It runs from 0 (slow) to 1 (fast), and is about uniform for every word, long or short.
"""

import functools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.units import Inventory
from asrkit.base.arrays import Array, split
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.rate.lexical import is_spoken
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

LONGEST = 100  # frames; a longer phone counts as this long
_BACK_OFF = 10.0  # tokens' worth of the phone's distribution in a triphone's, and of all phones' in a phone's


def triphones(alignment: Alignment, inventory: Inventory) -> Array:
    """(units,) a number for each phone with its two neighbours."""
    left, right = alignment.contexts(inventory)
    count = len(inventory.phones)
    return (inventory.tables.phone[alignment.units] * np.int64(count) + left) * count + right


def _count(shard: Shard, inventory: Inventory) -> Counter[int]:
    counts: Counter[int] = Counter()
    for alignment in filter(None, shard[ALIGNMENT]):
        keys = triphones(alignment, inventory) * (LONGEST + 1) + np.minimum(alignment.durations, LONGEST)
        counts.update(keys[is_spoken(alignment, inventory)].tolist())
    return counts


@dataclass(frozen=True, eq=False)
class Durations:
    """How often each triphone lasted each number of frames."""

    inventory: Inventory
    triphones: Array
    counts: Array
    """(triphones, LONGEST + 1)"""

    @staticmethod
    def count(data: Dataset, inventory: Inventory) -> "Durations":
        counted = data.sum(_count, inventory)
        keys, frames = np.divmod(np.fromiter(counted, np.int64), LONGEST + 1)
        distinct, rows = np.unique(keys, return_inverse=True)
        counts = np.zeros((len(distinct), LONGEST + 1))
        counts[rows, frames] = list(counted.values())
        return Durations(inventory, distinct, counts)

    @functools.cached_property
    def _table(self) -> Array:
        """A distribution for each triphone, then one for each phone."""
        phones = self.triphones // len(self.inventory.phones) ** 2
        by_phone = np.zeros((len(self.inventory.phones), LONGEST + 1))
        np.add.at(by_phone, phones, self.counts)
        by_phone = _smoothed(by_phone, by_phone.sum(axis=0) / max(by_phone.sum(), 1))
        return np.vstack([_smoothed(self.counts, by_phone[phones]), by_phone])

    def distributions(self, alignment: Alignment) -> Array:
        """(units, LONGEST + 1) each phone's distribution in its context."""
        keys = triphones(alignment, self.inventory)
        rows = np.searchsorted(self.triphones, keys)
        unseen = len(self.triphones) + self.inventory.tables.phone[alignment.units]
        return self._table[np.where(np.append(self.triphones, -1)[rows] == keys, rows, unseen)]

    def phone_rates(self, alignment: Alignment) -> Array:
        """(units,) NaN for pauses and unknown words."""
        longer = np.arange(LONGEST + 1) > alignment.durations[:, None]
        rates = (self.distributions(alignment) * longer).sum(axis=1)
        return np.where(is_spoken(alignment, self.inventory), rates, np.nan)

    def word_rates(self, alignment: Alignment) -> Array:
        """(words,) NaN for pauses and unknown words."""
        rows = zip(
            split(self.distributions(alignment), alignment.lengths),
            split(is_spoken(alignment, self.inventory), alignment.lengths),
            alignment.word_durations.tolist(),
        )
        return np.array([chance_of_longer(parts, frames) if spoken.all() else np.nan for parts, spoken, frames in rows])


def chance_of_longer(distributions: Array, frames: int) -> float:
    """P(the sum of independent durations > `frames`), for one distribution a row."""
    total = np.ones(1)
    for distribution in distributions[:, : frames + 1]:
        total = np.convolve(total, distribution)[: frames + 1]
    return max(1 - float(total.sum()), 0.0)


def _smoothed(counts: Array, prior: Array) -> Array:
    return (counts + _BACK_OFF * prior) / (counts.sum(axis=1, keepdims=True) + _BACK_OFF)
