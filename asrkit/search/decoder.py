"""The one decoder: token passing through an HMM graph, with a beam and a cap on active HMMs.

It reads a matrix of scores, so it serves every model. A token points to the *mark* of the last
word that it finished. Where two tokens meet that finished different words, the loser lives on in
a merge mark. Read backwards, the marks give a word lattice that holds, for every word end, the best
start after each possible previous word (the word-pair approximation).

Scores are in language-model units: log likelihood over the LM weight, plus graph weights.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.compiled import grown, inner, kernel
from asrkit.search.hmm_graph import END, HmmGraph

MERGE = -2
MARK = np.dtype(
    [("pron", "i4"), ("word", "i4"), ("frame", "i4"), ("before", "i4"), ("other", "i4"), ("score", "f4"),
     ("acoustic", "f4")]
)  # fmt: skip
"""The end of `pron` at `frame`, after the mark `before`; `word` is the last word that was no pause.
Where `pron` is MERGE, `before` won and `other` lost by `score`, of which `acoustic` is a part."""
_TOKEN = np.dtype([("score", "f4"), ("graph", "f4"), ("mark", "i4")])
_DEAD = np.float32(-np.inf)
_MARKS, _ACTIVE, _JUNCTIONS = 0, 1, 2
_BINS = 128


class Workspace(NamedTuple):
    """Where each instance and junction is among the active ones, or -1. Kept between utterances."""

    instance_slots: Array
    junction_slots: Array

    @staticmethod
    def of(graph: HmmGraph) -> "Workspace":
        sizes = len(graph.instances), len(graph.first_instance)
        return Workspace(np.full(sizes[0], -1, np.int32), np.full(sizes[1], -1, np.int32))


class _Active(NamedTuple):
    ids: Array
    """(room, 2) the instance and its HMM."""
    best: Array
    tokens: Array
    """(room, states)"""


class _Search(NamedTuple):
    graph: HmmGraph
    slots: Workspace
    word_of: Array
    junctions: Array
    waiting: Array
    """A token for each active junction. The first is for the utterance's end."""
    used: Array
    lattice_beam: float


@inner
def _relax(s: _Search, marks: Array, token: Any, score: float, graph: float, mark: int) -> None:
    """Offer a path to `token`."""
    is_close = abs(score - token.score) < s.lattice_beam and mark != token.mark
    if is_close and marks[mark].word != marks[token.mark].word and s.used[_MARKS] < len(marks):
        merge, sign = marks[s.used[_MARKS]], 1 if score > token.score else -1
        merge.before, merge.other = (mark, token.mark) if sign > 0 else (token.mark, mark)
        merge.pron, merge.word = MERGE, marks[merge.before].word
        merge.score = sign * (token.score - score)
        merge.acoustic = merge.score - sign * (token.graph - graph)
        token.mark = mark = s.used[_MARKS]
        s.used[_MARKS] += 1
    if score > token.score:
        token.score, token.graph, token.mark = score, graph, mark


@inner
def _leave(s: _Search, marks: Array, instance: int, token: Any, frame: int, floor: float, ends: bool) -> None:
    """Pass a token from the end of `instance` to the junctions that follow, marking a word's end."""
    pron, mark = s.graph.instances[instance].pron, token.mark
    for at in range(s.graph.instances[instance].first_link, s.graph.instances[instance + 1].first_link):
        link = s.graph.links[at]
        score = token.score + link.weight
        if score <= floor or (link.junction == END) != ends:
            continue
        slot = 0 if ends else s.slots.junction_slots[link.junction]
        if slot < 0:
            slot = s.used[_JUNCTIONS]
            if slot == len(s.junctions):
                continue
            s.slots.junction_slots[link.junction], s.junctions[slot] = slot, link.junction
            s.waiting[slot].score = _DEAD
            s.used[_JUNCTIONS] += 1
        if pron >= 0:
            if s.used[_MARKS] == len(marks):
                return
            mark, new = s.used[_MARKS], marks[s.used[_MARKS]]
            new.pron, new.frame, new.before, new.acoustic = pron, frame, token.mark, token.score - token.graph
            new.word, pron = s.word_of[pron] if pron else marks[token.mark].word, -1
            s.used[_MARKS] += 1
        _relax(s, marks, s.waiting[slot], score, token.graph + link.weight, mark)


@inner
def _advance(
    s: _Search,
    marks: Array,
    old: _Active,
    new: _Active,
    transitions: Array,
    scores: Array,
    frame: int,
    floor: float,
    ends: bool,
) -> float:
    """Move the tokens above `floor` along their arcs into `frame`. Returns the best new score."""
    units, count, top = s.graph.units, 0, _DEAD
    for i in range(s.used[_ACTIVE]):
        instance, hmm = old.ids[i, 0], s.graph.hmms[old.ids[i, 1]]
        if old.best[i] <= floor:
            s.slots.instance_slots[instance] = -1
            continue
        size, tokens, leaving = units.size[hmm[0]], new.tokens[count], new.tokens[-1, 0]
        leaving.score = _DEAD
        for state in range(size):
            tokens[state].score = _DEAD
        for state in range(size):
            token = old.tokens[i, state]
            if token.score <= floor:
                continue
            for slot in range(units.targets.shape[2]):
                target = units.targets[hmm[0], state, slot]
                if target == NO_ARC:
                    break
                score = token.score + transitions[hmm[1 + state], slot]
                _relax(s, marks, leaving if target == EXIT else tokens[target], score, token.graph, token.mark)
        if leaving.score > floor:
            _leave(s, marks, instance, leaving, frame, floor, ends)
        best = _DEAD
        for state in range(size):
            tokens[state].score += scores[hmm[1 + state]]
            best = max(best, tokens[state].score)
        new.ids[count, 0], new.ids[count, 1], new.best[count] = instance, old.ids[i, 1], best
        s.slots.instance_slots[instance] = count
        count, top = count + 1, max(top, best)
    s.used[_ACTIVE] = count
    return float(top)


