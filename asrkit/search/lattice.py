"""Word lattices: best paths, N-best lists, posteriors and a change of language model."""

import functools
import heapq
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrkit.base.arrays import Array, offsets
from asrkit.base.compiled import grown, inner, kernel
from asrkit.corpus.columns import Record
from asrkit.language.grammar import WordGraph
from asrkit.language.lexicon import JOINER, Lexicon
from asrkit.search.nbest import NBest, Weights

PAUSE, FINISH = 0, 1
"""The first two words of every lattice."""
_ARC_FIELDS = ("sources", "targets", "words", "variants", "acoustic", "lm", "lexical")
_NO_PART = -2
_UNSEEN = -30.0  # the log probability of a word that a new language model lacks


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

    def _parts(self, ids: Callable[[str], int]) -> Array:
        """(vocabulary, most parts) the id of each word in a multiword, or of a plain word; then `_NO_PART`."""
        parts = [[ids(part) for part in word.split(JOINER)] for word in self.vocabulary.tolist()]
        return np.column_stack(list(itertools.zip_longest(*parts, fillvalue=_NO_PART)))

    def best_arcs(self, weights: Weights) -> Array:
        return _best_path(self.sources, self.targets, self.totals(weights), len(self.times))

    def best(self, weights: Weights) -> list[str]:
        """The words of the best path. A multiword is one of them."""
        words = self.words[self.best_arcs(weights)]
        return self.vocabulary[words[words > FINISH]].tolist()

    def best_for(self, grid: Sequence[Weights]) -> list[list[str]]:
        return [self.best(weights) for weights in grid]

    def nbest(self, count: int, weights: Weights) -> NBest:
        """The `count` best distinct word sequences, each with the scores of its best path."""
        first_arc = offsets(np.bincount(self.sources, minlength=len(self.times)))
        seen: dict[str, int] = {}
        parts = self._parts(lambda word: seen.setdefault(word, len(seen)))
        arcs, lengths = _nbest(first_arc, self.targets, self.words, parts, self.totals(weights), count)
        starts, spoken = offsets(lengths)[:-1], self.words[arcs] > FINISH
        acoustic, lm, lexical = (
            np.add.reduceat(scores[arcs], starts) for scores in (self.acoustic, self.lm, self.lexical)
        )
        lengths = np.add.reduceat(spoken.astype(np.int32), starts)
        return NBest(self.vocabulary, self.words[arcs][spoken], lengths, acoustic, lm, lexical, 0 * lm)

    def posteriors(self, weights: Weights) -> Array:
        """(arcs,) the probability that the path goes through each."""
        return _posteriors(self.sources, self.targets, self.totals(weights), len(self.times))

    def with_lm(self, grammar: WordGraph, lexicon: Lexicon) -> "Lattice":
        """The same paths under another language model. Nodes split where it tells their pasts apart."""
        word_ids = self._parts(lambda word: lexicon.ids.get(word, -1))
        first_arc = offsets(np.bincount(self.sources, minlength=len(self.times)))
        arcs, lm, nodes = _compose(first_arc, self.targets, self.words, word_ids, grammar)
        order = np.argsort(nodes, kind="stable")  # copies of a node take its place in the order
        sources, targets = np.argsort(order).astype(np.int32)[arcs[:, 1:].T]
        split = replace(self.with_arcs(arcs[:, 0]), times=self.times[nodes[order]])
        return replace(split, sources=sources, targets=targets, lm=lm)


@kernel
def _best_path(sources: Array, targets: Array, totals: Array, nodes: int) -> Array:
    onward, choice = np.full(nodes, -np.inf), np.zeros(nodes, np.int64)
    onward[-1] = 0
    for arc in range(len(sources) - 1, -1, -1):
        if totals[arc] + onward[targets[arc]] >= onward[sources[arc]]:
            onward[sources[arc]], choice[sources[arc]] = totals[arc] + onward[targets[arc]], arc
    path, node, length = np.empty(nodes, np.int64), 0, 0
    while node != nodes - 1:
        path[length], node, length = choice[node], targets[choice[node]], length + 1
    return path[:length]


@kernel
def _posteriors(sources: Array, targets: Array, totals: Array, nodes: int) -> Array:
    alpha, beta, out = np.full(nodes, -np.inf), np.full(nodes, -np.inf), np.empty(len(sources))
    alpha[0] = beta[-1] = 0
    for arc in range(len(sources)):
        alpha[targets[arc]] = np.logaddexp(alpha[targets[arc]], alpha[sources[arc]] + totals[arc])
    for arc in range(len(sources) - 1, -1, -1):
        beta[sources[arc]] = np.logaddexp(beta[sources[arc]], beta[targets[arc]] + totals[arc])
        out[arc] = np.exp(alpha[sources[arc]] + totals[arc] + beta[targets[arc]] - alpha[-1])
    return out


