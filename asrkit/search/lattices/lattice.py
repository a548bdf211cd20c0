"""Word lattices: best paths, N-best lists, posteriors and a change of language model."""

import functools
import itertools
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrkit.base.arrays import Array, offsets
from asrkit.base.kernels.in_place import brief, in_place
from asrkit.corpus.columns import Record
from asrkit.language.grammar import WordGraph
from asrkit.language.lexicon.entries import JOINER, Lexicon
from asrkit.search.lattices.best_sequences import NO_PART, Arcs, best_sequences
from asrkit.search.lattices.composition import compose
from asrkit.search.lattices.nbest import NBest, Weights

PAUSE, FINISH = 0, 1
"""The first two words of every lattice."""
_ARC_FIELDS = ("sources", "targets", "words", "variants", "acoustic", "lm", "lexical")


@dataclass(frozen=True, eq=False)
class Lattice(Record):
    """Nodes are in topological order, from the start to the one end; arcs are sorted by source.

    Scores are natural logarithms: `acoustic` includes HMM transitions, `lexical` is for
    pronunciations and pauses.
    """

    vocabulary: Array
    times: Array
    """(nodes,) seconds."""
    sources: Array
    targets: Array
    words: Array
    """(arcs,) indices into `vocabulary`."""
    variants: Array
    acoustic: Array
    lm: Array
    lexical: Array

    def with_arcs(self, arcs: Array) -> "Lattice":
        return replace(self, **{name: getattr(self, name)[arcs] for name in _ARC_FIELDS})

    def totals(self, weights: Weights) -> Array:
        """(arcs,)"""
        return self.acoustic / weights.lm_weight + self.lm + self.lexical - weights.penalty * self._spoken

    @functools.cached_property
    def _spoken(self) -> Array:
        return np.append([0, 0], np.char.count(self.vocabulary[2:], JOINER) + 1)[self.words]

    @functools.cached_property
    def _ends(self) -> tuple[Array, Array]:
        """Sources and targets in one layout, whatever their origin, so that kernels compile once."""
        return np.ascontiguousarray(self.sources, np.int32), np.ascontiguousarray(self.targets, np.int32)

    def _arcs(self, ids: Callable[[str], int], whole: Container[str] = ()) -> Arcs:
        """For kernels, which see each word by its id, and a multiword that is not in `whole` by those of its parts."""
        words = self.vocabulary[FINISH + 1 :].tolist()
        spoken = [[ids(word)] if word in whole else [ids(part) for part in word.split(JOINER)] for word in words]
        parts = np.column_stack(list(itertools.zip_longest([NO_PART], [], *spoken, fillvalue=NO_PART)))
        first = offsets(np.bincount(self.sources, minlength=len(self.times)))
        return Arcs(first, self.targets.astype(np.int32), self.words.astype(np.int32), parts)

    def best_arcs(self, weights: Weights) -> Array:
        nodes = len(self.times)
        onward, choices, path = np.full(nodes, -np.inf), np.zeros(nodes, np.int64), np.empty(nodes, np.int64)
        return path[: _best_path(*self._ends, self.totals(weights), onward, choices, path)]

    def best(self, weights: Weights) -> list[str]:
        """The words of the best path. A multiword is one of them."""
        words = self.words[self.best_arcs(weights)]
        return self.vocabulary[words[words > FINISH]].tolist()

    def best_for(self, grid: Sequence[Weights]) -> list[list[str]]:
        hypotheses, chosen = self.distinct_best(grid)
        return [hypotheses[at] for at in chosen.tolist()]

    def distinct_best(self, grid: Sequence[Weights] | Array) -> tuple[list[list[str]], Array]:
        """The word sequences that are best under any of several weights, and for each of those which one it is."""
        nodes, points = len(self.times), np.array(grid, np.float64).reshape(-1, len(Weights._fields))
        scores = np.column_stack([self.acoustic, self.lm + self.lexical, self._spoken]).astype(np.float64)
        paths = np.full((len(points), nodes), -1)
        onward, choices = np.full((nodes, len(points)), -np.inf), np.zeros((nodes, len(points)), np.int64)
        longest = _best_paths(*self._ends, scores, np.ascontiguousarray(points.T), onward, choices, paths)
        words = np.append(self.words, FINISH)[paths[:, :longest]]
        is_word, seen = words > FINISH, dict[bytes, int]()
        joined, ends = words[is_word].tobytes(), (offsets(is_word.sum(axis=1)) * words.itemsize).tolist()
        chosen = [seen.setdefault(joined[start:stop], len(seen)) for start, stop in itertools.pairwise(ends)]
        return [self.vocabulary[np.frombuffer(each, words.dtype)].tolist() for each in seen], np.array(chosen)

    def nbest(self, count: int, weights: Weights) -> NBest:
        """The `count` best distinct word sequences, each with the scores of its best path."""
        seen: dict[str, int] = {}
        numbered = self._arcs(lambda word: seen.setdefault(word, len(seen)))
        arcs, lengths = best_sequences(numbered, self.totals(weights), count)
        starts, spoken = offsets(lengths)[:-1], self.words[arcs] > FINISH
        return NBest(
            vocabulary=self.vocabulary,
            words=self.words[arcs[spoken]],
            lengths=np.add.reduceat(spoken.astype(np.int32), starts),
            acoustic=np.add.reduceat(self.acoustic[arcs], starts),
            lm=np.add.reduceat(self.lm[arcs], starts),
            lexical=np.add.reduceat(self.lexical[arcs], starts),
            extra=np.zeros(len(starts)),
        )

    def posteriors(self, weights: Weights) -> Array:
        """(arcs,) the probability that the path goes through each."""
        totals = self.totals(weights)
        alpha, beta = np.full((2, len(self.times)), -np.inf)
        _sum_paths(*self._ends, totals, alpha, beta)
        return np.exp(alpha[self.sources] + totals + beta[self.targets] - alpha[-1])

    def with_lm(self, grammar: WordGraph, lexicon: Lexicon) -> "Lattice":
        """The same paths under another language model. Nodes split where it tells their pasts apart."""
        whole = lexicon.ids if grammar.has_multiwords else ()
        new = compose(self._arcs(lambda word: lexicon.ids.get(word, -1), whole), FINISH, grammar)
        copied = self.with_arcs(new.old_arcs)
        return replace(copied, times=self.times[new.old_nodes], sources=new.sources, targets=new.targets, lm=new.lm)


