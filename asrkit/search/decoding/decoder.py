"""The one decoder: token passing through an HMM graph, with a beam and a cap on active HMMs.

It reads a matrix of scores, so it serves every model. A token points to the *back-pointer* of the last
word that it finished. Where two tokens meet that finished different words, the loser lives on in
a merge pointer. Read backwards, the pointers give a word lattice that holds, for every word end, the best
start after each possible previous word (the word-pair approximation).

Scores are in language-model units: log likelihood over the LM weight, plus graph weights.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import either, enlarged, in_place, step
from asrkit.base.kernels.lanes import prefetch
from asrkit.search.decoding.workspace import NO_SLOT, Workspace
from asrkit.search.graphs.hmms import END, HMM_PDFS, HMM_UNIT, HmmGraph

MERGE = -2
BACK_POINTER = np.dtype(
    [("pron", "i4"), ("word", "i4"), ("frame", "i4"), ("before", "i4"), ("other", "i4"), ("score", "f4"),
     ("acoustic", "f4")]
)  # fmt: skip
"""The end of `pron` at `frame`, after the pointer `before`; `word` is the last word that was no pause.
Where `pron` is MERGE, `before` won and `other` lost by `score`, of which `acoustic` is a part."""
_TOKEN = np.dtype([("score", "f4"), ("graph", "f4"), ("pointer", "i4"), ("word", "i4")])
"""`graph` is the graph's part of `score`; `word` is that of the pointer."""
_ACTIVE = np.dtype([("instance", "u4"), ("hmm", "u4"), ("best", "f4")])
_PROGRESS = np.dtype(
    [*((name, "i8") for name in ("frame", "pointers", "active", "leaving", "waiting")), ("top", "f4"), ("width", "f4")]
)
"""The next frame, how much of each array is in use, and the latest frame's best score and beam."""
_DEAD: Any = np.float32(-np.inf)
_POINTERS_A_FRAME = 16  # for each HMM that there is room for
_ENTRY_SLACK = 0.5  # by which the beam may widen from one frame to the next
_BINS = 128


class _Token(NamedTuple):
    """A _TOKEN in registers."""

    score: float
    graph: float
    pointer: int | np.int32
    word: int


class _Pointers(NamedTuple):
    made: Array
    progress: Any
    lattice_beam: float


class _Hmms(NamedTuple):
    """The active instances at one frame."""

    active: Array
    tokens: Array
    """(room, states)"""


class _Move(NamedTuple):
    """What going from one frame to the next costs."""

    transitions: Array
    """(pdfs, slots)"""
    lent: Array
    """(pdfs,) the look-ahead of the frame before, to be taken back."""
    scores: Array
    floor: float
    """Tokens at or below it are dropped."""


