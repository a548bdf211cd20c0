"""The second half of the decoder's work at a frame: tokens leave their HMMs for junctions, and enter the next HMMs.

Most ways on fall outside the beam, and which ones is hard to predict. So each step lists its candidates with their
scores, picks those above a floor, and only then acts on them. The first two loops have no branch that depends on a
score, which lets the processor fetch many parts of the graph at once.
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import either, step
from asrkit.base.kernels.lanes import prefetch
from asrkit.search.decoding.tokens import DEAD, TOKEN, Hmms, Pointers, Token, end_word, offer, read, write
from asrkit.search.decoding.workspace import Workspace
from asrkit.search.graphs.hmms import END, HMM_PDFS, HmmGraph

_EXIT = np.dtype([("token", "u4"), ("link", "u4"), ("score", "f4")])
"""A leaving token on one of its links."""
_ENTRY = np.dtype([("token", "u4"), ("instance", "u4"), ("state", "u4"), ("score", "f4"), ("total", "f4")])
"""A waiting token in a state that it may enter. It would have `total`, which is `score` above the edge of the beam."""
_CANDIDATES_AT_ONCE = 1024  # few enough to stay in the processor's cache
_INSTANCES_A_LINE = 4  # of that cache


class Passage(NamedTuple):
    """The tokens that are between two HMMs, and their candidate ways on."""

    leaving: Array
    """(room,) the token at the end of each active HMM."""
    endings: Array
    """(room,) the pronunciation that each of those has finished, until that has a back-pointer; or else -1."""
    alive: Array
    """Which of those are inside the beam."""
    waiting: Array
    """A token for each active junction. The first is for the utterance's end."""
    waiting_at: Array
    exits: Array
    entries: Array
    chosen: Array
    """Which of the exits, or of the entries, are inside the beam."""

    @staticmethod
    def of(room: int, slots: Workspace) -> "Passage":
        candidates = _CANDIDATES_AT_ONCE + slots.most_ways_on
        return Passage(
            leaving=np.empty(room, TOKEN),
            endings=np.empty(room, np.int32),
            alive=np.empty(room, np.uint32),
            waiting=np.empty(2 * room + 1, TOKEN),
            waiting_at=np.empty(2 * room + 1, np.uint32),
            exits=np.empty(candidates, _EXIT),
            entries=np.empty(candidates, _ENTRY),
            chosen=np.empty(candidates, np.uint32),
        )


class Limits(NamedTuple):
    """What a token must reach to leave its HMM."""

    floor: float
    entry_floor: float
    """For its score in the next HMM, which is at most that of the junction's best instance and best pdf."""
    loudest: Array
    """(phones,) the best score at this frame of the pdfs that each may begin with."""
    ends: bool
    """Whether the frames are over. Then, and only then, tokens go to the utterance's end."""


@step
def _choose_above(floor: float, records: Array, count: int, chosen: Array) -> int:
    """List which of the first `count` records have a score above `floor`. Returns how many do."""
    kept = np.uint64(0)  # unsigned indices need no test for counting from the end
    for at in range(count):
        chosen[kept] = at
        kept += np.uint64(records[at].score > floor)
    return np.int64(kept).item()


@step
def leave(
    graph: HmmGraph,
    slots: Workspace,
    passage: Passage,
    pointers: Pointers,
    active: Array,
    word_of: Array,
    limits: Limits,
) -> None:
    """Pass the tokens at the ends of the `active` HMMs to junctions, with back-pointers at the ends of words."""
    done, alive = 0, _choose_above(limits.floor, passage.leaving, len(active), passage.alive)
    while done < alive:
        done, count = _list_exits(graph, passage, active, done, alive)
        count = _choose_above(limits.floor, passage.exits, count, passage.chosen)
        _look_into_junctions(graph, slots, passage, count, limits)
        count = _choose_above(DEAD if limits.ends else limits.entry_floor, passage.exits, count, passage.chosen)
        _take_exits(graph, slots, passage, pointers, word_of, count)


@step
def _list_exits(graph: HmmGraph, passage: Passage, active: Array, first: int, stop: int) -> tuple[int, int]:
    """For the living tokens from `first`, while there is room. Returns the next token, and how many exits there are."""
    count = 0
    for at in range(first, stop):
        token = passage.alive[np.uint32(at)]
        instance = active[token].instance
        first_link, stop_link = graph.instances[instance].first_link, graph.instances[instance + 1].first_link
        if count + stop_link - first_link > len(passage.exits):
            return at, count
        passage.endings[token] = graph.instances[instance].pron
        score = passage.leaving[token].score
        for link in range(first_link, stop_link):
            way = passage.exits[np.uint32(count)]
            way.token, way.link, way.score = token, link, score + graph.links[np.uint32(link)].weight
            count += 1
    return stop, count


@step
def _look_into_junctions(graph: HmmGraph, slots: Workspace, passage: Passage, count: int, limits: Limits) -> None:
    """Move the chosen exits to the front, each with the most that it can score in the next HMM."""
    for at in range(count):
        way = passage.exits[passage.chosen[at]]
        token, link, score = way.token, way.link, way.score
        number = graph.links[link].junction
        if not limits.ends:
            junction = slots.junctions[np.uint32(max(number, 0))]
            score = score + junction.weight + limits.loudest[junction.phone]
        moved = passage.exits[at]
        moved.token, moved.link, moved.score = token, link, either((number == END) == limits.ends, score, DEAD)


