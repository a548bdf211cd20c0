"""Acoustic look-ahead: how well the frames to come suit a token, judged by its pdf alone.

A backward Viterbi pass through a free loop of all HMMs gives each pdf's best score from a frame to
the end, relative to starting a new phone there. The decoder lends each token a share of that while
it prunes, and takes it back on the next arc, so no path's final score changes.
"""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.compiled import kernel
from asrkit.search.hmm_graph import HmmGraph

_PHONE_COST = 2.0  # what the lexicon and the LM take for each phone, about


class PhoneLoop(NamedTuple):
    arcs: Array
    """(arcs, 3) pdf, slot, and the next pdf; one past the last pdf for the end of a phone."""
    entries: Array
    """The pdfs that a phone may start with."""

    @staticmethod
    def of(graph: HmmGraph, pdfs: int) -> "PhoneLoop":
        units, states = graph.hmms[:, 0], graph.hmms[:, 1:].astype(np.int64)
        targets = graph.units.targets[units]
        hmm, state, slot = np.nonzero(targets != NO_ARC)
        following = np.where(targets[hmm, state, slot] == EXIT, pdfs, states[hmm, targets[hmm, state, slot]])
        shape = (pdfs, targets.shape[2], pdfs + 1)
        arcs = np.unravel_index(np.unique(np.ravel_multi_index((states[hmm, state], slot, following), shape)), shape)
        entries = np.unique(states[graph.units.entry[units] > -np.inf])
        return PhoneLoop(np.column_stack(arcs).astype(np.uint32), entries.astype(np.uint32))


@kernel
def look_ahead(loop: PhoneLoop, scores: Array, transitions: Array, scale: float, share: float) -> Array:
    """(frames, pdfs) to add to the scaled `scores`; zero at the last frame. `transitions` is (pdfs, slots)."""
    frames, pdfs = scores.shape
    ahead, onward = np.empty((frames, pdfs), np.float32), np.zeros(pdfs + 1, np.float32)
    best, weights = np.zeros(pdfs, np.float32), np.empty(len(loop.arcs), np.float32)
    for arc in range(len(weights)):
        weights[arc] = transitions[loop.arcs[arc, 0], loop.arcs[arc, 1]]
    ahead[frames - 1, :] = 0
    for t in range(frames - 2, -1, -1):
        new_phone = np.float32(-np.inf)
        for pdf in range(pdfs):
            onward[pdf] = best[pdf] + scores[t + 1, pdf] * np.float32(scale)
        for pdf in loop.entries:
            new_phone = max(new_phone, onward[pdf])
        for pdf in range(pdfs):
            onward[pdf], best[pdf] = onward[pdf] - new_phone + np.float32(_PHONE_COST), -1e3
        for arc in range(len(weights)):
            pdf = loop.arcs[arc, 0]
            best[pdf] = max(best[pdf], weights[arc] + onward[loop.arcs[arc, 2]])
        for pdf in range(pdfs):
            ahead[t, pdf] = np.float32(share) * best[pdf]
    return ahead
