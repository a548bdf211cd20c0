"""A lexicon bound to an inventory: each pronunciation as a sequence of units."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import Inventory, word_positions
from asrkit.base.arrays import Array, log, offsets, ranges
from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import fold
from asrkit.language.lexicon.entries import SILENCE, UNKNOWN, Lexicon

VARIANT, PAUSE_AFTER, NO_PAUSE_AFTER = range(3)
"""The columns of `Spellings.weights`."""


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
    """(prons, 3) log probabilities: VARIANT, PAUSE_AFTER and NO_PAUSE_AFTER."""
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
        """A transcript's ids. Words outside the lexicon become the unknown word.

        Multiwords are joined, but not across a marked pause.
        """
        found = (self.lexicon.find(word) or (UNKNOWN if fold(word) else SILENCE) for word in words)
        return [self.lexicon.ids[word] for word in self.lexicon.join(list(found)) if word != SILENCE]

    def units_of(self, prons: Array) -> tuple[Array, Array]:
        """The units of `prons` end to end, and how many each has."""
        first = self.spellings.first_unit
        lengths = first[prons + 1] - first[prons]
        return self.spellings.units[ranges(first[prons], lengths)], lengths

    @functools.cached_property
    def spellings(self) -> Spellings:
        entries = self.lexicon.entries
        words = np.array([self.lexicon.ids[entry.word] for entry in entries], np.int32)
        first_unit = offsets([len(entry.phones) for entry in entries])
        units = self._all_units()
        timed = np.where(self.inventory.tables.size[units] > 0, np.arange(len(units)), -1)
        last = np.maximum.reduceat(timed, first_unit[:-1]) - first_unit[:-1]

        pauses = np.array([entry.pause for entry in entries])
        probabilities = np.empty((len(entries), 3), np.float32)
        probabilities[:, VARIANT] = [entry.probability for entry in entries]
        probabilities[:, PAUSE_AFTER] = pauses
        probabilities[:, NO_PAUSE_AFTER] = 1 - pauses
        class_ids = {name: index for index, name in enumerate(self.rate_classes)}
        return Spellings(
            first_pron=offsets(np.bincount(words)),
            word=words,
            first_unit=first_unit,
            units=units,
            last=last,
            rank=_rank_by_beginning(units, first_unit, last),
            weights=log(probabilities),
            classes=np.array([class_ids.get(entry.rate_class, -1) for entry in entries], np.int32),
            switch=log(np.ones((2, 1)) if self.class_switch is None else self.class_switch).astype(np.float32),
        )

    def _all_units(self) -> Array:
        """The units of every pronunciation, end to end."""
        entries, usual_positions = self.lexicon.entries, functools.cache(word_positions)
        phones = chain.from_iterable(entry.phones for entry in entries)
        positions = chain.from_iterable(entry.positions or usual_positions(len(entry.phones)) for entry in entries)
        tags = chain.from_iterable(entry.tags or ("",) * len(entry.phones) for entry in entries)
        units = np.fromiter(map(self.inventory.ids.get, zip(phones, positions, tags), repeat(-1)), np.int32)
        if (units < 0).any():
            needs = [(entry.word, phone) for entry in entries for phone in entry.phones]
            word, phone = needs[units.argmin()]
            raise AsrkitError(
                f"The model has no phone {phone}, which {word} needs; use the phone set that it was trained with."
            )
        return units

    def link_weights(self, before: Array, prons: Array) -> Array:
        """The lexicon's log probability of each pronunciation after the one before it.

        -1 stands for the utterance's start in `before`, and for its end in `prons`.
        """
        s = self.spellings
        last_group = s.switch.shape[1] - 1
        group = s.classes[prons].clip(0, last_group)
        group_before = np.where(before > 0, s.classes[before].clip(0, last_group), -1)
        pause = s.weights[np.maximum(before, 0), np.where(prons == 0, PAUSE_AFTER, NO_PAUSE_AFTER)]
        variant = s.weights[prons, VARIANT] + s.switch[group_before, group]
        return np.where(before == 0, 0, pause) + np.where(prons > 0, variant, 0)


def _rank_by_beginning(units: Array, first_unit: Array, lengths: Array) -> Array:
    """Each pronunciation's place when they are sorted by their first `lengths` units."""
    lengths = np.maximum(lengths, 0)
    beginnings = np.zeros((len(lengths), lengths.max() + 1), ">u2")  # big-endian, so that rows sort as bytes
    beginnings[np.arange(beginnings.shape[1]) < lengths[:, None]] = units[ranges(first_unit[:-1], lengths)] + 1
    as_bytes = beginnings.view(f"S{beginnings[0].nbytes}")[:, 0]
    return np.argsort(np.argsort(as_bytes, kind="stable"))
