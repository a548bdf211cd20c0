"""Many short forced searches through stretches of one utterance, in one call of a kernel.

Rescoring an N-best list takes hundreds of them. One at a time, the Python around each would cost more than the
search, and would hold the GIL against the other jobs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Dynamics, Model
from asrkit.base.arrays import Array, offsets, ranges, split
from asrkit.base.kernels.in_place import in_place
from asrkit.search.alignment import Alignment, AlignSettings, alignment_along, force, transcript_graphs
from asrkit.search.graphs.states import StateGraph, StateGraphs
from asrkit.search.trellis import ARRIVAL, START, Frame, Job, advance, first_frame, trace_back

_AT_THE_START: Any = np.int64(0), np.int64(0), np.int64(1)  # no frame is done, and the only cell is the start
_MOST_CELLS = 1 << 19  # a search that needs more is done again on its own


class Stretch(NamedTuple):
    words: tuple[int, ...]
    frames: range


class _Paths(NamedTuple):
    """What `Path` has, for several searches end to end."""

    scores: Array
    arcs: Array
    modes: Array
    first: Array
    """(paths + 1,) where each one's arcs and modes begin."""


class AlignedStretches(NamedTuple):
    graphs: StateGraphs
    paths: _Paths
    lm_weight: float

    @property
    def found(self) -> Array:
        """(stretches,) which have a path."""
        return self.paths.scores > -np.inf

    def scores(self) -> tuple[Array, Array]:
        """(stretches,) the acoustic and the lexical scores, as `Aligned` has them."""
        weights = self.graphs.arcs["graph"][self._arc_rows()].astype(np.float64)
        lexical = np.add.reduceat(weights, self.paths.first[:-1])
        return self.paths.scores - self.lm_weight * lexical, lexical

    def alignments(self, model: Model) -> list[Alignment]:
        """Of the stretches that have a path."""
        found, rows = np.flatnonzero(self.found), self._arc_rows()
        lengths = np.diff(self.paths.first)[found] - 1
        frames = ranges(self.paths.first[found], lengths)
        entering, leaving = self.graphs.arcs.take(rows[frames]), self.graphs.arcs.take(rows[frames + 1])
        states = self.graphs.states.take(self.graphs.first_state[found].repeat(lengths) + entering["target"])
        ends_word = (leaving["exits"] > 0) & (states["pron"] >= 0)
        words = np.diff(offsets(ends_word)[offsets(lengths)])
        return _split(alignment_along(model, states, leaving), words, lengths)

    def _arc_rows(self) -> Array:
        """Where the paths' arcs lie among those of all graphs."""
        return self.graphs.first_arc[:-1].repeat(np.diff(self.paths.first)) + self.paths.arcs


def _split(whole: Alignment, words: Array, frames: Array) -> list[Alignment]:
    """Into parts of so many words and frames."""
    units = np.diff(offsets(whole.lengths)[offsets(words)])
    by_word = (split(column, words) for column in (whole.words, whole.variants, whole.lengths))
    by_unit = (split(column, units) for column in (whole.units, whole.durations))
    return list(map(Alignment, *by_word, *by_unit, split(whole.states, frames)))


def force_stretches(
    model: Model, stretches: Sequence[Stretch], cache: ScoreCache, settings: AlignSettings
) -> AlignedStretches:
    """What `force` gives for each stretch. There must be at least one."""
    graphs, logs = transcript_graphs(model, [stretch.words for stretch in stretches]), model.log_dynamics
    first_frames = np.array([stretch.frames.start for stretch in stretches], np.int64)
    lengths = np.array([len(stretch.frames) for stretch in stretches], np.int64)
    first = offsets(lengths + 1)
    arcs, modes = np.zeros((2, first[-1]), np.int32)
    paths = _Paths(np.full(len(stretches), -np.inf), arcs, modes, first)

    sizes = np.diff(graphs.first_state)
    frame = first_frame(graphs.graph(int(sizes.argmax())), logs)
    history = np.empty((min((sizes * (lengths + 2)).max(), _MOST_CELLS), len(logs.mode_start)), ARRIVAL)
    beam = settings.beam * settings.lm_weight
    _search_each(graphs, cache, logs, float(settings.lm_weight), float(beam), first_frames, frame, history, paths)
    for at in np.flatnonzero(paths.scores == -np.inf).tolist():
        path = force(model, graphs.graph(at), cache, settings, stretches[at].frames).path
        paths.scores[at], paths.arcs[first[at] : first[at + 1]] = path.score, path.arcs
    return AlignedStretches(graphs, paths, settings.lm_weight)


@in_place
def _search_each(
    graphs: StateGraphs,
    cache: ScoreCache,
    logs: Dynamics,
    graph_weight: float,
    beam: float,
    first_frames: Array,
    frame: Frame,
    history: Array,
    paths: _Paths,
) -> None:
    """A search that outgrows `history` leaves no path."""
    for at in range(len(first_frames)):
        states = graphs.states[graphs.first_state[at] : graphs.first_state[at + 1]]
        graph = StateGraph(states, graphs.arcs[graphs.first_arc[at] : graphs.first_arc[at + 1]])
        frame.states[0] = START
        for mode in range(len(logs.mode_start)):
            frame.scores[0, mode] = logs.mode_start[mode]
        for state in range(len(states)):
            frame.reached_at[state] = 0

        start, stop = paths.first[at], paths.first[at + 1]
        job = Job(first_frames[at], stop - start - 1, graph_weight, beam)
        t, first_cell, stop_cell = advance(graph, cache, logs, job, frame, history, *_AT_THE_START)
        if t == job.frames:
            arcs, modes = paths.arcs[start:stop], paths.modes[start : stop - 1]
            paths.scores[at] = trace_back(graph, logs, graph_weight, frame, history, first_cell, stop_cell, arcs, modes)
