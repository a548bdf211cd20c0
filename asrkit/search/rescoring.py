"""Rescoring: new acoustic scores for the hypotheses of a first pass, from any model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, ranges
from asrkit.language.grammar import WordGraph, from_arcs
from asrkit.language.lexicon import Lexicon, split_multiwords
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graph
from asrkit.search.lattice import FINISH, PAUSE, Lattice
from asrkit.search.nbest import NBest
from asrkit.search.recogniser import DecodeSettings, Recogniser

_FAILED = -1e9


def rescore_nbest(
    nbest: NBest,
    model: Model,
    scores: ScoreCache,
    settings: AlignSettings,
    extra: Callable[[Model, Alignment], float] | None = None,
) -> NBest:
    """Align each hypothesis afresh, by its best path of states and modes. All share `scores`.

    Hypotheses that cannot be aligned come last; if none can, the list stays as it was.
    """
    columns = np.array([[_FAILED, 0.0, 0.0]] * len(nbest.lengths))
    for row, words in zip(columns, nbest.hypotheses):
        graph = transcript_graph(model, model.dictionary.word_ids(split_multiwords(words)))
        if (aligned := force(model, graph, scores, settings)).found:
            row[:] = (aligned.acoustic, aligned.lexical, extra(model, aligned.alignment(model)) if extra else 0.0)
    if (columns[:, 0] == _FAILED).all():
        return nbest
    return replace(nbest, acoustic=columns[:, 0], lexical=columns[:, 1], extra=nbest.extra + columns[:, 2])


def rescore_lattice(
    lattice: Lattice,
    model: Model,
    lm: WordGraph,
    settings: DecodeSettings,
    features: Array,
    edges: Array,
    side: Array | None,
) -> Lattice:
    """Decode again with the lattice as the grammar: its word sequences, with new times and scores."""
    return Recogniser(model, as_grammar(lattice, model.lexicon), settings, lm).decode(features, edges, side)


def as_grammar(lattice: Lattice, lexicon: Lexicon) -> WordGraph:
    """Every graph allows pauses of its own, so the arcs after a pause also leave from before it."""
    first = offsets(np.bincount(lattice.sources, minlength=len(lattice.times)))
    pauses = np.flatnonzero(lattice.words == PAUSE)
    fan = np.diff(first)[lattice.targets[pauses]]
    arcs = np.concatenate([np.arange(len(lattice.words)), ranges(first[lattice.targets[pauses]], fan)])
    sources = np.concatenate([lattice.sources, np.repeat(lattice.sources[pauses], fan)])
    final, ends = np.full(len(lattice.times), -np.inf), lattice.words[arcs] == FINISH
    final[sources[ends]] = lattice.lm[arcs[ends]]
    words = np.array([lexicon.ids.get(word, -1) for word in lattice.vocabulary.tolist()])[lattice.words[arcs]]
    rows = np.column_stack([sources, words, lattice.targets[arcs]])[words > 0]
    rows, distinct = np.unique(rows, axis=0, return_index=True)
    return from_arcs(rows[:, 0], rows[:, 1], lattice.lm[arcs[words > 0][distinct]], rows[:, 2], final)
