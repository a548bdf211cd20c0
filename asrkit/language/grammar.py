"""Word graphs: the one form that transcripts, word lists and n-gram models take for the search."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, offsets, owners, ranges
from asrkit.base.errors import AsrkitError
from asrkit.language.lexicon.entries import JOINER, SILENCE, UNKNOWN, Lexicon
from asrkit.language.ngram.model import END, NEVER, START, NgramModel

_MULTIWORD_ARCS = 50_000  # that even a small graph may gain


class WordGraph(NamedTuple):
    """An automaton over word ids. Each state's arcs are sorted by word; weights are log probabilities.

    A state that lacks an arc for a word may back off to another state.
    """

    start: int
    first_arc: Array
    """(states + 1,)"""
    words: Array
    weights: Array
    targets: Array
    backoff: Array
    """(states,) the state to back off to, or -1."""
    backoff_weights: Array
    final: Array
    """(states,) the weight of ending here."""
    has_multiwords: bool = False
    """Whether multiwords have probabilities of their own. Otherwise they have those of their parts."""


class _Arcs(NamedTuple):
    sources: Array
    words: Array
    weights: Array
    targets: Array

    def take(self, rows: Array) -> "_Arcs":
        return _Arcs(*(column[rows] for column in self))


def _joined(parts: Sequence[_Arcs]) -> _Arcs:
    return _Arcs(*map(np.concatenate, zip(*parts)))


def _graph(start: int, arcs: _Arcs, backoff: Array, weights: Array, final: Array) -> WordGraph:
    sources, words, arc_weights, targets = arcs
    order = np.lexsort((words, sources))
    return WordGraph(
        start,
        offsets(np.bincount(sources, minlength=len(final))),
        words[order].astype(np.int32),
        arc_weights[order].astype(np.float32),
        targets[order].astype(np.int32),
        backoff.astype(np.int32),
        weights.astype(np.float32),
        final.astype(np.float32),
    )


def from_arcs(sources: Array, words: Array, weights: Array, targets: Array, final: Array) -> WordGraph:
    """A graph that starts in state 0 and never backs off."""
    return _graph(0, _Arcs(sources, words, weights, targets), np.full(len(final), -1), np.zeros(len(final)), final)


def sentence(words: Sequence[int] | Array) -> WordGraph:
    """Exactly these words."""
    count = len(words)
    final = np.full(count + 1, -np.inf, np.float32)
    final[-1] = 0
    return WordGraph(
        0,
        np.minimum(np.arange(count + 2), count),
        np.asarray(words, np.int32),
        np.zeros(count, np.float32),
        np.arange(1, count + 1, dtype=np.int32),
        np.full(count + 1, -1, np.int32),
        np.zeros(count + 1, np.float32),
        final,
    )


def sentences(texts: Sequence[Sequence[int] | Array]) -> tuple[WordGraph, Array]:
    """The graphs of several sentences as one, and the state at which each starts."""
    lengths = np.array([len(words) for words in texts], np.int64)
    starts = offsets(lengths + 1)
    final = np.full(starts[-1], -np.inf)
    final[starts[1:] - 1] = 0
    sources = ranges(starts[:-1], lengths)
    words = np.fromiter(itertools.chain.from_iterable(texts), np.int32, len(sources))
    return from_arcs(sources, words, np.zeros(len(words)), sources + 1, final), starts[:-1]


def word_list(words: Sequence[int]) -> WordGraph:
    """Exactly one of these words."""
    ones = np.ones(len(words), np.int64)
    return from_arcs(0 * ones, np.array(words), -np.log(len(words)) * ones, ones, np.array([-np.inf, 0]))


def from_ngrams(model: NgramModel, lexicon: Lexicon) -> WordGraph:
    """A state for each history; state 0 is the empty one. Words outside the lexicon are dropped."""
    word_ids = _match(model.words, lexicon)
    if (word_ids < 0).all():
        raise AsrkitError("The language model has no word of the lexicon; check that they belong together.")
    top, end = len(model.orders), model.words.index(END)
    first_state = offsets([1, *(len(order.keys) for order in model.orders[:-1])])

    def state_after(ngrams: Array) -> Array:
        """The state of the longest ending of each row that is a history."""
        states = np.zeros(len(ngrams), np.int64)
        for n in range(1, min(top - 1, ngrams.shape[1]) + 1):
            at = model.find(ngrams[:, -n:])
            states = np.where(at < 0, states, first_state[n] + at)
        return states

    arcs, backoff, weights = [], [np.array([-1])], [np.zeros(1)]
    final = [model.log_probs(np.array([[end]]))]
    for n, order in enumerate(model.orders, start=1):
        ngrams = model.ngrams(n)
        keep = (word_ids[ngrams[:, -1]] >= 0) & (order.log_probs > NEVER + 1)
        sources = first_state[n - 1] + order.keys[keep] // len(model.words)
        arcs.append(_Arcs(sources, word_ids[ngrams[keep, -1]], order.log_probs[keep], state_after(ngrams[keep])))
        if n < top:
            backoff.append(state_after(ngrams[:, 1:]))
            weights.append(order.backoffs)
            final.append(model.log_probs(np.column_stack([ngrams, np.full(len(ngrams), end)])))
    start = int(state_after(np.array([[model.words.index(START)]]))[0])
    graph = _graph(start, _joined(arcs), *map(np.concatenate, (backoff, weights, final)))
    if any(JOINER in word for word in model.words):
        return graph._replace(has_multiwords=True)
    return _with_multiwords(graph, lexicon) if lexicon.multiwords else graph


def _with_multiwords(graph: WordGraph, lexicon: Lexicon) -> WordGraph:
    """Add arcs that say a multiword at once, with the probability of its parts in turn.

    The empty history gets them all. Of the other histories that list a multiword's first word, only
    the likeliest get an arc, or the graph would grow several times over. That affects only the search:
    a lattice scores a multiword by its parts.
    """
    own = _Arcs(owners(np.diff(graph.first_arc)), graph.words, graph.weights, graph.targets)
    size, is_unigram = len(lexicon.words), own.sources == 0
    keys, known = own.sources * size + own.words, set(own.words[is_unigram].tolist())
    by_word, first_of = np.argsort(own.words, kind="stable"), offsets(np.bincount(own.words, minlength=size))
    added = [own.take(np.arange(0))]
    for multiword in lexicon.multiwords:
        first, *rest = (lexicon.ids.get(part, -1) for part in multiword.split(JOINER))
        if known.issuperset([first, *rest]):
            arcs = own.take(by_word[first_of[first] : first_of[first + 1]])
            for word in rest:
                arcs = _extended(arcs, word, graph, keys, size)
            added.append(arcs._replace(words=np.full(len(arcs.words), lexicon.ids[multiword])))
    new = _joined(added)

    likelihood = np.full(len(graph.final), -np.inf)  # of each history
    likelihood[own.targets[is_unigram]] = own.weights[is_unigram]
    likelihood[graph.start], likelihood[0] = 0, np.inf
    likeliest = np.argsort(-(likelihood[new.sources] + new.weights), kind="stable")
    kept = new.take(likeliest[: max(len(keys) // 3, _MULTIWORD_ARCS)])
    return _graph(graph.start, _joined([own, kept]), graph.backoff, graph.backoff_weights, graph.final)


def _extended(arcs: _Arcs, word: int, graph: WordGraph, keys: Array, size: int) -> _Arcs:
    """Each arc carried on through `word`, backing off as needed. The graph's arcs have `keys` source * size + word."""
    weights, states = arcs.weights.copy(), arcs.targets.astype(np.int64)
    while True:
        wanted = states * size + word
        at = keys.searchsorted(wanted) % len(keys)
        missing = keys[at] != wanted
        if not missing.any():
            return arcs._replace(weights=weights + graph.weights[at], targets=graph.targets[at])
        weights[missing] += graph.backoff_weights[states[missing]]
        states[missing] = graph.backoff[states[missing]]


def _match(words: Sequence[str], lexicon: Lexicon) -> Array:
    """Each word's id in the lexicon, or -1. No two words get the same id; an exact spelling wins."""
    ids = np.full(len(words), -1)
    taken = {SILENCE, UNKNOWN, None}  # neither a pause nor the unknown word is ever recognised
    for at in sorted(range(len(words)), key=lambda at: words[at] not in lexicon.ids):
        if words[at] not in (START, END) and (word := lexicon.find(words[at])) not in taken:
            ids[at] = lexicon.ids[str(word)]
            taken.add(word)
    return ids