class _Arrays(NamedTuple):
    """What a search works in. Even and odd frames take turns in `active` and `tokens`."""

    active: Array
    tokens: Array
    leaving: Array
    """The tokens at the ends of HMMs."""
    leaving_from: Array
    waiting: Array
    """A token for each active junction. The first is for the utterance's end."""
    waiting_at: Array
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
    arrays = _Arrays(
        active=np.empty((2, room), _ACTIVE),
        tokens=np.empty((2, room, slots.states.shape[1]), _TOKEN),
        leaving=np.empty(room + 1, _TOKEN),
        leaving_from=np.zeros(room + 1, np.uint32),
        waiting=np.empty(2 * room + 1, _TOKEN),
        waiting_at=np.empty(2 * room + 1, np.uint32),
        scores=np.zeros(scores.shape[1], np.float32),
        loudest=np.empty(graph.units.phone.max() + 1, np.float32),
        histogram=np.empty(_BINS + 1, np.int64),
        taken=np.zeros(frames + 1),
        progress=np.zeros(1, _PROGRESS),
    )
    moves = np.full((*transitions.shape[:2], NO_SLOT + 1), _DEAD)
    moves[:, :, : transitions.shape[2]] = transitions

    # A token leaves instance 0, which is the start, with pointer 0.
    pointers, progress = np.zeros(1, BACK_POINTER), arrays.progress[0]
    pointers["pron"] = pointers["word"] = -1
    arrays.leaving[0] = (0.0, 0.0, 0, -1)
    arrays.waiting[0] = (_DEAD, 0.0, 0, -1)
    progress["pointers"] = progress["leaving"] = progress["waiting"] = 1
    progress["width"] = beam
    while progress["frame"] <= frames:
        pointers = enlarged(pointers, progress["pointers"] + 4 * _POINTERS_A_FRAME * room)
        _search_frames(
            graph, slots, arrays, pointers, word_of, scores, ahead, moves, modes,
            np.float32(scale), np.float32(beam), max_active, np.float32(lattice_beam),
        )  # fmt: skip
    return pointers[: progress["pointers"]], int(arrays.waiting[0]["pointer"]), arrays.taken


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
    progress, frames = arrays.progress[0], len(scores)
    pointers = _Pointers(made, progress, lattice_beam)
    while progress.frame <= frames and progress.pointers + _POINTERS_A_FRAME * len(arrays.leaving) <= len(made):
        t = progress.frame
        old = _Hmms(arrays.active[t % 2], arrays.tokens[t % 2])
        new = _Hmms(arrays.active[1 - t % 2], arrays.tokens[1 - t % 2])
        ends = t == frames
        if ends:  # in case no token reaches the end
            arrays.waiting[0].pointer = _best_pointer(graph, old, progress.active)
        else:
            arrays.taken[t + 1] = arrays.taken[t] + progress.top
            for pdf in range(len(arrays.scores)):
                arrays.scores[pdf] = scores[t, pdf] * scale + ahead[t, pdf] - progress.top
            _find_loudest(slots.beginnings, arrays.scores, arrays.loudest)

        floor = _DEAD if ends or t == 0 else progress.top - progress.width
        top = _DEAD
        if t:
            move = _Move(moves[modes[t - 1]], ahead[t - 1], arrays.scores, floor)
            top = _advance(graph, slots, arrays, pointers, old, new, move)
        width = min(beam, progress.width + np.float32(_ENTRY_SLACK))
        _leave(graph, slots.junctions, arrays, pointers, word_of, floor, top - width, ends)
        progress.top = _enter(graph, slots, arrays, pointers, new, top, width)
        progress.width = _narrowed(new.active[: progress.active], progress.top, beam, max_active, arrays.histogram)
        progress.frame = t + 1 if progress.top > _DEAD else frames + 1
        if progress.frame > frames:
            for at in range(progress.active):
                slots.instance_slots[new.active[at].instance] = -1


@step
def _find_loudest(beginnings: Array, scores: Array, loudest: Array) -> None:
    for phone in range(len(loudest)):
        loudest[phone] = _DEAD
    for at in range(len(beginnings)):
        phone, pdf = beginnings[at].phone, beginnings[at].pdf
        loudest[phone] = max(loudest[phone], scores[pdf])


@step
def _best_pointer(graph: HmmGraph, hmms: _Hmms, count: int) -> int:
    best, pointer = _DEAD, 0
    for at in range(count):
        for state in range(graph.units.size[graph.hmms[hmms.active[at].hmm, HMM_UNIT]]):
            if hmms.tokens[at, state].score > best:
                best, pointer = hmms.tokens[at, state].score, hmms.tokens[at, state].pointer
    return pointer


@step
def _read(record: Any) -> _Token:
    return _Token(record.score, record.graph, record.pointer, record.word)


@step
def _write(record: Any, token: _Token) -> None:
    record.score, record.graph, record.pointer, record.word = token


@step
def _scored(token: _Token, score: float) -> _Token:
    return _Token(score, token.graph, token.pointer, token.word)


@step
def _meet(pointers: _Pointers, first: _Token, second: _Token) -> _Token:
    """The better of two tokens. If the other is close and finished another word, a merge pointer keeps it."""
    wins = second.score > first.score
    score, graph = max(first.score, second.score), either(wins, second.graph, first.graph)
    pointer, word = either(wins, second.pointer, first.pointer), either(wins, second.word, first.word)
    loss = min(first.score, second.score) - score
    if (loss > -pointers.lattice_beam) & (first.word != second.word) and pointers.progress.pointers < len(
        pointers.made
    ):
        merge = pointers.made[pointers.progress.pointers]
        merge.pron, merge.word = MERGE, word
        merge.before, merge.other = pointer, either(wins, first.pointer, second.pointer)
        merge.score, merge.acoustic = loss, loss - (either(wins, first.graph, second.graph) - graph)
        pointer = np.int32(pointers.progress.pointers)
        pointers.progress.pointers += 1
    return _Token(score, graph, pointer, word)


