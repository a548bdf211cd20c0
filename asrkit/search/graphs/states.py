"""From HMMs to single states, for the small graphs that the trellis searches."""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import in_place, step
from asrkit.search.graphs.hmms import END, HMM_PDFS, HMM_UNIT, NO_HMM, HmmGraph

STATE = np.dtype([("pdf", "i4"), ("place", "i4"), ("pron", "i4"), ("first_arc", "i4")])
"""`place` is the state's number in its topology; `pron` ends with its HMM, or is -1."""
ARC = np.dtype([("target", "i4"), ("slot", "i2"), ("exits", "i2"), ("graph", "f4"), ("entry", "f4")])
"""Besides the model's probability for `slot`, an arc pays the `graph` weight, which is scaled, and
the `entry` weight of its target's topology, which is not. `exits` marks the end of a unit."""
_FREE: Any = np.float32(0)


class StateGraph(NamedTuple):
    """The arcs before those of state 0 are the ways to start. An arc to END finishes."""

    states: Array
    """(states + 1,) STATE"""
    arcs: Array


class StateGraphs(NamedTuple):
    """Several graphs end to end. Each numbers its own states and arcs from 0."""

    states: Array
    arcs: Array
    first_state: Array
    """(graphs + 1,)"""
    first_arc: Array

    def graph(self, at: int) -> StateGraph:
        states = self.states[self.first_state[at] : self.first_state[at + 1]]
        return StateGraph(states, self.arcs[self.first_arc[at] : self.first_arc[at + 1]])


def flatten(graph: HmmGraph) -> StateGraph:
    return flatten_all(graph).graph(0)


def flatten_all(graph: HmmGraph) -> StateGraphs:
    """A state graph for each of the starts of `graph`."""
    starts = np.append(0, 1 + np.flatnonzero(graph.instances["hmm"][1:] == NO_HMM))  # the last closes the last graph
    state_of = np.empty(len(graph.instances), np.int64)
    first_state, first_arc = np.zeros((2, len(starts)), np.int64)
    _number_states(graph, starts, state_of, first_state)
    states = np.empty(first_state[-1], STATE)
    made = StateGraphs(states, np.empty(3 * len(states) + 2 * len(graph.links), ARC), first_state, first_arc)
    _write_graphs(graph, starts, state_of, made)
    if first_arc[-1] > len(made.arcs):
        made = made._replace(arcs=np.empty(first_arc[-1], ARC))
        _write_graphs(graph, starts, state_of, made)
    return made._replace(arcs=made.arcs[: first_arc[-1]])


@in_place
def _number_states(graph: HmmGraph, starts: Array, state_of: Array, first_state: Array) -> None:
    """Fill in where each instance's states begin in its graph, and where each graph's begin."""
    for at in range(len(starts) - 1):
        count = 0
        for instance in range(starts[at] + 1, starts[at + 1]):
            state_of[instance] = count
            count += graph.units.size[graph.hmms[graph.instances[instance].hmm, HMM_UNIT]]
        first_state[at + 1] = first_state[at] + count + 1


@in_place
def _write_graphs(graph: HmmGraph, starts: Array, state_of: Array, made: StateGraphs) -> None:
    """Arcs past the end of `made.arcs` are only counted."""
    for at in range(len(starts) - 1):
        states, arcs = made.states[made.first_state[at] : made.first_state[at + 1]], made.arcs[made.first_arc[at] :]
        count = _write_states(graph, starts[at], starts[at + 1], state_of, states, arcs)
        made.first_arc[at + 1] = made.first_arc[at] + count


@step
def _write_states(graph: HmmGraph, start: int, stop: int, first_state: Array, states: Array, arcs: Array) -> int:
    """The graph of the instances from `start` to `stop`. Returns how many arcs it has."""
    at = _put_exits(graph, first_state, start, 0, arcs, 0)
    for instance in range(start + 1, stop):
        hmm = graph.instances[instance].hmm
        unit = graph.hmms[hmm, HMM_UNIT]
        for place in range(graph.units.size[unit]):
            state = states[first_state[instance] + place]
            state.pdf, state.place = graph.hmms[hmm, HMM_PDFS + place], place
            state.pron, state.first_arc = graph.instances[instance].pron, at
            for slot in range(MOST_ARCS):
                target = graph.units.targets[unit, place, slot]
                if target == EXIT:
                    at = _put_exits(graph, first_state, instance, slot, arcs, at)
                elif target != NO_ARC:
                    at = _put(arcs, at, first_state[instance] + target, slot, False, _FREE, _FREE)
    states[-1].first_arc = at
    return at


@step
def _put_exits(graph: HmmGraph, first_state: Array, instance: int, slot: int, arcs: Array, at: int) -> int:
    """An arc from the end of `instance` to every state that can come next."""
    for index in range(graph.instances[instance].first_link, graph.instances[instance + 1].first_link):
        link = graph.links[index]
        if link.junction == END:
            at = _put(arcs, at, END, slot, True, link.weight, _FREE)
            continue
        for following in range(graph.first_instance[link.junction], graph.first_instance[link.junction + 1]):
            unit = graph.hmms[graph.instances[following].hmm, HMM_UNIT]
            weight = link.weight + graph.instances[following].weight
            for place in range(graph.units.size[unit]):
                entry = graph.units.entry[unit, place]
                if entry > -np.inf:
                    at = _put(arcs, at, first_state[following] + place, slot, True, weight, entry)
    return at


@step
def _put(arcs: Array, at: int, target: int, slot: int, exits: bool, graph: float, entry: float) -> int:
    if at < len(arcs):
        arc = arcs[at]
        arc.target, arc.slot, arc.exits, arc.graph, arc.entry = target, slot, exits, graph, entry
    return at + 1


def chain(pdfs: Array, slots: Array) -> StateGraph:
    """The graph with one state for each frame: a fixed path, along which only the mode is free."""
    count = len(pdfs)
    states, arcs = np.zeros(count + 1, STATE), np.zeros(count + 1, ARC)
    states["pdf"][:-1], states["first_arc"] = pdfs, np.arange(1, count + 2)
    arcs["target"], arcs["slot"][1:] = np.append(np.arange(count), END), slots
    return StateGraph(states, arcs)


def fewest_frames(graph: StateGraph) -> int:
    """The length of the shortest path."""
    first, targets = graph.states["first_arc"].tolist(), graph.arcs["target"].tolist()
    frontier = set(targets[: first[0]]) - {END}
    seen, frames = set(frontier), 0
    while frontier and END not in frontier:
        frontier = {to for state in frontier for to in targets[first[state] : first[state + 1]]} - seen
        seen |= frontier
        frames += 1
    return frames
