"""The one decoder: token passing through an HMM graph, with a beam and a cap on active HMMs.

It reads a matrix of scores, so it serves every model. At each frame the tokens (`tokens.py`) first move inside their
HMMs (`within_hmms.py`), and then from one HMM to the next (`between_hmms.py`).

Scores are in language-model units: log likelihood over the LM weight, plus graph weights.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import enlarged, in_place, step
from asrkit.search.decoding.between_hmms import Limits, Passage, enter, leave
from asrkit.search.decoding.tokens import ACTIVE, BACK_POINTER, DEAD, PROGRESS, TOKEN, Hmms, Pointers
from asrkit.search.decoding.within_hmms import Move, advance
from asrkit.search.decoding.workspace import NO_SLOT, Workspace
from asrkit.search.graphs.hmms import HMM_UNIT, HmmGraph

_POINTERS_A_FRAME = 16  # for each HMM that there is room for
_ENTRY_SLACK = 0.5  # by which the beam may widen from one frame to the next
_BINS = 128


class _Arrays(NamedTuple):
    """What a search works in. Even and odd frames take turns in `active` and `tokens`."""

    active: Array
    tokens: Array
    passage: Passage
    scores: Array
    """(pdfs,) this frame's, with the look-ahead."""
    loudest: Array
    """(phones,) the best of `scores` that each may begin with."""
    histogram: Array
    taken: Array
    progress: Array


def search(
    graph: HmmGraph,
    slots: Workspace,
    word_of: Array,
    scores: Array,
    ahead: Array,
    transitions: Array,
    modes: Array,
    scale: float,
    beam: float,
    max_active: int,
    lattice_beam: float,
) -> tuple[Array, int, Array]:
    """Decode `scores` (frames, pdfs), pruning with the help of `ahead`.

    `transitions` (modes, pdfs, slots) and the graph's entry weights are logarithms times `scale`.

    Returns the pointers, the pointer of the best path, and the sum at each frame of what was taken off
    the scores to keep them near zero.
    """
    frames, room = len(scores), min(len(graph.instances), 8 * max_active + 4096)
    passage = Passage.of(room, slots)
    arrays = _Arrays(
        active=np.empty((2, room), ACTIVE),
        tokens=np.empty((2, room, slots.states.shape[1]), TOKEN),
        passage=passage,
        scores=np.zeros(scores.shape[1], np.float32),
        loudest=np.empty(graph.units.phone.max() + 1, np.float32),
        histogram=np.empty(_BINS + 1, np.int64),
        taken=np.zeros(frames + 1),
        progress=np.zeros(1, PROGRESS),
    )
    moves = np.full((*transitions.shape[:2], NO_SLOT + 1), DEAD)
    moves[:, :, : transitions.shape[2]] = transitions

    # A token leaves instance 0, which is the start, with pointer 0.
    pointers, progress = np.zeros(1, BACK_POINTER), arrays.progress[0]
    pointers["pron"] = pointers["word"] = -1
    arrays.active["instance"][:, 0] = 0
    passage.leaving[0] = (0.0, 0.0, 0, -1)
    passage.waiting[0] = (DEAD, 0.0, 0, -1)
    progress["pointers"] = progress["waiting"] = 1
    progress["width"] = beam
    while progress["frame"] <= frames:
        pointers = enlarged(pointers, progress["pointers"] + 4 * _POINTERS_A_FRAME * room)
        _search_frames(
            graph, slots, arrays, pointers, word_of, scores, ahead, moves, modes,
            np.float32(scale), np.float32(beam), max_active, np.float32(lattice_beam),
        )  # fmt: skip
    return pointers[: progress["pointers"]], int(passage.waiting[0]["pointer"]), arrays.taken


@in_place
def _search_frames(
    graph: HmmGraph,
    slots: Workspace,
    arrays: _Arrays,
    made: Array,
    word_of: Array,
    scores: Array,
    ahead: Array,
    moves: Array,
    modes: Array,
    scale: Any,
    beam: Any,
    max_active: int,
    lattice_beam: Any,
) -> None:
    """Go on while there is room for pointers. One more round after the last frame takes the tokens to the end."""
    progress, passage, frames = arrays.progress[0], arrays.passage, len(scores)
    pointers = Pointers(made, progress, lattice_beam)
    while progress.frame <= frames and progress.pointers + _POINTERS_A_FRAME * len(passage.leaving) <= len(made):
        t = progress.frame
        old = Hmms(arrays.active[t % 2], arrays.tokens[t % 2])
        new = Hmms(arrays.active[1 - t % 2], arrays.tokens[1 - t % 2])
        ends = t == frames
        if ends:  # in case no token reaches the end
            passage.waiting[0].pointer = _best_pointer(graph, old, progress.active)
        else:
            arrays.taken[t + 1] = arrays.taken[t] + progress.top
            for pdf in range(len(arrays.scores)):
                arrays.scores[pdf] = scores[t, pdf] * scale + ahead[t, pdf] - progress.top
            _find_loudest(slots.beginnings, arrays.scores, arrays.loudest)

        floor = DEAD if ends or t == 0 else progress.top - progress.width
        top, ending = DEAD, 1  # at the first frame, only the start has a token at its end
        if t:
            move = Move(moves[modes[t - 1]], ahead[t - 1], arrays.scores, floor)
            top = advance(graph, slots, pointers, old, new, passage.leaving, move)
            ending = progress.active
        width = min(beam, progress.width + np.float32(_ENTRY_SLACK))
        limits = Limits(floor, top - width, arrays.loudest, ends)
        leave(graph, slots, passage, pointers, new.active[:ending], word_of, limits)
        progress.top = enter(graph, slots, passage, pointers, new, arrays.scores, top, width)
        progress.width = _narrowed(new.active[: progress.active], progress.top, beam, max_active, arrays.histogram)
        progress.frame = t + 1 if progress.top > DEAD else frames + 1
        if progress.frame > frames:
            for at in range(progress.active):
                slots.instance_slots[new.active[at].instance] = -1


@step
def _find_loudest(beginnings: Array, scores: Array, loudest: Array) -> None:
    for phone in range(len(loudest)):
        loudest[phone] = DEAD
    for at in range(len(beginnings)):
        phone, pdf = beginnings[at].phone, beginnings[at].pdf
        loudest[phone] = max(loudest[phone], scores[pdf])


@step
def _best_pointer(graph: HmmGraph, hmms: Hmms, count: int) -> int:
    best, pointer = DEAD, 0
    for at in range(count):
        for state in range(graph.units.size[graph.hmms[hmms.active[at].hmm, HMM_UNIT]]):
            if hmms.tokens[at, state].score > best:
                best, pointer = hmms.tokens[at, state].score, hmms.tokens[at, state].pointer
    return pointer


@step
def _narrowed(active: Array, top: Any, beam: Any, most: int, histogram: Array) -> float:
    """The beam that keeps about `most` of the instances."""
    if len(active) <= most:
        return beam
    for at in range(len(histogram)):
        histogram[at] = 0
    for at in range(len(active)):
        behind = min(np.float32(1), (top - active[at].best) / beam)
        histogram[np.uint32(behind * _BINS)] += 1
    for at in range(_BINS):
        most -= histogram[at]
        if most <= 0:
            return beam * (at + 1) / _BINS
    return beam