@step
def _advance(
    graph: HmmGraph, slots: Workspace, arrays: _Arrays, pointers: _Pointers, old: _Hmms, new: _Hmms, move: _Move
) -> float:
    """Move tokens within their HMMs, and list those that leave. Returns the best new score."""
    count = leaving = np.uint64(0)  # unsigned indices need no test for counting from the end
    top = _DEAD
    for at in range(pointers.progress.active):
        instance, hmm = old.active[at].instance, old.active[at].hmm
        if old.active[at].best <= move.floor:
            slots.instance_slots[instance] = -1
            continue
        unit = np.uint32(graph.hmms[hmm, HMM_UNIT])
        states, pdfs = slots.states[unit, : graph.units.size[unit]], graph.hmms[hmm, HMM_PDFS:]
        before, after, at_exit = old.tokens[at], new.tokens[count], arrays.leaving[leaving]
        best, jumps = _stay_or_go_on(pointers, move, states, pdfs, before, after, at_exit)
        if jumps:
            best = max(best, _jump(pointers, move, states, pdfs, before, after, at_exit, graph.units.targets[unit]))
        arrays.leaving_from[leaving] = instance
        leaving += np.uint64(at_exit.score > move.floor)
        kept = new.active[count]
        kept.instance, kept.hmm, kept.best = instance, hmm, best
        slots.instance_slots[instance] = count
        count += np.uint64(1)
        top = max(top, best)
    pointers.progress.active, pointers.progress.leaving = count, leaving
    return top


@step
def _stay_or_go_on(
    pointers: _Pointers, move: _Move, states: Array, pdfs: Array, before: Array, after: Array, at_exit: Any
) -> tuple[float, bool]:
    """Take an HMM's loops and its arcs to the next state. Returns its best score, and whether it has other arcs."""
    arriving, best, jumps = _scored(_read(before[0]), _DEAD), _DEAD, False
    for state in range(len(states)):
        token, pdf, arcs = _read(before[state]), np.uint32(pdfs[state]), states[state]
        score = either(token.score > move.floor, token.score - move.lent[pdf], _DEAD)
        here = _scored(token, score + move.transitions[pdf, arcs.stay])
        if state:
            here = _meet(pointers, arriving, here)
        here = _scored(here, here.score + move.scores[pdf])
        _write(after[state], here)
        best = max(best, here.score)
        arriving = _scored(token, score + move.transitions[pdf, arcs.onward])
        jumps |= arcs.jumps
    _write(at_exit, arriving)
    return best, jumps


@step
def _jump(
    pointers: _Pointers,
    move: _Move,
    states: Array,
    pdfs: Array,
    before: Array,
    after: Array,
    at_exit: Any,
    targets: Array,
) -> float:
    """Take an HMM's other arcs. Returns the best score that they bring to a state."""
    best = _DEAD
    for state in range(len(states)):
        token, pdf = _read(before[state]), pdfs[state]
        if token.score <= move.floor:
            continue
        for slot in range(MOST_ARCS):
            target = targets[state, slot]
            if target == NO_ARC or slot == states[state].stay or slot == states[state].onward:
                continue
            score = token.score - move.lent[pdf] + move.transitions[pdf, slot]
            if target != EXIT:
                score += move.scores[pdfs[target]]
                best = max(best, score)
            _offer(pointers, at_exit if target == EXIT else after[target], _scored(token, score))
    return best


@step
def _offer(pointers: _Pointers, record: Any, token: _Token) -> None:
    _write(record, _meet(pointers, _read(record), token))