@kernel
def _nbest(
    first_arc: Array, targets: Array, words: Array, parts: Array, totals: Array, count: int
) -> tuple[Array, Array]:
    """A* with the exact score to the end. Of paths with the same words into a node, only the first goes on."""
    nodes = len(first_arc) - 1
    onward = np.full(nodes, -np.inf)
    onward[-1] = 0
    for node in range(nodes - 2, -1, -1):
        for arc in range(first_arc[node], first_arc[node + 1]):
            onward[node] = max(onward[node], totals[arc] + onward[targets[arc]])
    steps = np.zeros((1024, 3), np.int64)  # the step before, the arc taken, the words so far
    prefixes, visited = {-1: -1}, {-1: -1}
    arcs, lengths = np.empty(1024, np.int64), np.zeros(count, np.int64)
    queue, used, found, written = [(-onward[0], 0)], 1, 0, 0
    while queue and found < count:
        cost, step = heapq.heappop(queue)
        node, prefix = targets[steps[step, 1]] if step else 0, steps[step, 2]
        if step and words[steps[step, 1]] > FINISH:
            for part in parts[words[steps[step, 1]]]:
                if part != _NO_PART:
                    prefix = prefixes.setdefault((prefix << 24) + part, len(prefixes))
        if visited.setdefault(prefix * nodes + node, step) != step:
            continue
        steps = grown(steps, used + first_arc[node + 1] - first_arc[node])
        for arc in range(first_arc[node], first_arc[node + 1]):
            steps[used, 0], steps[used, 1], steps[used, 2] = step, arc, prefix
            heapq.heappush(queue, (cost + onward[node] - totals[arc] - onward[targets[arc]], used))
            used += 1
        if node == nodes - 1:
            at = step
            while at:
                lengths[found], at = lengths[found] + 1, steps[at, 0]
            written, found = written + lengths[found], found + 1
            arcs = grown(arcs, written)
            for back in range(1, lengths[found - 1] + 1):
                arcs[written - back], step = steps[step, 1], steps[step, 0]
    return arcs[:written], lengths[:found]


@inner
def _follow(grammar: WordGraph, state: int, word: int) -> tuple[float, int]:
    """The word's log probability and the state after it, backing off only where there is no arc."""
    weight = 0.0
    while True:
        low, high = grammar.first_arc[state], grammar.first_arc[state + 1]
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if grammar.words[middle] < word else (low, middle)
        if low < grammar.first_arc[state + 1] and grammar.words[low] == word:
            return weight + grammar.weights[low], grammar.targets[low]
        if grammar.backoff[state] < 0:
            return weight + _UNSEEN, state
        weight, state = weight + grammar.backoff_weights[state], grammar.backoff[state]


@kernel
def _compose(
    first_arc: Array, targets: Array, words: Array, word_ids: Array, grammar: WordGraph
) -> tuple[Array, Array, Array]:
    """Rows of (old arc, source, target), their LM scores, and the old node of each new one."""
    old_nodes = len(first_arc) - 1
    copies = np.zeros((1024, 3), np.int64)  # old node, LM state, the node's next copy
    first_copy, last_copy = np.full(old_nodes, -1), np.full(old_nodes, -1)
    arcs, scores = np.empty((1024, 3), np.int64), np.empty(1024)
    ids, count, used = {-1: -1}, 1, 0
    copies[0, 1], copies[0, 2], first_copy[0] = grammar.start, -1, 0
    for node in range(old_nodes):
        copy, fan = first_copy[node], first_arc[node + 1] - first_arc[node]
        while copy >= 0:
            arcs, scores, copies = (grown(arcs, used + fan), grown(scores, used + fan), grown(copies, count + fan))
            for arc in range(first_arc[node], first_arc[node + 1]):
                score, state, target = 0.0, copies[copy, 1], targets[arc]
                if words[arc] == FINISH:
                    score, state = max(grammar.final[state], _UNSEEN), 0
                elif words[arc] != PAUSE:
                    for part in word_ids[words[arc]]:
                        if part != _NO_PART:
                            weight, state = _follow(grammar, state, part)
                            score += weight
                to = ids.setdefault(state * old_nodes + target, count)
                if to == count:
                    copies[to, 0], copies[to, 1], copies[to, 2] = target, state, -1
                    if first_copy[target] < 0:
                        first_copy[target] = to
                    else:
                        copies[last_copy[target], 2] = to
                    last_copy[target], count = to, count + 1
                arcs[used, 0], arcs[used, 1], arcs[used, 2], scores[used] = arc, copy, to, score
                used += 1
            copy = copies[copy, 2]
    return arcs[:used], scores[:used], copies[:count, 0]
