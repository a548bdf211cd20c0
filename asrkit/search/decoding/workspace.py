"""What the decoder derives from a graph, and the slots by which it finds active instances and junctions."""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC, UnitTables
from asrkit.base.arrays import Array
from asrkit.search.graphs.hmms import HMM_PDFS, HMM_UNIT, HmmGraph

_JUNCTION = np.dtype([("slot", "i4"), ("first_instance", "u4"), ("unit", "u2"), ("phone", "u2"), ("weight", "f4")])
"""Its place among the waiting tokens, or -1; and the unit, the phone and the best weight of its instances."""
_STATE = np.dtype([("stay", "u1"), ("onward", "u1"), ("jumps", "?")], align=True)
"""The slots of a state's loop and of its arc to the next state (from the last, the exit). `jumps` if it has others."""
NO_SLOT = MOST_ARCS
USUAL_STATES, USUAL_STAY, USUAL_ONWARD = 3, 0, 1
"""The size of the topology that nearly all phones have, and the slots of each state's two arcs."""
_BEGINNING = np.dtype([("phone", "u4"), ("pdf", "u4")])
"""A pdf that a phone may begin with."""


class Workspace(NamedTuple):
    """What one thread needs beside the graph. It is kept between utterances."""

    instance_slots: Array
    """Where each instance is among the active ones, or -1."""
    junctions: Array
    """(junctions + 1,) _JUNCTION"""
    states: Array
    """(units, states) _STATE"""
    beginnings: Array
    """_BEGINNING"""
    is_usual: Array
    """(units,) which have the usual topology."""
    entry_counts: Array
    """(units,) at how many states each can be entered."""
    entry_states: Array
    """(units, states) those states first."""
    most_ways_on: int
    """From any one instance or junction."""

    @staticmethod
    def of(graph: HmmGraph) -> "Workspace":
        states, can_enter = _state_table(graph.units), graph.units.entry > -np.inf
        is_usual = (states["stay"] == USUAL_STAY) & (states["onward"] == USUAL_ONWARD) & ~states["jumps"]
        most_links, most_instances = np.diff(graph.instances["first_link"]).max(), np.diff(graph.first_instance).max()
        return Workspace(
            instance_slots=np.full(len(graph.instances), -1, np.int32),
            junctions=_junction_table(graph),
            states=states,
            beginnings=_beginnings(graph),
            is_usual=(graph.units.size == USUAL_STATES) & is_usual[:, :USUAL_STATES].all(axis=1),
            entry_counts=can_enter.sum(axis=1),
            entry_states=np.argsort(~can_enter, axis=1, kind="stable").astype(np.uint32),
            most_ways_on=int(max(most_links, most_instances)),
        )

    def copy(self) -> "Workspace":
        """One for another thread. No search may be using this one."""
        return self._replace(instance_slots=self.instance_slots.copy(), junctions=self.junctions.copy())


def _junction_table(graph: HmmGraph) -> Array:
    starts = graph.first_instance
    units = np.append(graph.hmms[:, HMM_UNIT], 0)[graph.instances["hmm"][starts]]  # the start has no HMM
    table = np.empty(len(starts), _JUNCTION)
    table["slot"], table["first_instance"] = -1, starts
    table["unit"], table["phone"] = units, graph.units.phone[units]
    table["weight"] = np.maximum.reduceat(graph.instances["weight"], starts)
    return table


def _beginnings(graph: HmmGraph) -> Array:
    units = graph.hmms[:, HMM_UNIT]
    hmm, state = np.nonzero(graph.units.entry[units] > -np.inf)
    pairs = np.unique(graph.hmms[hmm, HMM_PDFS + state].astype(np.int64) << 32 | graph.units.phone[units[hmm]])
    beginnings = np.empty(len(pairs), _BEGINNING)
    beginnings["pdf"], beginnings["phone"] = np.divmod(pairs, 1 << 32)
    return beginnings


def _state_table(units: UnitTables) -> Array:
    places = np.arange(units.entry.shape[1])
    following = np.where(places + 1 == units.size[:, None], EXIT, places + 1)
    table = np.empty(units.entry.shape, _STATE)
    stays, goes_on = units.targets == places[:, None], units.targets == following[:, :, None]
    table["stay"] = np.where(stays.any(axis=2), stays.argmax(axis=2), NO_SLOT)
    table["onward"] = np.where(goes_on.any(axis=2), goes_on.argmax(axis=2), NO_SLOT)
    table["jumps"] = (units.targets != NO_ARC).sum(axis=2) > stays.any(axis=2).astype(int) + goes_on.any(axis=2)
    return table
