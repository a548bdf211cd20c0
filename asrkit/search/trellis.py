"""The trellis, and Viterbi search through it: a state graph crossed with a chain of modes.

    P(states, modes, x) = prod_t p(x_t | s_t, m_t) P(s_t+1 | s_t, m_t) P(m_t+1 | m_t)

The product is never built: each frame takes the arcs within each mode, then the mode switches
within each state. A plain HMM is the case of one mode. A *cell* is a state that is alive at a
frame; cells more than `beam` below the frame's best are not continued.
"""

import sys
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import brief, either, in_place, step
from asrkit.base.kernels.lanes import LANES
from asrkit.search.graphs.hmms import END
from asrkit.search.graphs.states import StateGraph

_USUAL_CELLS = 64  # of a frame; room that is not used costs nothing, but growing means copying
_WIDEST_BEAM = 4000.0  # from which an unlimited one is narrowed
START = -1  # in place of a state
ARRIVAL = np.dtype([("score", "f8"), ("arc", "i4"), ("cell", "i4")], align=True)
"""The best way to a state in one mode, before the modes switch: by `arc`, from `cell` of the frame before."""


class Path(NamedTuple):
    score: float
    """Minus infinity where no path survived."""
    arcs: Array
    """(frames + 1,) the arc into each frame's state, then the arc to the end."""
    modes: Array


@step
def arcs_from(states: Array, state: int) -> range:
    return range(0 if state == START else states[state].first_arc, states[state + 1].first_arc)


@step
def largest_of(values: Array) -> float:
    largest = values[0]
    for at in range(1, len(values)):
        largest = max(largest, values[at])
    return largest


class Job(NamedTuple):
    first_frame: int
    frames: int
    graph_weight: float
    beam: float


class Frame(NamedTuple):
    """The cells of the latest frame, and the paths that are arriving at the next one."""

    states: Array
    """(cells,)"""
    scores: Array
    """(cells, modes)"""
    reached: Array
    """The states that paths are arriving at."""
    reached_at: Array
    """(states,) one past the latest frame at which each was reached."""
    arrivals: Array
    """(states, modes) ARRIVAL"""


def first_frame(graph: StateGraph, logs: Dynamics) -> Frame:
    """With the start as its only cell."""
    size, modes = len(graph.states), len(logs.mode_start)
    frame = Frame(
        states=np.empty(size, np.int32),
        scores=np.empty((size, modes)),
        reached=np.empty(size, np.uint32),
        reached_at=np.zeros(size, np.int32),
        arrivals=np.empty((size, modes), ARRIVAL),
    )
    frame.states[0], frame.scores[0] = START, logs.mode_start
    frame.arrivals["score"] = -np.inf
    return frame


def viterbi(
    graph: StateGraph,
    cache: ScoreCache,
    logs: Dynamics,
    graph_weight: float,
    beam: float,
    frames: range | None = None,
    most_cells: int = sys.maxsize,
) -> Path:
    """The best path of states and modes through `frames`, by default all. `logs` holds log probabilities.

    A search that would keep more than `most_cells` starts again with a narrower beam.
    """
    if frames is None:
        frames = range(cache.frames)
    size, length, frame = len(graph.states), len(frames), first_frame(graph, logs)
    job = Job(frames.start, length, float(graph_weight), float(beam))
    most_cells = max(most_cells, 16 * length + 2 * size)  # so that a narrow enough beam always fits
    history = np.empty((min(_USUAL_CELLS * length + 2 * size, most_cells), len(logs.mode_start)), ARRIVAL)
    t, first, stop = 0, 0, 1
    while t < length:
        if stop + size > most_cells:
            del history
            return viterbi(graph, cache, logs, graph_weight, min(beam, _WIDEST_BEAM) / 2, frames, most_cells)
        if stop + size > len(history):
            history = _with_more_room(history, stop + size, most_cells)
        t, first, stop = advance(graph, cache, logs, job, frame, history, t, first, stop)
    arcs, path_modes = np.zeros(length + 1, np.int32), np.zeros(length, np.int32)
    score = trace_back(graph, logs, job.graph_weight, frame, history, first, stop, arcs, path_modes)
    return Path(score, arcs, path_modes)


