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

_RUN = np.dtype(
    [("token", "u4"), ("score", "f4"), ("first", "i4"), ("size", "i4"), ("place", "i4"), ("pron", "i4"),
     ("state", "u4")]
)  # fmt: skip
"""A token, and `size` consecutive links or instances from `first` that it may take. `place` is that of the first among
the candidates. A leaving token has finished `pron`, unless that is -1; a waiting token would enter at `state`."""
_EXIT = np.dtype([("run", "u4"), ("link", "u4"), ("score", "f4")])
_ENTRY = np.dtype([("run", "u4"), ("instance", "u4"), ("score", "f4"), ("total", "f4")])
"""The token would have `total` in the instance, which is `score` above the edge of the beam."""
_CANDIDATES_AT_ONCE = 1024  # few enough to stay in the processor's cache
_INSTANCES_A_LINE = 4  # of that cache


class Passage(NamedTuple):
    """The tokens that are between two HMMs, and their candidate ways on."""

    leaving: Array
    """(room,) the token at the end of each active HMM."""
    alive: Array
    """Which of those are inside the beam."""
    waiting: Array
    """A token for each active junction. The first is for the utterance's end."""
    waiting_at: Array
    runs: Array
    run_of: Array
    exits: Array
    entries: Array
    chosen: Array
    """Which of the exits, or of the entries, are inside the beam."""

    @staticmethod
    def of(room: int, slots: Workspace) -> "Passage":
        waiting, candidates = 2 * room + 1, _CANDIDATES_AT_ONCE + slots.most_ways_on
        return Passage(
            leaving=np.empty(room, TOKEN),
            alive=np.empty(room, np.uint32),
            waiting=np.empty(waiting, TOKEN),
            waiting_at=np.empty(waiting, np.uint32),
            runs=np.empty(waiting * slots.entry_counts.max(), _RUN),
            run_of=np.empty(candidates, np.uint32),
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
def _choose_above(floor: Any, records: Array, count: int, chosen: Array) -> int:
    """List which of the first `count` records have a score above `floor`. Returns how many do."""
    kept = np.uint64(0)  # unsigned indices need no test for counting from the end
    for at in range(count):
        chosen[kept] = at
        kept += np.uint64(records[at].score > floor)
    return np.int64(kept).item()


@step
def _lay_out(runs: Array, first: int, stop: int, run_of: Array) -> tuple[int, int]:
    """Give the runs from `first` consecutive places among the candidates, while there is room.

    Returns the next run, and how many candidates there are. `run_of` holds each run's number at its first place, and
    0 elsewhere. So one flat loop can visit all candidates, where a loop for each run would end unpredictably.
    """
    for place in range(len(run_of)):
        run_of[place] = 0
    count = 0
    for at in range(first, stop):
        run = runs[np.uint32(at)]
        if count + run.size >= len(run_of):
            return at, count
        run_of[np.uint32(count)], run.place = at, count
        count += run.size
    return stop, count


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
    done, runs = 0, _list_runs_of_links(graph, passage, active, limits.floor)
    while done < runs:
        done, count = _lay_out(passage.runs, done, runs, passage.run_of)
        _score_exits(graph, passage, count)
        count = _choose_above(limits.floor, passage.exits, count, passage.chosen)
        _look_into_junctions(graph, slots, passage, count, limits)
        count = _choose_above(DEAD if limits.ends else limits.entry_floor, passage.exits, count, passage.chosen)
        _take_exits(graph, slots, passage, pointers, word_of, count)


@step
def _list_runs_of_links(graph: HmmGraph, passage: Passage, active: Array, floor: float) -> int:
    """One for each leaving token above `floor`. Returns how many there are."""
    count = _choose_above(floor, passage.leaving, len(active), passage.alive)
    for at in range(count):
        token, run = passage.alive[at], passage.runs[at]
        instance = active[token].instance
        first_link, stop_link = graph.instances[instance].first_link, graph.instances[instance + 1].first_link
        run.token, run.score, run.pron = token, passage.leaving[token].score, graph.instances[instance].pron
        run.first, run.size = first_link, stop_link - first_link
    return count


@step
def _score_exits(graph: HmmGraph, passage: Passage, count: int) -> None:
    number = np.uint32(0)
    for at in range(count):
        number = max(number, passage.run_of[at])
        run, way = passage.runs[number], passage.exits[at]
        link = np.uint32(run.first + at - run.place)
        way.run, way.link, way.score = number, link, run.score + graph.links[link].weight


@step
def _look_into_junctions(graph: HmmGraph, slots: Workspace, passage: Passage, count: int, limits: Limits) -> None:
    """Move the chosen exits to the front, each with the most that it can score in the next HMM."""
    for at in range(count):
        way = passage.exits[passage.chosen[at]]
        run, link, score = way.run, way.link, way.score
        number = graph.links[link].junction
        if not limits.ends:
            junction = slots.junctions[np.uint32(max(number, 0))]
            score = score + junction.weight + limits.loudest[junction.phone]
        moved = passage.exits[at]
        moved.run, moved.link, moved.score = run, link, either((number == END) == limits.ends, score, DEAD)


@step
def _take_exits(
    graph: HmmGraph, slots: Workspace, passage: Passage, pointers: Pointers, word_of: Array, count: int
) -> None:
    progress = pointers.progress
    for at in range(count):
        if progress.waiting == len(passage.waiting) or progress.pointers == len(pointers.made):
            return
        way = passage.exits[passage.chosen[at]]
        run, link = passage.runs[way.run], graph.links[way.link]
        token = read(passage.leaving[run.token])
        if run.pron >= 0:  # one back-pointer serves all of the token's exits
            token, run.pron = end_word(pointers, token, run.pron, word_of), -1
            write(passage.leaving[run.token], token)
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
    done, runs = 0, _list_runs_of_instances(graph, slots, passage, pointers.progress.waiting)
    while done < runs:
        done, count = _lay_out(passage.runs, done, runs, passage.run_of)
        top = _score_entries(graph, passage, scores, count, top, width)
        count = _choose_above(np.float32(0), passage.entries, count, passage.chosen)
        _take_entries(graph, slots, passage, pointers, new, count)
    pointers.progress.waiting = 1
    return top


@step
def _list_runs_of_instances(graph: HmmGraph, slots: Workspace, passage: Passage, waiting: int) -> int:
    """One for each waiting token and each state at which its unit can be entered. Returns how many there are."""
    count = 0
    for token in range(1, waiting):
        number = passage.waiting_at[token]
        junction = slots.junctions[number]
        first, stop, unit = junction.first_instance, slots.junctions[number + 1].first_instance, junction.unit
        junction.slot = -1
        for entry in range(slots.entry_counts[unit]):
            run, state = passage.runs[np.uint32(count)], slots.entry_states[unit, entry]
            run.first, run.size, run.token, run.state = first, stop - first, token, state
            run.score = passage.waiting[token].score + graph.units.entry[unit, state]
            count += 1
    return count


@step
def _score_entries(graph: HmmGraph, passage: Passage, scores: Array, count: int, top: Any, width: Any) -> float:
    """Returns the best score so far."""
    number = np.uint32(0)
    for at in range(count):
        number = max(number, passage.run_of[at])
        run, way = passage.runs[number], passage.entries[at]
        instance = np.uint32(run.first + at - run.place)
        pdf = graph.hmms[np.uint32(graph.instances[instance].hmm), np.uint32(HMM_PDFS + run.state)]
        total = run.score + graph.instances[instance].weight + scores[np.uint32(pdf)]
        way.run, way.instance, way.total, way.score = number, instance, total, total - (top - width)
        top = max(top, total)
    return top


@step
def _take_entries(
    graph: HmmGraph, slots: Workspace, passage: Passage, pointers: Pointers, new: Hmms, count: int
) -> None:
    for at in range(count):
        prefetch(slots.instance_slots, passage.entries[passage.chosen[at]].instance)
    progress = pointers.progress
    for at in range(count):
        way = passage.entries[passage.chosen[at]]
        run, instance = passage.runs[way.run], graph.instances[way.instance]
        if slots.instance_slots[way.instance] < 0:
            if progress.active == len(new.active):
                continue
            slots.instance_slots[way.instance] = progress.active
            _activate(new, progress.active, way.instance, instance.hmm)
            progress.active += 1
            prefetch(graph.links, instance.first_link)
        slot, token = np.uint32(slots.instance_slots[way.instance]), read(passage.waiting[run.token])
        offered = Token(way.total, token.graph + instance.weight, token.pointer, token.word)
        offer(pointers, new.tokens[slot, run.state], offered)
        new.active[slot].best = max(new.active[slot].best, way.total)


@step
def _activate(hmms: Hmms, slot: int, instance: int, hmm: int) -> None:
    hmms.active[slot].instance, hmms.active[slot].hmm, hmms.active[slot].best = instance, hmm, DEAD
    for state in range(hmms.tokens.shape[1]):
        hmms.tokens[slot, state].score = DEAD
