"""Viterbi and forward-backward over a state graph crossed with a chain of modes.

    P(states, modes, x) = prod_t p(x_t | s_t, m_t) P(s_t+1 | s_t, m_t) P(m_t+1 | m_t)

The product is never built: each frame takes the arcs within each mode, then the mode switches
within each state. A plain HMM is the case of one mode. A *cell* is a state that is alive at a
frame; cells more than `beam` below the frame's best are not continued.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array
from asrkit.base.in_place import FULL, brief, either, in_place, step, with_room
from asrkit.base.lanes import LANES
from asrkit.search.hmm_graph import END
from asrkit.search.state_graph import StateGraph

_LEAST_SHARE = 1e-4  # occupations below it are left out of the result
_LEAST_ALPHA = 1e-280  # a mode further behind is dropped, or its beta would overflow if it caught up
_LEAST_TOTAL = 1e-250
_NEGLIGIBLE = 1e-9
_WIDEST_BEAM = 4000.0  # from which an unlimited one is narrowed
_START = -1  # in place of a state
ARRIVAL = np.dtype([("score", "f8"), ("arc", "i4"), ("cell", "i4")], align=True)
"""The best way to a state in one mode, before the modes switch: by `arc`, from `cell` of the frame before."""


class Path(NamedTuple):
    score: float
    """Minus infinity where no path survived."""
    arcs: Array
    """(frames + 1,) the arc into each frame's state, then the arc to the end."""
    modes: Array


class Occupancy(NamedTuple):
    """Which pdfs explain which frames."""

    log_likelihood: float
    frames: Array
    pdfs: Array
    shares: Array
    """(occupations, modes)"""


@step
def _arcs_from(states: Array, state: int) -> range:
    return range(0 if state == _START else states[state].first_arc, states[state + 1].first_arc)