def _with_more_room(history: Array, needed: int, most_cells: int) -> Array:
    """Once it is large it gets all the room that it may have, so that two large copies never exist together."""
    larger = np.empty((most_cells if needed > most_cells // 8 else 2 * needed, history.shape[1]), ARRIVAL)
    larger[: len(history)] = history
    return larger


@in_place
def advance(
    graph: StateGraph,
    cache: ScoreCache,
    logs: Dynamics,
    job: Job,
    frame: Frame,
    history: Array,
    t: int,
    first: int,
    stop: int,
) -> tuple[int, int, int]:
    """Go on from the cells `first` to `stop` of the frame before `t`, while `history` has room."""
    modes = len(logs.mode_start)
    while t < job.frames and stop + len(graph.states) <= len(history):
        if modes == 1:  # given as a constant, it lets the compiler drop the loops over modes
            count = _take_arcs(graph, logs.transitions, job.graph_weight, frame, t, first, stop, 1)
            for at in range(count):
                frame.scores[at, 0] = frame.arrivals[frame.reached[at], 0].score
        else:
            count = _take_arcs(graph, logs.transitions, job.graph_weight, frame, t, first, stop, modes)
            for at in range(count):
                _switch_modes(frame.arrivals[frame.reached[at]], logs.mode_switch, t > 0, frame.scores[at])
        best = _add_emissions(graph.states, cache, job.first_frame + t, frame, count)
        t += 1
        floor = best - job.beam if t < job.frames else -np.inf
        if modes == 1:
            kept = _keep_above(floor, frame, count, history[stop:], 1)
        else:
            kept = _keep_above(floor, frame, count, history[stop:], modes)
        first, stop = stop, stop + kept
    return t, first, stop


@step
def _take_arcs(
    graph: StateGraph, transitions: Array, graph_weight: float, frame: Frame, t: int, first: int, stop: int, modes: int
) -> int:
    """Find the best arrival at each state, within each mode. Returns how many states are reached."""
    count = np.uint64(0)  # unsigned indices need no test for counting from the end
    for cell in range(stop - first):
        state = frame.states[cell]
        pdf = np.uint32(graph.states[state].pdf if t else 0)
        for index in arcs_from(graph.states, state):
            arc = graph.arcs[np.uint32(index)]
            if arc.target == END:
                continue
            target, slot = np.uint32(arc.target), np.uint16(arc.slot)
            frame.reached[count] = target
            count += np.uint64(frame.reached_at[target] <= t)
            frame.reached_at[target] = t + 1
            weight = graph_weight * arc.graph + arc.entry
            for mode in range(modes):
                score = frame.scores[cell, mode] + weight + (transitions[mode, pdf, slot] if t else 0.0)
                arrival = frame.arrivals[target, mode]
                wins = score > arrival.score
                arrival.score = max(arrival.score, score)
                arrival.arc = either(wins, index, arrival.arc)
                arrival.cell = either(wins, first + cell, arrival.cell)
    return np.int64(count).item()


@step
def _switch_modes(arrivals: Array, switch: Array, may_switch: bool, scores: Array) -> None:
    """Only the best scores are found here. Which mode each came from matters on the best path alone."""
    for mode in range(len(scores)):
        best = arrivals[mode].score
        if may_switch:
            best = -np.inf
            for old in range(len(scores)):
                best = max(best, arrivals[old].score + switch[old, mode])
        scores[mode] = best


@step
def _add_emissions(states: Array, cache: ScoreCache, heard: int, frame: Frame, count: int) -> float:
    """Add the scores of the cache's frame `heard` to those of the states reached. Returns the best."""
    modes, lane, best = frame.scores.shape[1], heard % LANES, -np.inf
    for at in range(count):
        place, scores = score_place(cache, heard, states[frame.reached[at]].pdf), frame.scores[at]
        scores[0] += cache.scores[np.uint32(place), lane]
        best = max(best, scores[0])
        for mode in range(1, modes):
            scores[mode] += cache.scores[np.uint32(place + mode), lane]
            best = max(best, scores[mode])
    return best


@step
def _keep_above(floor: float, frame: Frame, count: int, history: Array, modes: int) -> int:
    """Make cells of the states reached above `floor`, and clear all arrivals. Returns how many cells there are.

    A cell's modes live and die together: one that cannot be switched to could never return.
    """
    cell = 0
    for at in range(count):
        state, is_alive = frame.reached[at], False
        frame.states[cell] = state
        for mode in range(modes):
            is_alive |= frame.scores[at, mode] > floor
            frame.scores[cell, mode] = frame.scores[at, mode]
            history[cell, mode] = frame.arrivals[state, mode]
            frame.arrivals[state, mode].score = -np.inf
        cell += is_alive
    return cell


@brief
def trace_back(
    graph: StateGraph,
    logs: Dynamics,
    graph_weight: float,
    frame: Frame,
    history: Array,
    first: int,
    stop: int,
    arcs: Array,
    path_modes: Array,
) -> float:
    """Fill in the best path that ends from the last frame's cells, and return its score."""
    best, cell, mode = -np.inf, 0, 0
    for at in range(stop - first):
        state = frame.states[at]
        for index in arcs_from(graph.states, state):
            arc = graph.arcs[index]
            if arc.target != END or state == START:
                continue
            for last_mode in range(len(logs.mode_start)):
                move = logs.transitions[last_mode, graph.states[state].pdf, arc.slot]
                score = frame.scores[at, last_mode] + move + graph_weight * arc.graph
                if score > best:
                    best, arcs[-1], cell, mode = score, index, first + at, last_mode
    if best > -np.inf:
        for t in range(len(path_modes) - 1, -1, -1):
            path_modes[t] = mode
            if t:
                mode = _mode_before(history[cell], logs.mode_switch, mode)
            arcs[t], cell = history[cell, mode].arc, history[cell, mode].cell
    return best


@step
def _mode_before(arrivals: Array, switch: Array, mode: int) -> int:
    best = 0
    for old in range(1, len(arrivals)):
        if arrivals[old].score + switch[old, mode] > arrivals[best].score + switch[best, mode]:
            best = old
    return best
