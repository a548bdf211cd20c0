"""Interpolated modified Kneser-Ney estimation.

    P(w | h) = (c(hw) - D(c(hw))) / c(h) + g(h) P(w | h without its first word)

Below the highest order, c counts the distinct words that precede an n-gram. D takes one value each
for counts of 1, 2, and more; g(h) is the mass that the discounts free.
"""

import array
import logging
from collections.abc import Iterable, Sequence

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.logs import DETAIL
from asrkit.language.ngram.model import END, NEVER, START, NgramModel, Order

logger = logging.getLogger(__name__)
_FALLBACK = np.array([0.5, 1.0, 1.5])


def estimate(
    sentences: Iterable[Sequence[str]],
    *,
    order: int = 2,
    min_count: int = 1,
    vocabulary: Iterable[str] = (),
    quiet: bool = False,
) -> NgramModel:
    """Estimate a model. Above unigrams, the highest order keeps n-grams seen `min_count` times.

    The words of `vocabulary` get a probability even if no sentence has them. `quiet` is for a model
    that is not the user's concern, so that nothing is logged about it.
    """
    ids = {START: 0, END: 1}
    stream = array.array("q")
    for sentence in sentences:
        stream.extend([0, *(ids.setdefault(word, len(ids)) for word in sentence), 1])
    if len(ids) == 2:
        raise AsrkitError("The language model's text has no word of the lexicon; check both files.")
    for word in vocabulary:
        ids.setdefault(word, len(ids))
    tokens, size = np.frombuffer(stream, np.int64), len(ids)

    # For each order: keys, raw counts, the index of the n-gram without its first word, and first word.
    keys, counts = [np.arange(size)], [np.bincount(tokens, minlength=size)]
    suffixes, firsts = [np.zeros(size, np.int64)], [np.arange(size)]
    ending_at = tokens
    for n in range(1, order):
        places = np.flatnonzero((ending_at[:-1] >= 0) & (tokens[1:] != 0)) + 1
        unique, where, inverse, seen = np.unique(ending_at[places - 1] * size + tokens[places], True, True, True)
        keys.append(unique)
        counts.append(seen)
        suffixes.append(ending_at[places[where]])
        firsts.append(tokens[places[where] - n])
        ending_at = np.full(len(tokens), -1)
        ending_at[places] = inverse

    orders: list[Order] = []
    lower = np.array([1 / (size - 1)])
    for n in range(order):
        count = counts[n].astype(float)
        if n + 1 < order:  # nothing precedes a sentence's start, so those n-grams keep their raw counts
            count = np.where(firsts[n] == 0, count, np.bincount(suffixes[n + 1], minlength=len(count)))
        if n == 0:
            count[0] = 0
        discount = np.append(0, _discounts(count, n + 1, quiet))[np.minimum(count, 3).astype(int)]
        kept = count >= (min_count if 0 < n == order - 1 else 0)
        discount = np.where(kept, discount, count)
        history = keys[n] // size
        total = np.bincount(history, count, len(lower))
        freed = np.where(total > 0, np.bincount(history, discount, len(lower)) / np.maximum(total, 1), 1.0)
        lower = (count - discount) / total[history] + freed[history] * lower[suffixes[n]]
        if orders:
            orders[-1] = orders[-1]._replace(backoffs=np.log(freed))
        orders.append(Order(keys[n][kept], np.log(lower[kept]), np.zeros(kept.sum())))
    orders[0].log_probs[0] = NEVER
    return NgramModel(list(ids), orders)


def _discounts(counts: Array, n: int, quiet: bool) -> Array:
    """Chen and Goodman's estimates, from how many n-grams were counted one to four times."""
    times = np.array([np.count_nonzero(counts == k) for k in (1, 2, 3, 4)], float)
    if times.all():
        k = np.array([1, 2, 3])
        discounts = k - (k + 1) * times[0] / (times[0] + 2 * times[1]) * times[1:] / times[:-1]
        if (discounts > 0).all():
            return discounts
    if not quiet:
        logger.log(DETAIL, "The text is too small or too uniform for %d-gram discounts; falling back to 0.5, 1, 1.5", n)
    return _FALLBACK
