"""Making an n-gram model smaller, by dropping the n-grams that its own text would miss least."""

from collections.abc import Iterable, Sequence

import numpy as np

from asrkit.base.arrays import Array
from asrkit.language.ngram.model import END, START, NgramModel, Order


def pruned(model: NgramModel, sentences: Iterable[Sequence[str]], size: int) -> NgramModel:
    """About `size` n-grams, and all unigrams. With each n-gram stay those that begin it and end it.

    An n-gram is worth its count in `sentences`, times what its log probability would lose by backing off.
    """
    if sum(len(order.keys) for order in model.orders) <= size:
        return model
    orders, suffixes, counts = model.orders, _suffixes(model), _counts(model, sentences)
    prefixes = [order.keys // len(model.words) for order in orders]
    worth = [np.full(len(orders[0].keys), np.inf)]
    for n in range(1, len(orders)):
        backed_off = orders[n - 1].backoffs[prefixes[n]] + orders[n - 1].log_probs[suffixes[n]]
        worth.append(counts[n] * (orders[n].log_probs - backed_off))
    for n in range(len(orders) - 1, 0, -1):
        np.maximum.at(worth[n - 1], prefixes[n], worth[n])
        np.maximum.at(worth[n - 1], suffixes[n], worth[n])
    least = np.sort(np.concatenate(worth))[-size]
    kept = [own >= least for own in worth]

    smaller = [orders[0]]
    for n in range(1, len(orders)):
        histories = (np.cumsum(kept[n - 1]) - 1)[prefixes[n][kept[n]]]
        log_probs, lower = orders[n].log_probs[kept[n]], orders[n - 1].log_probs[suffixes[n][kept[n]]]
        left, left_below = (1 - np.bincount(histories, np.exp(own), kept[n - 1].sum()) for own in (log_probs, lower))
        smaller[-1] = smaller[-1]._replace(backoffs=np.log(np.maximum(left, 1e-12) / np.maximum(left_below, 1e-12)))
        keys = histories * len(model.words) + orders[n].keys[kept[n]] % len(model.words)
        smaller.append(Order(keys, log_probs, np.zeros(len(keys))))
    return NgramModel(model.words, smaller)


def _suffixes(model: NgramModel) -> list[Array]:
    """For each order, where each n-gram without its first word lies in the order below."""
    size = len(model.words)
    suffixes = [np.zeros(size, np.int64)]
    for below, order in zip(model.orders, model.orders[1:]):
        suffixes.append(below.find(suffixes[-1][order.keys // size] * size + order.keys % size))
    return suffixes


def _counts(model: NgramModel, sentences: Iterable[Sequence[str]]) -> list[Array]:
    ids = {word: at for at, word in enumerate(model.words)}
    tokens = np.array([ids[word] for sentence in sentences for word in (START, *sentence, END)])
    counts, ending_at = [np.bincount(tokens, minlength=len(ids))], tokens
    for order in model.orders[1:]:
        ending_at = np.append(-1, order.find(ending_at[:-1] * len(ids) + tokens[1:]))
        counts.append(np.bincount(ending_at[ending_at >= 0], minlength=len(order.keys)))
    return counts