@step
def _leave(
    graph: HmmGraph,
    junctions: Array,
    arrays: _Arrays,
    pointers: _Pointers,
    word_of: Array,
    floor: Any,
    entry_floor: Any,
    ends: bool,
) -> None:
    """Pass the tokens at the ends of HMMs to the junctions that follow, with back-pointers at the ends of words.

    A junction is passed over if even its best instance and its phone's best pdf would not reach `entry_floor`.
    """
    progress = pointers.progress
    for at in range(progress.leaving):
        prefetch(graph.instances, arrays.leaving_from[min(at + 8, progress.leaving - 1)])
        prefetch(graph.links, graph.instances[arrays.leaving_from[min(at + 4, progress.leaving - 1)]].first_link)
        token, instance = _read(arrays.leaving[at]), arrays.leaving_from[at]
        ending = graph.instances[instance].pron
        for index in range(graph.instances[instance].first_link, graph.instances[instance + 1].first_link):
            link = graph.links[np.uint32(index)]
            score, slot = token.score + link.weight, 0
            if score <= floor or (link.junction == END) != ends:
                continue
            if not ends:
                junction = junctions[np.uint32(link.junction)]
                if score + junction.weight + arrays.loudest[junction.phone] <= entry_floor:
                    continue
                if junction.slot < 0:
                    if progress.waiting == len(arrays.waiting):
                        continue
                    junction.slot = progress.waiting
                    arrays.waiting[junction.slot].score, arrays.waiting_at[junction.slot] = _DEAD, link.junction
                    progress.waiting += 1
                    prefetch(graph.first_instance, link.junction)
                slot = junction.slot
            if ending >= 0:
                if progress.pointers == len(pointers.made):
                    break
                token, ending = _end_word(pointers, token, ending, word_of), -1
            offered = _Token(score, token.graph + link.weight, token.pointer, token.word)
            _offer(pointers, arrays.waiting[slot], offered)


@step
def _end_word(pointers: _Pointers, token: _Token, pron: int, word_of: Array) -> _Token:
    """The token with a new pointer for the end of `pron`."""
    at = pointers.progress.pointers
    pointers.progress.pointers += 1
    pointer = pointers.made[at]
    pointer.pron, pointer.word = pron, word_of[pron] if pron else token.word
    pointer.frame, pointer.before, pointer.acoustic = pointers.progress.frame, token.pointer, token.score - token.graph
    return _Token(token.score, token.graph, np.int32(at), pointer.word)


@step
def _enter(
    graph: HmmGraph, slots: Workspace, arrays: _Arrays, pointers: _Pointers, new: _Hmms, top: Any, width: Any
) -> float:
    """Move the tokens that wait at junctions into HMMs. Returns the best score of the frame."""
    progress = pointers.progress
    for at in range(1, progress.waiting):
        prefetch(graph.instances, graph.first_instance[arrays.waiting_at[min(at + 4, progress.waiting - 1)]])
        token, junction = _read(arrays.waiting[at]), arrays.waiting_at[at]
        slots.junctions[junction].slot = -1
        first, stop = graph.first_instance[junction], graph.first_instance[junction + 1]
        if first == stop:
            continue
        unit = graph.hmms[graph.instances[first].hmm, HMM_UNIT]
        size = graph.units.size[unit]
        for state in range(size):
            if not slots.states[unit, state].can_enter:
                continue
            at_entry = token.score + graph.units.entry[unit, state]
            for instance in range(np.uint32(first), np.uint32(stop)):
                hmm, weight = np.uint32(graph.instances[instance].hmm), graph.instances[instance].weight
                score = at_entry + weight + arrays.scores[np.uint32(graph.hmms[hmm, HMM_PDFS + state])]
                if score <= top - width:
                    continue
                slot = slots.instance_slots[instance]
                if slot < 0:
                    if progress.active == len(new.active):
                        continue
                    slot = slots.instance_slots[instance] = progress.active
                    progress.active += 1
                    new.active[slot].instance, new.active[slot].hmm, new.active[slot].best = instance, hmm, _DEAD
                    for other in range(size):
                        new.tokens[slot, other].score = _DEAD
                offered = _Token(score, token.graph + weight, token.pointer, token.word)
                _offer(pointers, new.tokens[slot, state], offered)
                new.active[slot].best = max(new.active[slot].best, score)
                top = max(top, score)
    progress.waiting = 1
    return top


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
