"""Which phones each letter of a word stands for.

A *graphone* is one letter with its phones: none for the `e` of `axe`, two for its `x`. Their probabilities are
learned by expectation-maximisation over every way to share a word's phones among its letters.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array

Spelled = tuple[str, tuple[str, ...]]
"""Letters and their phones: a word, or a graphone."""

_ITERATIONS = 8
_SAMPLE = 15_000  # words; more change the graphones' probabilities little
_COVERED = 0.98  # of the words, by the most phones that a letter may have; the rest are like `etc`
_MOST_PHONES = 6
_UNEVEN = 0.1  # the weight of a graphone for each phone more or less than one


class _Group(NamedTuple):
    """Words with as many letters, and as many phones, as each other."""

    letters: Array
    """(words, letters)"""
    runs: Array
    """(lengths, words, phones + 1) the number of the run of that many phones that ends there, or 0."""

    def graphones(self, run_count: int) -> Array:
        """(letters, lengths, words, phones + 1) the place of each in a table of letters by runs."""
        return self.letters.T[:, None, :, None] * run_count + self.runs


def align_letters(words: Sequence[Spelled]) -> tuple[list[Spelled], list[list[int]]]:
    """The graphones, and the words as numbers of graphones. A word with too many phones is left out."""
    ratios = [-(-len(phones) // len(letters)) for letters, phones in words]
    longest = int(np.clip(np.quantile(ratios, _COVERED, method="higher"), 2, _MOST_PHONES))
    words = [word for word, ratio in zip(words, ratios) if ratio <= longest]
    if not words:
        return [], []
    alphabet = sorted({letter for letters, _ in words for letter in letters})
    groups, runs = _grouped(words, alphabet, longest)

    prior = np.tile([0.0, *(_UNEVEN ** abs(len(run) - 1) for run in runs[1:])], len(alphabet))
    every = len(words) // _SAMPLE + 1
    sample = [_Group(group.letters[::every], group.runs[:, ::every]).graphones(len(runs)) for group in groups]
    weights = prior
    for _ in range(_ITERATIONS):
        places = np.concatenate([graphones.ravel() for graphones in sample])
        shares = np.concatenate([_posteriors(weights[graphones]).ravel() for graphones in sample])
        counts = np.bincount(places, shares, len(prior)) + 1e-6 * prior  # the sample may lack a rare letter
        weights = counts / counts.sum() * np.sqrt(prior)

    paths = [_best_paths(group.graphones(len(runs)), weights) for group in groups]
    used = np.unique(np.concatenate([path.ravel() for path in paths]))
    found = [(alphabet[place // len(runs)], runs[place % len(runs)]) for place in used.tolist()]
    return found, [word for path in paths for word in used.searchsorted(path).tolist()]


def _grouped(
    words: Sequence[Spelled], alphabet: Sequence[str], longest: int
) -> tuple[list[_Group], list[tuple[str, ...]]]:
    """The groups, and the runs of phones by their numbers. Run 0 stands for none that fits, and run 1 is empty."""
    letter_ids = {letter: at for at, letter in enumerate(alphabet)}
    run_ids: dict[tuple[str, ...], int] = {("",): 0, (): 1}
    groups = []
    for (_, size), own in _by_shape(words):
        runs = np.zeros((longest + 1, len(own), size + 1), np.int64)
        runs[0] = run_ids[()]
        for length in range(1, min(longest, size) + 1):
            starts = range(size - length + 1)
            runs[length, :, length:] = [
                [run_ids.setdefault(phones[at : at + length], len(run_ids)) for at in starts] for _, phones in own
            ]
        groups.append(_Group(np.array([[letter_ids[letter] for letter in letters] for letters, _ in own]), runs))
    return groups, list(run_ids)


def _by_shape(words: Sequence[Spelled]) -> Iterator[tuple[tuple[int, int], list[Spelled]]]:
    def shape(word: Spelled) -> tuple[int, int]:
        return len(word[0]), len(word[1])

    return ((key, list(group)) for key, group in itertools.groupby(sorted(words, key=shape), shape))


def _before(scores: Array, lengths: int) -> Array:
    """(lengths, words, phones + 1) from (words, phones + 1): the score that many phones earlier."""
    shifted = np.zeros((lengths, *scores.shape))
    for length in range(min(lengths, scores.shape[1])):
        shifted[length, :, length:] = scores[:, : scores.shape[1] - length]
    return shifted


def _posteriors(weights: Array) -> Array:
    """The forward-backward algorithm. Both arrays are (letters, lengths, words, phones + 1)."""
    letters, lengths, words, places = weights.shape
    forward, backward = np.zeros((2, words, places))
    forward[:, 0] = backward[:, -1] = 1
    shares = np.empty_like(weights)
    for letter in range(letters):
        shares[letter] = _before(forward, lengths) * weights[letter]
        forward = shares[letter].sum(axis=0)
    for letter in reversed(range(letters)):
        shares[letter] *= backward
        onward, backward = weights[letter] * backward, np.zeros((words, places))
        for length in range(min(lengths, places)):
            backward[:, : places - length] += onward[length, :, length:]
    return shares / np.maximum(forward[:, -1:], 1e-300)


def _best_paths(graphones: Array, weights: Array) -> Array:
    """(words, letters) the likeliest graphones. Of two equal letters, the first takes the phone."""
    letters, lengths, words, places = graphones.shape
    best, taken = np.zeros((words, places)), []
    best[:, 0] = 1
    for letter in range(letters):
        ways = _before(best, lengths) * weights[graphones[letter]]
        best = ways.max(axis=0)
        taken.append((ways >= best * (1 - 1e-9)).argmax(axis=0))
        best /= best.max(axis=1, keepdims=True)
    rows, place, path = np.arange(words), np.full(words, places - 1), np.empty((words, letters), np.int64)
    for letter in reversed(range(letters)):
        length = taken[letter][rows, place]
        path[:, letter] = graphones[letter, length, rows, place]
        place = place - length
    return path
