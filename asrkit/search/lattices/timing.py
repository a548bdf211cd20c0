"""The times of a hypothesis's words, from the lattice that it was drawn from."""

from collections.abc import Sequence

import numpy as np

from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.entries import JOINER
from asrkit.search.lattices.lattice import FINISH, Lattice
from asrkit.search.lattices.nbest import Weights


def timed_words(lattice: Lattice, words: Sequence[str], weights: Weights) -> list[Interval]:
    """Along the best path that says `words`. Words that share an arc, or have no path, share its time evenly."""
    spoken: list[str] = lattice.vocabulary.tolist()
    parts = [word.split(JOINER) if at > FINISH else [] for at, word in enumerate(spoken)]
    times, words = lattice.times.tolist(), list(words)
    # For each node and each count of words said on the way there: the best score, and the arcs taken.
    best: list[dict[int, tuple[float, tuple[int, ...]]]] = [{} for _ in times]
    best[0][0] = (0.0, ())
    columns = (lattice.sources, lattice.targets, lattice.words, lattice.totals(weights))
    for arc, (source, target, word, total) in enumerate(zip(*(column.tolist() for column in columns))):
        for said, (score, path) in best[source].items():
            after = said + len(parts[word])
            is_better = after not in best[target] or score + total > best[target][after][0]
            if is_better and words[said:after] == parts[word]:
                best[target][after] = (score + total, (*path, arc))
    if len(words) not in best[-1]:
        return _spread(words, times[0], times[-1])
    intervals = []
    for arc in best[-1][len(words)][1]:
        intervals += _spread(parts[lattice.words[arc]], times[lattice.sources[arc]], times[lattice.targets[arc]])
    return intervals


def _spread(words: Sequence[str], start_s: float, end_s: float) -> list[Interval]:
    edges = np.linspace(start_s, end_s, len(words) + 1).tolist()
    return [Interval(start, end, word) for start, end, word in zip(edges, edges[1:], words)]
