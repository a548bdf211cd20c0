"""Acoustic look-ahead: how well the frames to come suit a token, judged by its pdf alone.

A backward Viterbi pass through a free loop of all HMMs gives each pdf's best score from a frame to
the end, relative to starting a new phone there. The decoder lends each token a share of that while
it prunes, and takes it back on the next arc, so no path's final score changes.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import in_place
from asrkit.search.graphs.hmms import HMM_PDFS, HMM_UNIT, HmmGraph

PDF, SLOT, NEXT_PDF = range(3)
"""The columns of `PhoneLoop.arcs`."""
_PHONE_COST = np.float32(2.0)  # what the lexicon and the LM take for each phone, about
_ARC = np.dtype([("source", "u4"), ("target", "u4"), ("weight", "f4")])
_HOPELESS = np.float32(-1e3)


class PhoneLoop(NamedTuple):
    arcs: Array
    """(arcs, 3) PDF, SLOT and NEXT_PDF, which is one past the last pdf for the end of a phone."""
    entries: Array
    """The pdfs that a phone may start with."""

    @staticmethod
    def of(graph: HmmGraph, pdfs: int) -> "PhoneLoop":
        units, pdfs_of = graph.hmms[:, HMM_UNIT], graph.hmms[:, HMM_PDFS:].astype(np.int64)
        hmm, state, slot = np.nonzero(graph.units.targets[units] != NO_ARC)
        target = graph.units.targets[units[hmm], state, slot]
        next_pdf = np.where(target == EXIT, pdfs, pdfs_of[hmm, target])
        shape = (pdfs, graph.units.targets.shape[2], pdfs + 1)
        distinct = np.unique(np.ravel_multi_index((pdfs_of[hmm, state], slot, next_pdf), shape))
        arcs = np.column_stack(np.unravel_index(distinct, shape))
        # Every pdf's first arc, then every second one, and so on: then no arc waits for the one before it.
        places = np.arange(len(arcs)) - arcs[:, PDF].searchsorted(arcs[:, PDF])
        entries = np.unique(pdfs_of[graph.units.entry[units] > -np.inf])
        return PhoneLoop(arcs[places.argsort(kind="stable")].astype(np.uint32), entries.astype(np.uint32))


class _Arcs(NamedTuple):
    """A phone loop's arcs with their weights. Loops and exits, which most pdfs have, are kept by pdf."""

    loops: Array
    """(pdfs,) minus infinity for a pdf that has none."""
    exits: Array
    others: Array
    """_ARC"""


def look_ahead(loop: PhoneLoop, scores: Array, transitions: Array, scale: float, share: float) -> Array:
    """(frames, pdfs) to add to the scaled `scores`; zero at the last frame. `transitions` is (pdfs, slots)."""
    ahead = np.empty(scores.shape, np.float32)
    ahead[-1:] = 0
    best, onward = np.zeros((2, scores.shape[1]), np.float32)
    arcs = _weighted(loop, transitions)
    _go_backwards(arcs, loop.entries, scores, np.float32(scale), np.float32(share), best, onward, ahead)
    return ahead


def _weighted(loop: PhoneLoop, transitions: Array) -> _Arcs:
    arcs = np.empty(len(loop.arcs), _ARC)
    arcs["source"], arcs["target"] = loop.arcs[:, PDF], loop.arcs[:, NEXT_PDF]
    arcs["weight"] = transitions[arcs["source"], loop.arcs[:, SLOT]]
    is_loop, is_exit = arcs["target"] == arcs["source"], arcs["target"] == len(transitions)
    loops, exits = np.full((2, len(transitions)), -np.inf, np.float32)
    np.maximum.at(loops, arcs["source"][is_loop], arcs["weight"][is_loop])
    np.maximum.at(exits, arcs["source"][is_exit], arcs["weight"][is_exit])
    return _Arcs(loops, exits, arcs[~(is_loop | is_exit)])


@in_place
def _go_backwards(
    arcs: _Arcs, entries: Array, scores: Array, scale: Any, share: Any, best: Array, onward: Array, ahead: Array
) -> None:
    """`best` is each pdf's score after a frame; `onward` includes the frame, and counts from a new phone's."""
    pdfs = len(best)
    for t in range(len(scores) - 2, -1, -1):
        for pdf in range(pdfs):
            onward[pdf] = best[pdf] + scores[t + 1, pdf] * scale
        new_phone = np.float32(-np.inf)
        for at in range(len(entries)):
            new_phone = max(new_phone, onward[entries[at]])
        for pdf in range(pdfs):
            onward[pdf] = onward[pdf] - new_phone + _PHONE_COST
            best[pdf] = max(_HOPELESS, arcs.exits[pdf], arcs.loops[pdf] + onward[pdf])
        for at in range(len(arcs.others)):
            arc = arcs.others[at]
            best[arc.source] = max(best[arc.source], arc.weight + onward[arc.target])
        for pdf in range(pdfs):
            ahead[t, pdf] = share * best[pdf]