@brief
def _best_path(sources: Array, targets: Array, totals: Array, onward: Array, choices: Array, path: Array) -> int:
    """Fill `path` with arcs, and return how many. `onward` becomes each node's best score to the end."""
    onward[-1] = 0
    for arc in range(len(sources) - 1, -1, -1):
        score = totals[arc] + onward[targets[arc]]
        if score >= onward[sources[arc]]:
            onward[sources[arc]], choices[sources[arc]] = score, arc
    node = length = 0
    while node != len(onward) - 1:
        path[length] = choices[node]
        node = targets[choices[node]]
        length += 1
    return length


@in_place
def _best_paths(
    sources: Array, targets: Array, scores: Array, weights: Array, onward: Array, choices: Array, paths: Array
) -> int:
    """`_best_path` for each column of `weights`, side by side. Returns the most arcs that any path has.

    `scores` is (arcs, 3): acoustic, the other log probabilities, and the number of words.
    """
    lm_weights, penalties, end = weights[0], weights[1], len(onward) - 1
    for point in range(len(paths)):
        onward[end, point] = 0
    for arc in range(len(sources) - 1, -1, -1):
        acoustic, others, words = scores[arc, 0], scores[arc, 1], scores[arc, 2]
        after, best, chosen = onward[targets[arc]], onward[sources[arc]], choices[sources[arc]]
        for point in range(len(paths)):
            score = acoustic / lm_weights[point] + others - penalties[point] * words + after[point]
            if score >= best[point]:
                best[point], chosen[point] = score, arc
    longest = 0
    for point in range(len(paths)):
        node = length = 0
        while node != end:
            paths[point, length] = choices[node, point]
            node = targets[choices[node, point]]
            length += 1
        longest = max(longest, length)
    return longest


@in_place
def _sum_paths(sources: Array, targets: Array, totals: Array, alpha: Array, beta: Array) -> None:
    """The log sums over all paths from the start to each node, and from each to the end."""
    alpha[0] = beta[-1] = 0
    for arc in range(len(sources)):
        alpha[targets[arc]] = np.logaddexp(alpha[targets[arc]], alpha[sources[arc]] + totals[arc])
    for arc in range(len(sources) - 1, -1, -1):
        beta[sources[arc]] = np.logaddexp(beta[sources[arc]], beta[targets[arc]] + totals[arc])
