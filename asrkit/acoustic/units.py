"""A unit is a phone with a word position, a tag and any topology."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, log

EXIT, NO_ARC = -1, -2
MOST_ARCS = 4
"""Arcs that may leave one state. An arc's place in its state's list is its *slot*."""
POSITIONS = ("begin", "inside", "end", "alone")


class Topology(NamedTuple):
    """States, the probability of entering at each, and each one's (target, probability) arcs.

    With no states it is a zero-length phone: it takes no time, yet is its neighbours' context.
    """

    entry: tuple[float, ...] = ()
    arcs: tuple[tuple[tuple[int, float], ...], ...] = ()

    @property
    def size(self) -> int:
        return len(self.entry)


def left_to_right(states: int, *, skip: bool = False) -> Topology:
    """Each state loops or moves on. With `skip`, the first may also jump to the last."""
    arcs = [[(s, 0.6), (s + 1 if s + 1 < states else EXIT, 0.4)] for s in range(states)]
    if skip:
        arcs[0] = [(0, 0.4), (1, 0.3), (states - 1, 0.3)]
    return Topology((1.0,) + (0.0,) * (states - 1), tuple(map(tuple, arcs)))


def pause_topology() -> Topology:
    """Five states, the middle three in any order: breaths and clicks come in no fixed sequence."""
    middle = tuple((target, 0.25) for target in (1, 2, 3, 4))
    first = tuple((target, 0.25) for target in (0, 1, 2, 3))
    return Topology((1.0, 0.0, 0.0, 0.0, 0.0), (first, middle, middle, middle, ((4, 0.6), (EXIT, 0.4))))


def parallel(paths: Sequence[Topology], priors: Sequence[float]) -> Topology:
    """A choice between `paths`, whose states are numbered one path after another."""
    entry: list[float] = []
    arcs = []
    for path, prior in zip(paths, priors):
        first = len(entry)
        arcs += [tuple((to if to == EXIT else to + first, p) for to, p in state) for state in path.arcs]
        entry += [prior * p for p in path.entry]
    return Topology(tuple(entry), tuple(arcs))


class Unit(NamedTuple):
    phone: str
    position: str
    """One of POSITIONS, or empty where the unit serves them all."""
    tag: str
    topology: Topology


class UnitTables(NamedTuple):
    """An inventory as kernels read it. `states` is the size of its largest topology."""

    phone: Array
    """(units,) what the unit's neighbours see."""
    size: Array
    """(units,)"""
    entry: Array
    """(units, states) log probabilities."""
    targets: Array
    """(units, states, MOST_ARCS) a state, EXIT or NO_ARC."""


@dataclass(frozen=True)
class Inventory:
    phones: tuple[str, ...]
    """Phone 0 is silence, which is also the context at either end of an utterance."""
    units: tuple[Unit, ...]

    @functools.cached_property
    def ids(self) -> dict[tuple[str, str, str], int]:
        """The unit for each (phone, position, tag)."""
        ids = {}
        for index, unit in enumerate(self.units):
            for position in {unit.position} if unit.position else {"", *POSITIONS}:
                ids[unit.phone, position, unit.tag] = index
        return ids

    @functools.cached_property
    def tables(self) -> UnitTables:
        sizes = np.array([unit.topology.size for unit in self.units], np.int32)
        entry = np.zeros((len(sizes), sizes.max()), np.float32)
        for index, unit in enumerate(self.units):
            entry[index, : sizes[index]] = unit.topology.entry
        phones = np.array([self.phones.index(unit.phone) for unit in self.units], np.int32)
        return UnitTables(phones, sizes, log(entry), self._arcs(0, NO_ARC).astype(np.int32))

    @property
    def initial_transitions(self) -> Array:
        """(units, states, MOST_ARCS) the probabilities that the topologies start with."""
        return self._arcs(1, 0.0)

    def _arcs(self, field: int, blank: float) -> Array:
        states = max(unit.topology.size for unit in self.units)
        table = np.full((len(self.units), states, MOST_ARCS), float(blank))
        for index, unit in enumerate(self.units):
            for state, arcs in enumerate(unit.topology.arcs):
                table[index, state, : len(arcs)] = [arc[field] for arc in arcs]
        return table


def word_positions(length: int) -> tuple[str, ...]:
    return ("alone",) if length == 1 else ("begin", *["inside"] * (length - 2), "end")
