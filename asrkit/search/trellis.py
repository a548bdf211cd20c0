"""Viterbi and forward-backward over a state graph crossed with a chain of modes.

    P(states, modes, x) = prod_t p(x_t | s_t, m_t) P(s_t+1 | s_t, m_t) P(m_t+1 | m_t)

The product is never built: each frame takes the arcs within each mode, then the mode switches
within each state. A plain HMM is the case of one mode. A *cell* is a state that is alive at a
frame; cells more than `beam` below the frame's best are not continued.
"""

from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array
from asrkit.base.compiled import grown, inner, kernel
from asrkit.base.lanes import LANES
from asrkit.search.hmm_graph import END
from asrkit.search.state_graph import StateGraph

_LEAST_SHARE = 1e-4  # occupations below it are left out of the result
_LEAST_ALPHA = 1e-280  # a mode further behind is dropped, or its beta would overflow if it caught up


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


@inner
def _arcs_from(graph: StateGraph, state: int) -> range:
    """State -1 is the start."""
    return range(graph.states[state].first_arc if state >= 0 else 0, graph.states[state + 1].first_arc)


class _Cells(NamedTuple):
    """Cell 0 is the start."""

    states: Array
    scores: Array
    """(cells, modes)"""
    back: Array
    """(cells, modes, 2) the arc taken, and cell * modes + mode of where it was taken from."""


@kernel
def viterbi(graph: StateGraph, cache: ScoreCache, logs: Dynamics, graph_weight: float, beam: float) -> Path:
    """The best path of states and modes. `logs` holds log probabilities."""
    frames, modes = cache.frames, len(logs.mode_start)
    cell_of, room = np.zeros(len(graph.states), np.int64), 32 * frames + 2 * len(graph.states)
    cells = _Cells(np.empty(room, np.int32), np.empty((room, modes), np.float64), np.empty((room, modes, 2), np.int32))
    cells.states[0], arriving = -1, np.empty((modes, 3), np.float64)
    for mode in range(modes):
        cells.scores[0, mode] = logs.mode_start[mode]
    t, first, stop, floor = 0, 0, 1, -np.inf
    while t < frames:
        room = stop + len(graph.states)
        cells = _Cells(grown(cells.states, room), grown(cells.scores, room), grown(cells.back, room))
        t, first, stop, floor = _advance(
            graph, cache, logs, graph_weight, beam, cells, cell_of, arriving, t, first, stop, floor
        )

    best, arcs, path_modes, at = -np.inf, np.zeros(frames + 1, np.int32), np.zeros(frames, np.int32), 0
    for cell in range(first, stop):
        for a in _arcs_from(graph, cells.states[cell]):
            for mode in range(modes if graph.arcs[a].target == END else 0):
                move = logs.transitions[mode, graph.states[cells.states[cell]].pdf, graph.arcs[a].slot]
                score = cells.scores[cell, mode] + move + graph_weight * graph.arcs[a].graph
                if score > best:
                    best, arcs[frames], at = score, a, cell * modes + mode
    for t in range(frames - 1 if best > -np.inf else -1, -1, -1):
        cell, path_modes[t] = divmod(at, modes)
        arcs[t], at = cells.back[cell, path_modes[t], 0], cells.back[cell, path_modes[t], 1]
    return Path(best, arcs, path_modes)


