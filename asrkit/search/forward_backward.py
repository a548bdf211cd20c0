"""Forward-backward over the trellis of `trellis.py`: how much of each frame belongs to each state and mode."""

import math
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import FULL, in_place, step, with_room
from asrkit.base.kernels.lanes import LANES
from asrkit.search.graphs.hmms import END
from asrkit.search.graphs.states import StateGraph
from asrkit.search.trellis import START, arcs_from, largest_of

_LEAST_SHARE = 1e-4  # occupations below it are left out of the result
_LEAST_ALPHA = 1e-280  # a mode further behind is dropped, or its beta would overflow if it caught up
_LEAST_TOTAL = 1e-250
_NEGLIGIBLE = 1e-9


class Occupancy(NamedTuple):
    """Which pdfs explain which frames."""

    log_likelihood: float
    frames: Array
    pdfs: Array
    shares: Array
    """(occupations, modes)"""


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
        cells.first[1], cells.states[0], cells.alphas[0] = 1, START, model.mode_start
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
            is_alive = largest_of(cells.alphas[cell]) >= floor * best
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
        if largest_of(cells.alphas[cell]) == 0:
            continue
        pdf = graph.states[cells.states[cell]].pdf if t else 0
        for index in arcs_from(graph.states, cells.states[cell]):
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
        for index in arcs_from(graph.states, cells.states[cell]):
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
            if largest_of(cells.alphas[cell]) == 0:
                continue
            state, share = cells.states[cell], 0.0
            pdf = graph.states[state].pdf
            for mode in range(modes):
                alpha, beta = cells.alphas[cell, mode], 0.0
                for index in arcs_from(graph.states, state):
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