@step
def _take_exits(
    graph: HmmGraph, slots: Workspace, passage: Passage, pointers: Pointers, word_of: Array, count: int
) -> None:
    progress = pointers.progress
    for at in range(count):
        if progress.waiting == len(passage.waiting) or progress.pointers == len(pointers.made):
            return
        way = passage.exits[passage.chosen[at]]
        token, link = read(passage.leaving[way.token]), graph.links[way.link]
        if passage.endings[way.token] >= 0:  # one back-pointer serves all of the token's exits
            token = end_word(pointers, token, passage.endings[way.token], word_of)
            write(passage.leaving[way.token], token)
            passage.endings[way.token] = -1
        place = 0 if link.junction == END else _waiting_place(graph, slots, passage, progress, link.junction)
        offered = Token(token.score + link.weight, token.graph + link.weight, token.pointer, token.word)
        offer(pointers, passage.waiting[np.uint32(place)], offered)


@step
def _waiting_place(graph: HmmGraph, slots: Workspace, passage: Passage, progress: Any, number: int) -> int:
    """A junction's place among the waiting tokens. If it has none, it gets the next free one."""
    junction, free = slots.junctions[np.uint32(number)], np.uint32(progress.waiting)
    prefetch(graph.instances, junction.first_instance)
    prefetch(graph.instances, junction.first_instance + _INSTANCES_A_LINE)
    passage.waiting[free].score, passage.waiting_at[free] = DEAD, number
    is_new = junction.slot < 0
    junction.slot = either(is_new, free, junction.slot)
    progress.waiting += is_new
    return junction.slot


@step
def enter(
    graph: HmmGraph,
    slots: Workspace,
    passage: Passage,
    pointers: Pointers,
    new: Hmms,
    scores: Array,
    top: Any,
    width: Any,
) -> float:
    """Move the tokens that wait at junctions into HMMs, if they are within `width` of `top`. Returns the new best."""
    done, waiting = 1, pointers.progress.waiting
    while done < waiting:
        done, count, top = _list_entries(graph, slots, passage, scores, done, waiting, top, width)
        count = _choose_above(np.float32(0), passage.entries, count, passage.chosen)
        _take_entries(graph, slots, passage, pointers, new, count)
    pointers.progress.waiting = 1
    return top


@step
def _list_entries(
    graph: HmmGraph, slots: Workspace, passage: Passage, scores: Array, first: int, stop: int, top: Any, width: Any
) -> tuple[int, int, float]:
    """Like `_list_exits`, for the waiting tokens. It also returns the best score so far."""
    count = 0
    for at in range(first, stop):
        number = passage.waiting_at[np.uint32(at)]
        junction, stop_instance = slots.junctions[number], slots.junctions[number + 1].first_instance
        first_instance, unit = junction.first_instance, junction.unit
        if count + np.int64(stop_instance - first_instance) * slots.states.shape[1] > len(passage.entries):
            return at, count, top
        junction.slot = -1
        for state in range(slots.last_entry[unit] + 1):
            at_entry = passage.waiting[np.uint32(at)].score + graph.units.entry[unit, state]
            if at_entry == DEAD:
                continue
            for instance in range(first_instance, stop_instance):
                hmm, weight = np.uint32(graph.instances[instance].hmm), graph.instances[instance].weight
                total = at_entry + weight + scores[np.uint32(graph.hmms[hmm, HMM_PDFS + state])]
                way = passage.entries[np.uint32(count)]
                way.token, way.instance, way.state = at, instance, state
                way.total, way.score = total, total - (top - width)
                top = max(top, total)
                count += 1
    return stop, count, top


@step
def _take_entries(
    graph: HmmGraph, slots: Workspace, passage: Passage, pointers: Pointers, new: Hmms, count: int
) -> None:
    for at in range(count):
        prefetch(slots.instance_slots, passage.entries[passage.chosen[at]].instance)
    progress = pointers.progress
    for at in range(count):
        way = passage.entries[passage.chosen[at]]
        instance, token = graph.instances[way.instance], read(passage.waiting[way.token])
        if slots.instance_slots[way.instance] < 0:
            if progress.active == len(new.active):
                continue
            slots.instance_slots[way.instance] = progress.active
            _activate(new, np.uint32(progress.active), way.instance, instance.hmm)
            progress.active += 1
            prefetch(graph.links, instance.first_link)
        slot = np.uint32(slots.instance_slots[way.instance])
        offered = Token(way.total, token.graph + instance.weight, token.pointer, token.word)
        offer(pointers, new.tokens[slot, way.state], offered)
        new.active[slot].best = max(new.active[slot].best, way.total)


@step
def _activate(hmms: Hmms, slot: int, instance: int, hmm: int) -> None:
    hmms.active[slot].instance, hmms.active[slot].hmm, hmms.active[slot].best = instance, hmm, DEAD
    for state in range(hmms.tokens.shape[1]):
        hmms.tokens[slot, state].score = DEAD