@step
def _largest(values: Array) -> float:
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
    frame.states[0], frame.scores[0] = _START, logs.mode_start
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
    history = np.empty((16 * length + 2 * size, len(logs.mode_start)), ARRIVAL)
    t, first, stop = 0, 0, 1
    while t < length:
        if stop + size > most_cells:
            del history
            return viterbi(graph, cache, logs, graph_weight, min(beam, _WIDEST_BEAM) / 2, frames, most_cells)
        if stop + size > len(history):
            history = _with_more_room(history, stop + size, most_cells)
        t, first, stop = advance(graph, cache, logs, job, frame, history, t, first, stop)
    arcs, path_modes = np.zeros(length + 1, np.int32), np.zeros(length, np.int32)
    score = _trace_back(graph, logs, job.graph_weight, frame, history, first, stop, arcs, path_modes)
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
        for index in _arcs_from(graph.states, state):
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
def _trace_back(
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
        for index in _arcs_from(graph.states, state):
            arc = graph.arcs[index]
            if arc.target != END or state == _START:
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


class _Cells(NamedTuple):
    """Every cell of a forward pass. Cell 0 is the start."""

    first: Array
    """(frames + 2,) where each frame's begin: the start comes before those of frame 0."""
    states: Array
    alphas: Array
    """(cells, modes), scaled so that each frame's best is 1; 0 once pruned."""
    emissions: Array
    """(cells, modes), with the same scale."""
    of_state: Array
    """(states,) each state's latest cell."""


def forward_backward(graph: StateGraph, cache: ScoreCache, model: Dynamics, beam: float, counts: Dynamics) -> Occupancy:
    """Posteriors over all paths. Adds the expected use of each arc and mode switch to `counts`."""
    modes = len(model.mode_start)
    weights = np.exp(graph.arcs["graph"].astype(np.float64) + graph.arcs["entry"])

    def forward(room: int) -> tuple[_Cells, float, float] | None:
        cells = _Cells(
            first=np.zeros(cache.frames + 2, np.int64),
            states=np.empty(room, np.int32),
            alphas=np.empty((room, modes)),
            emissions=np.empty((room, modes)),
            of_state=np.zeros(len(graph.states), np.int64),
        )
        cells.first[1], cells.states[0], cells.alphas[0] = 1, _START, model.mode_start
        log_scale, total = _forward(graph, cache, model, weights, np.exp(-beam), cells, np.empty(modes))
        return None if total == FULL else (cells, log_scale, total)

    cells, log_scale, total = with_room(forward, 32 * cache.frames + 2 * len(graph.states))
    count = cells.first[-1]
    frames, pdfs, shares = np.empty(count, np.int32), np.empty(count, np.int32), np.empty((count, modes), np.float32)
    if not total > _LEAST_TOTAL:
        return Occupancy(-np.inf, frames[:0], pdfs[:0], shares[:0])
    ahead, entering = np.zeros((2, count, modes))
    used = _backward(graph, model, weights, cells, total, ahead, entering, counts, frames, pdfs, shares)
    return Occupancy(log_scale + np.log(total), frames[:used].copy(), pdfs[:used].copy(), shares[:used].copy())


@in_place
def _forward(
    graph: StateGraph, cache: ScoreCache, model: Dynamics, weights: Array, floor: float, cells: _Cells, spare: Array
) -> tuple[float, float]:
    """Returns the logarithm of all scaling, and the scaled probability of the utterance (or FULL)."""
    modes, log_scale = len(spare), 0.0
    for t in range(cache.frames):
        first = cells.first[t + 1]
        if first + len(graph.states) > len(cells.states):
            return 0.0, FULL
        stop = cells.first[t + 2] = _spread_alphas(graph, model.transitions, weights, cells, t)
        loudest = -np.inf
        for cell in range(first, stop):
            place = score_place(cache, t, graph.states[cells.states[cell]].pdf)
            for mode in range(modes):
                cells.emissions[cell, mode] = cache.scores[place + mode, t % LANES]
                loudest = max(loudest, cells.emissions[cell, mode])
        best = 1e-300
        for cell in range(first, stop):
            if t:
                _mix_modes(cells.alphas[cell], model.mode_switch, spare)
            for mode in range(modes):
                cells.emissions[cell, mode] = math.exp(cells.emissions[cell, mode] - loudest)
                cells.alphas[cell, mode] *= cells.emissions[cell, mode]
                best = max(best, cells.alphas[cell, mode])
        for cell in range(first, stop):
            is_alive = _largest(cells.alphas[cell]) >= floor * best
            for mode in range(modes):
                scale = 1 / best if is_alive and cells.alphas[cell, mode] > _LEAST_ALPHA * best else 0.0
                cells.alphas[cell, mode] *= scale
                cells.emissions[cell, mode] *= scale
        log_scale += loudest + math.log(best)
    return log_scale, _ending(graph, model.transitions, weights, cells)


@step
def _spread_alphas(graph: StateGraph, transitions: Array, weights: Array, cells: _Cells, t: int) -> int:
    """Make the cells of frame `t` by taking the arcs within each mode. Returns where they stop."""
    modes = len(transitions)
    first = stop = cells.first[t + 1]
    for cell in range(cells.first[t], first):
        if _largest(cells.alphas[cell]) == 0:
            continue
        pdf = graph.states[cells.states[cell]].pdf if t else 0
        for index in _arcs_from(graph.states, cells.states[cell]):
            arc = graph.arcs[index]
            if arc.target == END:
                continue
            if cells.of_state[arc.target] < first:
                cells.of_state[arc.target], cells.states[stop] = stop, arc.target
                for mode in range(modes):
                    cells.alphas[stop, mode] = 0
                stop += 1
            for mode in range(modes):
                move = weights[index] * (transitions[mode, pdf, arc.slot] if t else 1.0)
                cells.alphas[cells.of_state[arc.target], mode] += cells.alphas[cell, mode] * move
    return stop


@step
def _mix_modes(alphas: Array, switch: Array, before: Array) -> None:
    modes = len(alphas)
    for mode in range(modes):
        before[mode] = alphas[mode]
    for mode in range(modes):
        alphas[mode] = 0
        for old in range(modes):
            alphas[mode] += before[old] * switch[old, mode]


@step
def _ending(graph: StateGraph, transitions: Array, weights: Array, cells: _Cells) -> float:
    """The scaled probability of going from the last frame's cells to the end."""
    total = 0.0
    for cell in range(max(cells.first[-2], 1), cells.first[-1]):
        pdf = graph.states[cells.states[cell]].pdf
        for index in _arcs_from(graph.states, cells.states[cell]):
            arc = graph.arcs[index]
            if arc.target == END:
                for mode in range(len(transitions)):
                    total += cells.alphas[cell, mode] * weights[index] * transitions[mode, pdf, arc.slot]
    return total


@in_place
def _backward(
    graph: StateGraph,
    model: Dynamics,
    weights: Array,
    cells: _Cells,
    total: float,
    ahead: Array,
    entering: Array,
    counts: Dynamics,
    frames: Array,
    pdfs: Array,
    shares: Array,
) -> int:
    """Fill in the occupations, and return how many there are.

    `ahead` (cells, modes) is beta times the emission; `entering` is that taken back through the mode switch.
    """
    modes, last, used = len(model.mode_start), len(cells.first) - 3, 0
    for t in range(last, -1, -1):
        for cell in range(cells.first[t + 1], cells.first[t + 2]):
            if _largest(cells.alphas[cell]) == 0:
                continue
            state, share = cells.states[cell], 0.0
            pdf = graph.states[state].pdf
            for mode in range(modes):
                alpha, beta = cells.alphas[cell, mode], 0.0
                for index in _arcs_from(graph.states, state):
                    arc = graph.arcs[index]
                    if (arc.target == END) != (t == last):
                        continue
                    move = weights[index] * model.transitions[mode, pdf, arc.slot]
                    to = 0 if t == last else cells.of_state[arc.target]
                    onward = move / total if t == last else move * entering[to, mode]
                    beta += onward
                    counts.transitions[mode, pdf, arc.slot] += alpha * onward
                    if modes > 1 and alpha * onward > _NEGLIGIBLE:
                        for after in range(modes):
                            switched = move * model.mode_switch[mode, after] * ahead[to, after]
                            counts.mode_switch[mode, after] += alpha * switched
                ahead[cell, mode] = beta * cells.emissions[cell, mode] if alpha * beta > 1e-30 else 0.0
                shares[used, mode] = alpha * beta if alpha * beta > _NEGLIGIBLE else 0.0
                share += shares[used, mode]
                if t == 0:
                    counts.mode_start[mode] += shares[used, mode]
            for mode in range(modes):
                for after in range(modes):
                    entering[cell, mode] += model.mode_switch[mode, after] * ahead[cell, after]
            frames[used], pdfs[used] = t, pdf
            used += share > _LEAST_SHARE
        for cell in range(cells.first[t + 1], cells.first[t + 2]):
            cells.of_state[cells.states[cell]] = cell
    return used
