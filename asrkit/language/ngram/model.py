"""Back-off n-gram models as sorted arrays.

An n-gram's key is (index of its first n - 1 words in the order below) * vocabulary + last word.
Probabilities are natural logarithms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_arrays, reading, save_arrays

START, END = "<s>", "</s>"
NEVER = -99 * np.log(10)  # what ARPA files write for a probability of zero


class Order(NamedTuple):
    keys: Array
    log_probs: Array
    backoffs: Array

    def find(self, keys: Array) -> Array:
        """The index of each key, or -1."""
        if not len(self.keys):
            return np.full(len(keys), -1)
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[at] == keys, at, -1)


@dataclass(frozen=True, eq=False)
class NgramModel:
    words: Sequence[str]
    """The unigrams, in the order of their keys. START and END are among them."""
    orders: Sequence[Order]

    def find(self, ngrams: Array) -> Array:
        """The index of each row of word ids among the n-grams of its length, or -1."""
        at = ngrams[:, 0].astype(np.int64)
        for n in range(1, ngrams.shape[1]):
            at = np.where(at < 0, -1, self.orders[n].find(at * len(self.words) + ngrams[:, n]))
        return at

    def ngrams(self, n: int) -> Array:
        """(count, n) word ids of the n-grams."""
        prefix, last = np.divmod(self.orders[n - 1].keys, len(self.words))
        return last[:, None] if n == 1 else np.column_stack([self.ngrams(n - 1)[prefix], last])

    def log_probs(self, ngrams: Array) -> Array:
        """log P(last word | the others) for each row of word ids, backing off as needed."""
        ngrams = ngrams[:, -len(self.orders) :]
        n, at = ngrams.shape[1], self.find(ngrams)
        result, missing = np.zeros(len(at)), at < 0
        result[~missing] = self.orders[n - 1].log_probs[at[~missing]]
        if missing.any():
            history = self.find(ngrams[missing, :-1])
            backoffs = np.append(self.orders[n - 2].backoffs, 0.0)[history]
            result[missing] = backoffs + self.log_probs(ngrams[missing, 1:])
        return result

    def save(self, path: Path) -> None:
        orders = enumerate(self.orders, start=1)
        arrays = {f"{name}{n}": array for n, order in orders for name, array in order._asdict().items()}
        save_arrays(path, "ngrams", {"words": list(self.words), "order": len(self.orders)}, arrays)

    @staticmethod
    def load(path: Path) -> "NgramModel":
        header, arrays = load_arrays(path, "ngrams")
        with reading(path):
            lengths = range(1, header["order"] + 1)
            orders = [Order(*(arrays[f"{name}{n}"] for name in Order._fields)) for n in lengths]
            return NgramModel(header["words"], orders)


def word_loop(words: Sequence[str]) -> NgramModel:
    """Every word, and the end, equally likely everywhere."""
    log_probs = np.full(len(words) + 2, -np.log(len(words) + 1))
    log_probs[0] = NEVER
    return NgramModel([START, END, *words], [Order(np.arange(len(log_probs)), log_probs, 0 * log_probs)])