@inner
def _advance(
    graph: StateGraph,
    cache: ScoreCache,
    logs: Dynamics,
    graph_weight: float,
    beam: float,
    cells: _Cells,
    cell_of: Array,
    arriving: Array,
    t: int,
    first: int,
    stop: int,
    floor: float,
) -> tuple[int, int, int, float]:
    """Go on from the cells `first` to `stop` of the frame before `t`, for as many frames as there is room."""
    (states, scores, back), modes = cells, len(logs.mode_start)
    while t < cache.frames and stop + len(graph.states) <= len(states):
        used = stop
        for cell in range(first, stop):
            state = states[cell]
            # A cell's modes live and die together: one that cannot be switched to could never return.
            for mode in range(modes if _largest(scores[cell]) > floor else 0):
                for a in _arcs_from(graph, state):
                    arc = graph.arcs[a]
                    if arc.target == END:
                        continue
                    score = scores[cell, mode] + graph_weight * arc.graph + arc.entry
                    if t:
                        score += logs.transitions[mode, graph.states[state].pdf, arc.slot]
                    to = cell_of[arc.target]
                    if to < stop:
                        cell_of[arc.target], states[used], to = used, arc.target, used
                        for other in range(modes):
                            scores[to, other] = -np.inf
                        used += 1
                    if score > scores[to, mode]:
                        scores[to, mode], back[to, mode, 0], back[to, mode, 1] = score, a, cell * modes + mode
        first, stop, floor = stop, used, -np.inf
        for cell in range(first, stop):
            if t and modes > 1:
                _switch_modes(scores[cell], back[cell], logs.mode_switch, arriving)
            place = score_place(cache, t, graph.states[states[cell]].pdf)
            for mode in range(modes):
                scores[cell, mode] += cache.scores[place + mode, t % LANES]
                floor = max(floor, scores[cell, mode] - beam)
        t += 1
    return t, first, stop, floor


@inner
def _switch_modes(scores: Array, back: Array, switch: Array, arriving: Array) -> None:
    modes = len(scores)
    for mode in range(modes):
        arriving[mode, 0], arriving[mode, 1], arriving[mode, 2] = scores[mode], back[mode, 0], back[mode, 1]
    for mode in range(modes):
        best, source = -np.inf, 0
        for before in range(modes):
            score = arriving[before, 0] + switch[before, mode]
            source = before if score > best else source
            best = max(best, score)
        scores[mode], back[mode, 0], back[mode, 1] = best, arriving[source, 1], arriving[source, 2]


class _Forward(NamedTuple):
    log_scale: float
    first_cell: Array
    """(frames + 2,): the start's cell comes before those of frame 0."""
    states: Array
    alphas: Array
    """(cells, modes), scaled so that each frame's best is 1; 0 once pruned."""
    emissions: Array
    """(cells, modes), with the same scale."""


@kernel
def _forward(graph: StateGraph, cache: ScoreCache, model: Dynamics, weights: Array, beam: float) -> _Forward:
    frames, modes = cache.frames, len(model.mode_start)
    cell_of, first_cell = np.zeros(len(graph.states), np.int64), np.zeros(frames + 2, np.int64)
    states, alphas = np.full(16 * frames, -1, np.int32), np.empty((16 * frames, modes), np.float64)
    emissions, arriving = np.empty((16 * frames, modes), np.float64), np.empty(modes, np.float64)
    for mode in range(modes):
        alphas[0, mode] = model.mode_start[mode]
    first_cell[1], log_scale, floor = 1, 0.0, np.exp(-beam)

    for t in range(frames):
        used = needed = stop = first_cell[t + 1]
        for cell in range(first_cell[t], stop):
            needed += len(_arcs_from(graph, states[cell]))
        if needed > len(states):
            states, alphas, emissions = grown(states, needed), grown(alphas, needed), grown(emissions, needed)
        for cell in range(first_cell[t], stop):
            if _largest(alphas[cell]) == 0:
                continue
            for a in _arcs_from(graph, states[cell]):
                arc, pdf = graph.arcs[a], graph.states[max(states[cell], 0)].pdf
                if arc.target == END:
                    continue
                if cell_of[arc.target] < stop:
                    cell_of[arc.target], states[used] = used, arc.target
                    for mode in range(modes):
                        alphas[used, mode] = 0
                    used += 1
                for mode in range(modes):
                    step = weights[a] * (model.transitions[mode, pdf, arc.slot] if t else 1.0)
                    alphas[cell_of[arc.target], mode] += alphas[cell, mode] * step
        first_cell[t + 2], loudest, best = used, -np.inf, 1e-300
        for cell in range(stop, used):
            place = score_place(cache, t, graph.states[states[cell]].pdf)
            for mode in range(modes):
                emissions[cell, mode] = cache.scores[place + mode, t % LANES]
                loudest = max(loudest, emissions[cell, mode])
        for cell in range(stop, used):
            for mode in range(modes):
                arriving[mode] = alphas[cell, mode]
            for mode in range(modes):
                total = 0.0
                for before in range(modes):
                    total += arriving[before] * (model.mode_switch[before, mode] if t else before == mode)
                emissions[cell, mode] = np.exp(emissions[cell, mode] - loudest)
                alphas[cell, mode] = total * emissions[cell, mode]
                best = max(best, alphas[cell, mode])
        for cell in range(stop, used):
            alive = _largest(alphas[cell]) >= floor * best
            for mode in range(modes):
                scale = 1 / best if alive and alphas[cell, mode] > _LEAST_ALPHA * best else 0.0
                alphas[cell, mode] *= scale
                emissions[cell, mode] *= scale
        log_scale += loudest + np.log(best)
    return _Forward(log_scale, first_cell, states, alphas, emissions)


