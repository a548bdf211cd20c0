"""What the decoder derives from a graph, and the slots by which it finds active instances and junctions."""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC, UnitTables
from asrkit.base.arrays import Array
from asrkit.search.graphs.hmms import HMM_PDFS, HMM_UNIT, HmmGraph

_JUNCTION = np.dtype([("slot", "i4"), ("phone", "u4"), ("weight", "f4")])
"""Its place among the waiting tokens, or -1; and the phone and the best weight of its instances."""
_STATE = np.dtype([("stay", "u1"), ("onward", "u1"), ("jumps", "?"), ("can_enter", "?")])
"""The slots of a state's loop and of its arc to the next state (from the last, the exit). `jumps` if it has others."""
NO_SLOT = MOST_ARCS
_BEGINNING = np.dtype([("phone", "u4"), ("pdf", "u4")])
"""A pdf that a phone may begin with."""


class Workspace(NamedTuple):
    """What one thread needs beside the graph. It is kept between utterances."""

    instance_slots: Array
    """Where each instance is among the active ones, or -1."""
    junctions: Array
    """_JUNCTION"""
    states: Array
    """(units, states) _STATE"""
    beginnings: Array
    """_BEGINNING"""

    @staticmethod
    def of(graph: HmmGraph) -> "Workspace":
        instances, starts = graph.instances, graph.first_instance[:-1]
        units = graph.hmms[:, HMM_UNIT]
        phones = np.append(graph.units.phone[units], 0)  # the start has no HMM
        junctions = np.empty(len(starts), _JUNCTION)
        junctions["slot"], junctions["phone"] = -1, phones[instances["hmm"][starts]]
        junctions["weight"] = np.maximum.reduceat(instances["weight"], starts)
        hmm, state = np.nonzero(graph.units.entry[units] > -np.inf)
        pairs = np.unique(graph.hmms[hmm, HMM_PDFS + state].astype(np.int64) << 32 | phones[hmm])
        beginnings = np.empty(len(pairs), _BEGINNING)
        beginnings["pdf"], beginnings["phone"] = np.divmod(pairs, 1 << 32)
        return Workspace(np.full(len(instances), -1, np.int32), junctions, _state_table(graph.units), beginnings)


def _state_table(units: UnitTables) -> Array:
    places = np.arange(units.entry.shape[1])
    following = np.where(places + 1 == units.size[:, None], EXIT, places + 1)
    table = np.empty(units.entry.shape, _STATE)
    stays, goes_on = units.targets == places[:, None], units.targets == following[:, :, None]
    table["stay"] = np.where(stays.any(axis=2), stays.argmax(axis=2), NO_SLOT)
    table["onward"] = np.where(goes_on.any(axis=2), goes_on.argmax(axis=2), NO_SLOT)
    table["jumps"] = (units.targets != NO_ARC).sum(axis=2) > stays.any(axis=2).astype(int) + goes_on.any(axis=2)
    table["can_enter"] = units.entry > -np.inf
    return table
