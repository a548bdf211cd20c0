"""Word graphs: the one form that transcripts, word lists and n-gram models take for the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.language.lexicon import JOINER, SILENCE, UNKNOWN, Lexicon
from asrkit.language.ngrams import END, NEVER, START, NgramModel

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


def _graph(start: int, arcs: Sequence[Array], backoff: Array, weights: Array, final: Array) -> WordGraph:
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
    return _graph(0, (sources, words, weights, targets), np.full(len(final), -1), np.zeros(len(final)), final)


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
        arcs.append((sources, word_ids[ngrams[keep, -1]], order.log_probs[keep], state_after(ngrams[keep])))
        if n < top:
            backoff.append(state_after(ngrams[:, 1:]))
            weights.append(order.backoffs)
            final.append(model.log_probs(np.column_stack([ngrams, np.full(len(ngrams), end)])))
    start = int(state_after(np.array([[model.words.index(START)]]))[0])
    columns = [np.concatenate(column) for column in zip(*arcs)]
    graph = _graph(start, columns, *map(np.concatenate, (backoff, weights, final)))
    return _with_multiwords(graph, lexicon) if lexicon.multiwords else graph


def _with_multiwords(graph: WordGraph, lexicon: Lexicon) -> WordGraph:
    """Add arcs that say a multiword at once, with the probability of its parts in turn.

    The empty history gets them all. Of the other histories that list a multiword's first word, only
    the likeliest get an arc, or the graph would grow several times over. That affects only the search:
    a lattice scores a multiword by its parts.
    """
    size, sources = len(lexicon.words), owners(np.diff(graph.first_arc))
    keys = sources * size + graph.words
    likelihood = np.full(len(graph.final), -np.inf)
    likelihood[graph.targets[sources == 0]] = graph.weights[sources == 0]
    likelihood[graph.start], likelihood[0] = 0, np.inf
    by_word, known = np.argsort(graph.words, kind="stable"), set(graph.words[sources == 0].tolist())
    first_of = offsets(np.bincount(graph.words, minlength=size))
    added = [(sources[:0], graph.words[:0], graph.weights[:0], graph.targets[:0])]
    for multiword in lexicon.multiwords:
        parts = [lexicon.ids.get(part, -1) for part in multiword.split(JOINER)]
        if known.issuperset(parts):
            arcs = by_word[first_of[parts[0]] : first_of[parts[0] + 1]]
            weights, states = graph.weights[arcs].copy(), graph.targets[arcs].astype(np.int64)
            for word in parts[1:]:
                while (
                    missing := keys[(at := keys.searchsorted(states * size + word) % len(keys))] != states * size + word
                ).any():
                    weights[missing] += graph.backoff_weights[states[missing]]
                    states[missing] = graph.backoff[states[missing]]
                weights, states = weights + graph.weights[at], graph.targets[at].astype(np.int64)
            added.append((sources[arcs], np.full(len(arcs), lexicon.ids[multiword]), weights, states))
    new = [np.concatenate(column) for column in zip(*added)]
    keep = np.argsort(-(likelihood[new[0]] + new[2]), kind="stable")[: max(len(keys) // 3, _MULTIWORD_ARCS)]
    arcs_ = [np.append(old, column[keep]) for old, column in zip((sources, *graph[2:5]), new)]
    return _graph(graph.start, arcs_, graph.backoff, graph.backoff_weights, graph.final)


def _match(words: Sequence[str], lexicon: Lexicon) -> Array:
    """Each word's id in the lexicon, or -1. No two words get the same id; an exact spelling wins."""
    ids = np.full(len(words), -1)
    taken = {SILENCE, UNKNOWN, None}  # neither a pause nor the unknown word is ever recognised
    for at in sorted(range(len(words)), key=lambda at: words[at] not in lexicon.ids):
        if words[at] not in (START, END) and (word := lexicon.find(words[at])) not in taken:
            ids[at] = lexicon.ids[str(word)]
            taken.add(word)
    return ids