@inner
def _largest(values: Array) -> float:
    largest = -np.inf
    for value in values:
        largest = max(largest, value)
    return largest


@kernel
def forward_backward(graph: StateGraph, cache: ScoreCache, model: Dynamics, beam: float, counts: Dynamics) -> Occupancy:
    """Posteriors over all paths. Adds the expected use of each arc and mode switch to `counts`."""
    frames, modes = cache.frames, len(model.mode_start)
    weights = np.empty(len(graph.arcs), np.float64)
    for a in range(len(weights)):
        weights[a] = np.exp(np.float64(graph.arcs[a].graph) + graph.arcs[a].entry)
    log_scale, first_cell, states, alphas, emissions = _forward(graph, cache, model, weights, beam)
    cells, total = first_cell[-1], 0.0
    for cell in range(first_cell[-2], cells):
        for a in _arcs_from(graph, states[cell]):
            if graph.arcs[a].target == END:
                step = model.transitions[:, graph.states[states[cell]].pdf, graph.arcs[a].slot]
                for mode in range(modes):
                    total += alphas[cell, mode] * weights[a] * step[mode]
    found = np.empty((2, cells), np.int32)
    shares, used = np.empty((cells, modes), np.float32), 0
    if not total > 1e-250:
        return Occupancy(-np.inf, found[0, :0], found[1, :0], shares[:0])

    # `ahead` is beta times the emission, and `entering` is that taken back through the mode switch.
    ahead, entering = np.zeros((cells, modes), np.float64), np.zeros((cells, modes), np.float64)
    cell_of = np.zeros(len(graph.states), np.int64)
    for t in range(frames - 1, -1, -1):
        for cell in range(first_cell[t + 1], first_cell[t + 2]):
            if _largest(alphas[cell]) == 0:
                continue
            pdf, share = graph.states[states[cell]].pdf, 0.0
            for mode in range(modes):
                beta = 0.0
                for a in _arcs_from(graph, states[cell]):
                    arc = graph.arcs[a]
                    if (arc.target == END) != (t == frames - 1):
                        continue
                    step = weights[a] * model.transitions[mode, pdf, arc.slot]
                    to = 0 if arc.target == END else cell_of[arc.target]
                    onward = step / total if arc.target == END else step * entering[to, mode]
                    beta += onward
                    counts.transitions[mode, pdf, arc.slot] += alphas[cell, mode] * onward
                    if modes > 1 and alphas[cell, mode] * onward > 1e-9:
                        for after in range(modes):
                            switched = step * model.mode_switch[mode, after] * ahead[to, after]
                            counts.mode_switch[mode, after] += alphas[cell, mode] * switched
                ahead[cell, mode] = beta * emissions[cell, mode] if alphas[cell, mode] * beta > 1e-30 else 0.0
                shares[used, mode] = alphas[cell, mode] * beta if alphas[cell, mode] * beta > 1e-9 else 0.0
                share += shares[used, mode]
                if t == 0:
                    counts.mode_start[mode] += shares[used, mode]
            for mode in range(modes):
                for after in range(modes):
                    entering[cell, mode] += model.mode_switch[mode, after] * ahead[cell, after]
            found[0, used], found[1, used] = t, pdf
            used += int(share > _LEAST_SHARE)
        for cell in range(first_cell[t + 1], first_cell[t + 2]):
            cell_of[states[cell]] = cell
    return Occupancy(log_scale + np.log(total), found[0, :used], found[1, :used], shares[:used])
