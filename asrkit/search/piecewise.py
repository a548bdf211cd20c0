"""Viterbi search over a recording of any length, which learns only how far the best path is at the end of each piece.

The trellis keeps a back-pointer for every cell of every frame. Here those are folded, whenever their buffer is full,
into one token for each cell that is still alive. So memory does not grow with the length of a piece.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Dynamics
from asrkit.base.arrays import Array, owners
from asrkit.base.kernels.in_place import in_place
from asrkit.search.graphs.hmms import END
from asrkit.search.graphs.states import StateGraph
from asrkit.search.trellis import ARRIVAL, Frame, Job, advance, first_frame

_BUFFERED_CELLS = 1 << 20
_TOKEN = np.dtype([("origin", "i4"), ("words", "i4")])
"""The cell that a path was in at the end of the piece before, and how many words it has finished since the start."""


class Progress(NamedTuple):
    words: list[int]
    """How many words the best path has finished at the end of each piece."""
    is_complete: bool
    """Whether it reached the end of the graph. If no path did, this is the best of the others."""


def progress_by_piece(
    graph: StateGraph, pieces: Iterable[ScoreCache], logs: Dynamics, graph_weight: float, beam: float, counted: Array
) -> Progress:
    """For a model without modes. `counted` says of each pronunciation whether it counts as a word."""
    sources = owners(np.diff(graph.states["first_arc"], prepend=0)) - 1  # of the arcs; -1 at the start
    prons = np.where(sources >= 0, graph.states["pron"][sources], -1)
    ends_word = (graph.arcs["exits"] > 0) & (prons >= 0) & counted[prons]

    frame, alive = first_frame(graph, logs), 1
    history = np.empty((_BUFFERED_CELLS + 2 * len(graph.states), 1), ARRIVAL)
    tokens, at_piece_ends = np.zeros(len(history), _TOKEN), []
    for number, scores in enumerate(pieces):
        t = min(number, 1)  # to the trellis, frame 0 is the one that follows the start
        job = Job(first_frame=-t, frames=scores.frames + t, graph_weight=float(graph_weight), beam=float(beam))
        frame.reached_at[:], tokens["origin"][:alive] = 0, np.arange(alive)
        while t < job.frames:
            t, first, stop = advance(graph, scores, logs, job, frame, history, t, 0, alive)
            _pass_tokens(history, ends_word, tokens, alive, stop)
            alive = stop - first
            tokens[:alive] = tokens[first:stop]
        at_piece_ends.append(tokens[:alive].copy())

    cell, is_complete = _best_last_cell(frame, alive, sources[graph.arcs["target"] == END])
    words = []
    for own in reversed(at_piece_ends):
        words.append(int(own["words"][cell]))
        cell = own["origin"][cell]
    return Progress(words[::-1], is_complete)


@in_place
def _pass_tokens(history: Array, ends_word: Array, tokens: Array, first: int, stop: int) -> None:
    for cell in range(first, stop):
        arrival = history[cell, 0]
        tokens[cell].origin = tokens[arrival.cell].origin
        tokens[cell].words = tokens[arrival.cell].words + ends_word[arrival.arc]


def _best_last_cell(frame: Frame, alive: int, final_states: Array) -> tuple[int, bool]:
    scores, is_final = frame.scores[:alive, 0], np.isin(frame.states[:alive], final_states)
    if is_final.any():
        return int(np.where(is_final, scores, -np.inf).argmax()), True
    return int(scores.argmax()), False