@inner
def _enter(s: _Search, marks: Array, new: _Active, scores: Array, top: float, beam: float) -> float:
    """Move the tokens that wait at junctions into HMMs. Returns the best score of the frame."""
    graph, loudest = s.graph, _DEAD
    for score in scores:
        loudest = max(loudest, score)
    for j in range(1, s.used[_JUNCTIONS]):
        junction, token = s.junctions[j], s.waiting[j]
        s.slots.junction_slots[junction] = -1
        for instance in range(graph.first_instance[junction], graph.first_instance[junction + 1]):
            weight = graph.instances[instance].weight
            if token.score + weight + loudest <= top - beam:
                continue
            hmm = graph.hmms[graph.instances[instance].hmm]
            for state in range(graph.units.size[hmm[0]]):
                score = token.score + weight + scores[hmm[1 + state]] + graph.units.entry[hmm[0], state]
                if score <= top - beam:
                    continue
                slot = s.slots.instance_slots[instance]
                if slot < 0:
                    slot = s.used[_ACTIVE]
                    if slot == len(new.best) - 1:
                        continue
                    s.slots.instance_slots[instance], s.used[_ACTIVE] = slot, slot + 1
                    new.ids[slot, 0], new.ids[slot, 1] = instance, graph.instances[instance].hmm
                    new.best[slot] = _DEAD
                    for other in range(graph.units.size[hmm[0]]):
                        new.tokens[slot, other].score = _DEAD
                _relax(s, marks, new.tokens[slot, state], score, token.graph + weight, token.mark)
                new.best[slot], top = max(new.best[slot], score), max(top, score)
    s.used[_JUNCTIONS] = 1
    return top


@inner
def _narrowed(best: Array, top: float, beam: float, most: int, histogram: Array) -> float:
    """The beam that keeps about `most` of the instances."""
    if len(best) <= most:
        return beam
    histogram[:] = 0
    for score in best:
        histogram[int(min((top - score) / beam, 1.0) * _BINS)] += 1
    for step in range(_BINS):
        most -= histogram[step]
        if most <= 0:
            return beam * (step + 1) / _BINS
    return beam


@kernel
def _active(room: int, states: int) -> _Active:
    return _Active(np.empty((room, 2), np.int32), np.empty(room, np.float32), np.zeros((room, states), _TOKEN))


@kernel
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

    Returns the marks, the mark of the best path, and the sum at each frame of what was taken off
    the scores to keep them near zero.
    """
    frames, room = len(scores), min(len(graph.instances), 8 * max_active + 4096) + 1
    old, new = _active(room, graph.hmms.shape[1] - 1), _active(room, graph.hmms.shape[1] - 1)
    used = np.array([1, 0, 1])
    s = _Search(graph, slots, word_of, np.empty(2 * room, np.int32), np.zeros(2 * room, _TOKEN), used, lattice_beam)
    marks, taken = np.empty(64 * room, MARK), np.zeros(frames + 1, np.float64)
    row, histogram = np.zeros(scores.shape[1], np.float32), np.empty(_BINS + 1, np.int64)
    moves = np.zeros(transitions.shape[1:], np.float32)
    marks[0].pron, marks[0].word, marks[0].frame, marks[0].acoustic = -1, -1, 0, 0.0
    _leave(s, marks, 0, s.waiting[0], 0, -np.inf, False)
    s.waiting[0].score = _DEAD
    top, width, fallback = 0.0, beam, 0

    for t in range(frames + 1):
        marks, last = grown(marks, used[_MARKS] + 16 * room), t == frames
        if last:
            for i in range(used[_ACTIVE]):
                for state in range(graph.units.size[graph.hmms[old.ids[i, 1], 0]]):
                    if old.tokens[i, state].score >= top - 1e-3:
                        fallback = old.tokens[i, state].mark
        else:
            taken[t + 1] = taken[t] + top
            for pdf in range(len(row)):
                row[pdf] = scores[t, pdf] * np.float32(scale) + ahead[t, pdf] - np.float32(top)
        for pdf in range(len(row) if t else 0):
            for slot in range(moves.shape[1]):
                moves[pdf, slot] = transitions[modes[t - 1], pdf, slot] - ahead[t - 1, pdf]
        floor = -np.inf if last else top - width
        top = _advance(s, marks, old, new, moves, row, t, floor, last)
        top = _enter(s, marks, new, row, top, min(beam, width + 0.5))
        old, new = new, old
        if top == -np.inf:
            break
        width = _narrowed(old.best[: used[_ACTIVE]], top, beam, max_active, histogram)

    for i in range(used[_ACTIVE]):
        slots.instance_slots[old.ids[i, 0]] = -1
    return marks[: used[_MARKS]], s.waiting[0].mark if s.waiting[0].score > _DEAD else fallback, taken
