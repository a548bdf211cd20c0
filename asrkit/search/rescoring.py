"""Rescoring: new acoustic scores for the hypotheses of a first pass, from any model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.language.lexicon import split_multiwords
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graph
from asrkit.search.nbest import NBest

_FAILED = -1e9


def rescore_nbest(
    nbest: NBest, model: Model, scores: ScoreCache, settings: AlignSettings,
    extra: Callable[[Model, Alignment], float] | None = None,
) -> NBest:  # fmt: skip
    """Align each hypothesis afresh, by its best path of states and modes. All share `scores`.

    Hypotheses that cannot be aligned come last; if none can, the list stays as it was.
    """
    columns = np.array([[_FAILED, 0.0, 0.0]] * len(nbest.lengths))
    for row, words in zip(columns, nbest.hypotheses):
        graph = transcript_graph(model, model.dictionary.word_ids(split_multiwords(words)))
        if (aligned := force(model, graph, scores, settings)).found:
            row[:] = aligned.acoustic, aligned.lexical, extra(model, aligned.alignment(model)) if extra else 0.0
    if (columns[:, 0] == _FAILED).all():
        return nbest
    return replace(nbest, acoustic=columns[:, 0], lexical=columns[:, 1], extra=nbest.extra + columns[:, 2])
