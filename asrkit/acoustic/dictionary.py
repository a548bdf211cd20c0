"""A lexicon bound to an inventory: each pronunciation as a sequence of units."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import Inventory, word_positions
from asrkit.base.arrays import Array, log, offsets, ranges
from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import fold
from asrkit.language.lexicon import SILENCE, UNKNOWN, Lexicon


class Spellings(NamedTuple):
    """A dictionary as kernels read it. Pronunciation 0 is the pause."""

    first_pron: Array
    """(words + 1,)"""
    word: Array
    """(prons,)"""
    first_unit: Array
    """(prons + 1,)"""
    units: Array
    last: Array
    """(prons,) the place of the last unit that takes time. The word ends with it."""
    rank: Array
    """(prons,) an order in which pronunciations with a common beginning are neighbours."""
    weights: Array
    """(prons, 3) log probabilities of the variant, of a pause after it, and of none."""
    classes: Array
    """(prons,) the rate class, or -1."""
    switch: Array
    """(classes + 1, classes) log P(class | class before); the last row follows a pause.
    It is (2, 1) where classes switch freely."""


@dataclass(frozen=True, eq=False)
class Dictionary:
    lexicon: Lexicon
    inventory: Inventory
    class_switch: Array | None = None
    """The probabilities behind `Spellings.switch`."""

    @functools.cached_property
    def rate_classes(self) -> list[str]:
        return sorted({entry.rate_class for entry in self.lexicon.entries} - {""})

    def word_ids(self, words: Sequence[str]) -> list[int]:
        """A transcript's ids. Words outside the lexicon become the unknown word; multiwords are joined."""
        found = (self.lexicon.find(word) or (UNKNOWN if fold(word) else SILENCE) for word in words)
        known = [word for word in found if word != SILENCE]
        return [self.lexicon.ids[word] for word in self.lexicon.join(known)]

    def units_of(self, prons: Array) -> tuple[Array, Array]:
        """The units of `prons` end to end, and how many each has."""
        first = self.spellings.first_unit
        lengths = first[prons + 1] - first[prons]
        return self.spellings.units[ranges(first[prons], lengths)], lengths

    @functools.cached_property
    def spellings(self) -> Spellings:
        entries, ids = self.lexicon.entries, self.inventory.ids
        positions = functools.cache(word_positions)
        spelled = []
        for entry in entries:
            length = len(entry.phones)
            keys = zip(entry.phones, entry.positions or positions(length), entry.tags or ("",) * length)
            try:
                spelled.append([ids[key] for key in keys])
            except KeyError as error:
                raise AsrkitError(
                    f"The model has no phone {error.args[0][0]}, which {entry.word} needs; "
                    "use the phone set that it was trained with."
                ) from error
        first_unit = offsets(list(map(len, spelled)))
        units = np.array([unit for pron in spelled for unit in pron], np.int32)
        timed = np.where(self.inventory.tables.size[units] > 0, np.arange(len(units)), -1)
        last = np.maximum.reduceat(timed, first_unit[:-1]) - first_unit[:-1]
        beginnings = [pron[:end] for pron, end in zip(spelled, last.tolist())]
        rank = np.argsort(sorted(range(len(entries)), key=beginnings.__getitem__))
        word = np.array([self.lexicon.ids[entry.word] for entry in entries], np.int32)
        weights = log(np.array([(e.probability, e.pause, 1 - e.pause) for e in entries], np.float32))
        class_ids = {name: index for index, name in enumerate(self.rate_classes)}
        classes = np.array([class_ids.get(entry.rate_class, -1) for entry in entries], np.int32)
        switch = log(np.ones((2, 1)) if self.class_switch is None else self.class_switch).astype(np.float32)
        first_pron = offsets(np.bincount(word))
        return Spellings(first_pron, word, first_unit, units, last, rank, weights, classes, switch)

    def link_weights(self, before: Array, prons: Array) -> Array:
        """The lexicon's log probability of each pronunciation after the one before it.

        -1 stands for the utterance's start in `before`, and for its end in `prons`.
        """
        s = self.spellings
        groups = np.clip(s.classes, 0, s.switch.shape[1] - 1)
        pause = s.weights[np.maximum(before, 0), np.where(prons == 0, 1, 2)]
        variant = s.weights[prons, 0] + s.switch[np.where(before > 0, groups[before], -1), groups[prons]]
        return np.where(before == 0, 0, pause) + np.where(prons > 0, variant, 0)
