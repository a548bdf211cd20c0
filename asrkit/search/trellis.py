"""Viterbi and forward-backward over a state graph crossed with a chain of modes.

    P(states, modes, x) = prod_t p(x_t | s_t, m_t) P(s_t+1 | s_t, m_t) P(m_t+1 | m_t)

The product is never built: each frame takes the arcs within each mode, then the mode switches
within each state. A plain HMM is the case of one mode. A *cell* is a state that is alive at a
frame; cells more than `beam` below the frame's best are not continued.
"""

import math
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array
from asrkit.base.in_place import FULL, either, enlarged, in_place, step, with_room
from asrkit.base.lanes import LANES
from asrkit.search.hmm_graph import END
from asrkit.search.state_graph import StateGraph

_LEAST_SHARE = 1e-4  # occupations below it are left out of the result
_LEAST_ALPHA = 1e-280  # a mode further behind is dropped, or its beta would overflow if it caught up
_LEAST_TOTAL = 1e-250
_NEGLIGIBLE = 1e-9
_START = -1  # in place of a state
_BACK = np.dtype([("arc", "i4"), ("source", "i4")])
"""How a cell was reached in one mode: by `arc`, from `source`, which is cell * modes + mode."""
_ARRIVAL = np.dtype([("score", "f8"), *_BACK.descr], align=True)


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


class _Frame(NamedTuple):
    """The cells of the latest frame, and the paths that are arriving at the next one."""

    states: Array
    """(cells,)"""
    scores: Array
    """(cells, modes)"""
    reached: Array
    """The states that paths are arriving at."""
    reached_at: Array
    """(states,) the latest frame at which each was reached."""
    arrivals: Array
    """(states + 1, modes) _ARRIVAL. The last row is spare."""


def viterbi(graph: StateGraph, cache: ScoreCache, logs: Dynamics, graph_weight: float, beam: float) -> Path:
    """The best path of states and modes. `logs` holds log probabilities."""
    size, modes = len(graph.states), len(logs.mode_start)
    frame = _Frame(
        states=np.empty(size, np.int32),
        scores=np.empty((size, modes)),
        reached=np.empty(size, np.uint32),
        reached_at=np.full(size, -1, np.int32),
        arrivals=np.empty((size, modes), _ARRIVAL),
    )
    frame.states[0], frame.scores[0] = _START, logs.mode_start
    frame.arrivals["score"] = -np.inf
    history = np.empty((16 * cache.frames + 2 * size, modes), _BACK)
    t, first, stop = 0, 0, 1
    while t < cache.frames:
        history = enlarged(history, stop + size)
        t, first, stop = _advance(graph, cache, logs, float(graph_weight), float(beam), frame, history, t, first, stop)
    arcs, path_modes = np.zeros(cache.frames + 1, np.int32), np.zeros(cache.frames, np.int32)
    score = _trace_back(graph, logs.transitions, float(graph_weight), frame, history, first, stop, arcs, path_modes)
    return Path(score, arcs, path_modes)


@in_place
def _advance(
    graph: StateGraph,
    cache: ScoreCache,
    logs: Dynamics,
    graph_weight: float,
    beam: float,
    frame: _Frame,
    history: Array,
    t: int,
    first: int,
    stop: int,
) -> tuple[int, int, int]:
    """Go on from the cells `first` to `stop` of the frame before `t`, while `history` has room."""
    modes = len(logs.mode_start)
    while t < cache.frames and stop + len(graph.states) <= len(history):
        count = _take_arcs(graph, logs.transitions, graph_weight, frame, t, first, stop)
        best = -np.inf
        for at in range(count):
            state = frame.reached[at]
            arrivals = frame.arrivals[state]
            if t and modes > 1:
                _switch_modes(arrivals, logs.mode_switch, frame.arrivals[-1])
            place = score_place(cache, t, graph.states[state].pdf)
            for mode in range(modes):
                arrivals[mode].score += cache.scores[place + mode, t % LANES]
                best = max(best, arrivals[mode].score)
        t += 1
        floor = best - beam if t < cache.frames else -np.inf
        first, stop = stop, stop + _keep_above(floor, frame, count, history[stop:])
    return t, first, stop


@step
def _take_arcs(
    graph: StateGraph, transitions: Array, graph_weight: float, frame: _Frame, t: int, first: int, stop: int
) -> int:
    """Find the best arrival at each state, within each mode. Returns how many states are reached."""
    modes, count = len(transitions), 0
    for cell in range(stop - first):
        state = frame.states[cell]
        pdf = graph.states[state].pdf if t else 0
        for index in _arcs_from(graph.states, state):
            arc = graph.arcs[index]
            if arc.target == END:
                continue
            target = np.uint32(arc.target)
            frame.reached[count] = target
            count += frame.reached_at[target] != t
            frame.reached_at[target] = t
            weight = graph_weight * arc.graph + arc.entry
            for mode in range(modes):
                score = frame.scores[cell, mode] + weight + (transitions[mode, pdf, arc.slot] if t else 0.0)
                arrival = frame.arrivals[target, mode]
                wins = score > arrival.score
                arrival.score = either(wins, score, arrival.score)
                arrival.arc = either(wins, index, arrival.arc)
                arrival.source = either(wins, (first + cell) * modes + mode, arrival.source)
    return count


@step
def _switch_modes(arrivals: Array, switch: Array, before: Array) -> None:
    modes = len(arrivals)
    for mode in range(modes):
        before[mode] = arrivals[mode]
    for mode in range(modes):
        best, source = -np.inf, 0
        for old in range(modes):
            score = before[old].score + switch[old, mode]
            source = either(score > best, old, source)
            best = max(best, score)
        arrivals[mode] = before[source]
        arrivals[mode].score = best


@step
def _keep_above(floor: float, frame: _Frame, count: int, history: Array) -> int:
    """Make cells of the arrivals above `floor`, and clear them all. Returns how many cells there are.

    A cell's modes live and die together: one that cannot be switched to could never return.
    """
    cell = 0
    for at in range(count):
        state, is_alive = frame.reached[at], False
        frame.states[cell] = state
        for mode in range(history.shape[1]):
            arrival, back = frame.arrivals[state, mode], history[cell, mode]
            frame.scores[cell, mode], back.arc, back.source = arrival.score, arrival.arc, arrival.source
            is_alive |= arrival.score > floor
            arrival.score = -np.inf
        cell += is_alive
    return cell


@in_place
def _trace_back(
    graph: StateGraph,
    transitions: Array,
    graph_weight: float,
    frame: _Frame,
    history: Array,
    first: int,
    stop: int,
    arcs: Array,
    path_modes: Array,
) -> float:
    """Fill in the best path that ends from the last frame's cells, and return its score."""
    modes, best, source = len(transitions), -np.inf, 0
    for cell in range(stop - first):
        state = frame.states[cell]
        for index in _arcs_from(graph.states, state):
            arc = graph.arcs[index]
            if arc.target != END or state == _START:
                continue
            for mode in range(modes):
                move = transitions[mode, graph.states[state].pdf, arc.slot]
                score = frame.scores[cell, mode] + move + graph_weight * arc.graph
                if score > best:
                    best, arcs[-1], source = score, index, (first + cell) * modes + mode
    if best > -np.inf:
        for t in range(len(path_modes) - 1, -1, -1):
            path_modes[t] = source % modes
            back = history[source // modes, source % modes]
            arcs[t], source = back.arc, back.source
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
