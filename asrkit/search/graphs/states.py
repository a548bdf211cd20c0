"""From HMMs to single states, for the small graphs that the trellis searches."""

from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, MOST_ARCS, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import brief, step
from asrkit.search.graphs.hmms import END, HMM_PDFS, HMM_UNIT, HmmGraph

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


def flatten(graph: HmmGraph) -> StateGraph:
    first_state = np.empty(len(graph.instances), np.int64)
    states = np.empty(_number_states(graph, first_state) + 1, STATE)
    arcs = np.empty(3 * len(states) + 2 * len(graph.links), ARC)
    count = _write_states(graph, first_state, states, arcs)
    if count > len(arcs):
        arcs = np.empty(count, ARC)
        _write_states(graph, first_state, states, arcs)
    return StateGraph(states, arcs[:count])


@brief
def _number_states(graph: HmmGraph, first_state: Array) -> int:
    """Fill in where each instance's states begin. Returns how many there are in all."""
    count = 0
    for instance in range(1, len(graph.instances) - 1):
        first_state[instance] = count
        count += graph.units.size[graph.hmms[graph.instances[instance].hmm, HMM_UNIT]]
    return count


@brief
def _write_states(graph: HmmGraph, first_state: Array, states: Array, arcs: Array) -> int:
    """Returns how many arcs there are. Those past the end of `arcs` are only counted."""
    at = _put_exits(graph, first_state, 0, 0, arcs, 0)
    for instance in range(1, len(graph.instances) - 1):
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
