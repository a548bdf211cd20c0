"""From HMMs to single states, for the small graphs that the trellis searches."""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.units import EXIT, NO_ARC
from asrkit.base.arrays import Array
from asrkit.base.compiled import inner, kernel
from asrkit.search.hmm_graph import END, HmmGraph

STATE = np.dtype([("pdf", "i4"), ("place", "i4"), ("pron", "i4"), ("first_arc", "i4")])
"""`place` is the state's number in its topology; `pron` ends with its HMM, or is -1."""
ARC = np.dtype([("target", "i4"), ("slot", "i2"), ("exits", "i2"), ("graph", "f4"), ("entry", "f4")])
"""Besides the model's probability for `slot`, an arc pays the `graph` weight, which is scaled, and
the `entry` weight of its target's topology, which is not. `exits` marks the end of a unit."""


class StateGraph(NamedTuple):
    """The arcs before those of state 0 are the ways to start. An arc to END finishes."""

    states: Array
    """(states + 1,) STATE"""
    arcs: Array


@inner
def _put(arcs: Array, at: int, target: int, slot: int, exits: int, graph: float, entry: float) -> int:
    if at < len(arcs):
        arc = arcs[at]
        arc.target, arc.slot, arc.exits, arc.graph, arc.entry = target, slot, exits, graph, entry
    return at + 1


@inner
def _leave(graph: HmmGraph, first_state: Array, instance: int, slot: int, arcs: Array, at: int) -> int:
    for index in range(graph.instances[instance].first_link, graph.instances[instance + 1].first_link):
        link = graph.links[index]
        if link.junction == END:
            at = _put(arcs, at, END, slot, 1, link.weight, 0.0)
            continue
        for following in range(graph.first_instance[link.junction], graph.first_instance[link.junction + 1]):
            unit, weight = graph.hmms[graph.instances[following].hmm, 0], graph.instances[following].weight
            for place in range(graph.units.size[unit]):
                entry = graph.units.entry[unit, place]
                if entry > -np.inf:
                    at = _put(arcs, at, first_state[following] + place, slot, 1, link.weight + weight, entry)
    return at


@kernel
def flatten(graph: HmmGraph) -> StateGraph:
    count = len(graph.instances) - 1
    first_state = np.zeros(count + 1, np.int64)
    for i in range(1, count):
        first_state[i + 1] = first_state[i] + graph.units.size[graph.hmms[graph.instances[i].hmm, 0]]
    states, at = np.empty(first_state[count] + 1, STATE), 0
    for _ in range(2):  # the first round only counts the arcs
        arcs = np.empty(at, ARC)
        at = _leave(graph, first_state, 0, 0, arcs, 0)
        for i in range(1, count):
            hmm = graph.hmms[graph.instances[i].hmm]
            for place in range(graph.units.size[hmm[0]]):
                state = states[first_state[i] + place]
                state.pdf, state.place = hmm[1 + place], place
                state.pron, state.first_arc = graph.instances[i].pron, at
                for slot, target in enumerate(graph.units.targets[hmm[0], place]):
                    if target == EXIT:
                        at = _leave(graph, first_state, i, slot, arcs, at)
                    elif target != NO_ARC:
                        at = _put(arcs, at, first_state[i] + target, slot, 0, 0.0, 0.0)
    states[-1].first_arc = at
    return StateGraph(states, arcs)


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
