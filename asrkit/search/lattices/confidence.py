"""The best words of a pass with their times, and how sure the search was of each."""

from collections.abc import Sequence

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.corpus.text import fold
from asrkit.language.lexicon.entries import JOINER
from asrkit.search.lattices.lattice import Lattice
from asrkit.search.lattices.nbest import Weights


def with_confidence(
    words: Sequence[Interval], lattice: Lattice, weights: Weights, start_s: float = 0.0
) -> list[Interval]:
    """Each word's confidence is the lattice's posterior probability that it was being said at its middle.

    The lattice's times count from `start_s`.
    """
    posteriors = lattice.posteriors(weights)
    starts, ends = (start_s + lattice.times[nodes] for nodes in (lattice.sources, lattice.targets))
    spellings = [set(map(fold, word.split(JOINER))) for word in lattice.vocabulary.tolist()]
    found = []
    for word in words:
        middle = (word.start_s + word.end_s) / 2
        same: Array = np.array([fold(word.label) in each for each in spellings])[lattice.words]
        found.append(
            word._replace(confidence=min(float(posteriors[same & (starts <= middle) & (middle < ends)].sum()), 1.0))
        )
    return found
