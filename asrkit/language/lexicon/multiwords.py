"""Multiwords: word pairs and triples frequent enough to be treated as one word."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from asrkit.language.grammar import WordGraph, from_arcs
from asrkit.language.lexicon.entries import JOINER, SILENCE, UNKNOWN, Lexicon, split_multiwords
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.model import NgramModel

_LONGEST = 3
_WORD_COST = 1.0  # so that words which the frames let be joined are joined


def frequent_runs(sentences: Iterable[Sequence[str]], most: int, least_count: int) -> list[tuple[str, ...]]:
    """Up to `most` pairs and triples, the most frequent first. None reaches across a marked pause."""
    counts: Counter[tuple[str, ...]] = Counter()
    for words in sentences:
        counts.update([*zip(words, words[1:]), *zip(words, words[1:], words[2:])])
    usable = [run for run, count in counts.items() if count >= least_count and not {UNKNOWN, SILENCE} & set(run)]
    return sorted(usable, key=lambda run: (-counts[run], run))[:most]


def joined_or_apart(ids: Sequence[int], lexicon: Lexicon) -> WordGraph:
    """Every way to say these words with and without multiwords. State n follows the first n plain words."""
    words = split_multiwords(lexicon.words[word] for word in ids)
    arcs = []
    for start in range(len(words)):
        for stop in range(start + 1, min(start + _LONGEST, len(words)) + 1):
            word = JOINER.join(words[start:stop])
            if word in lexicon.ids:
                arcs.append((start, lexicon.ids[word], stop))
    sources, labels, targets = np.array(arcs, np.int64).reshape(-1, 3).T
    final = np.append(np.full(len(words), -np.inf), 0)
    return from_arcs(sources, labels, np.full(len(arcs), -_WORD_COST), targets, final)


def estimate_joined(sentences: Iterable[Sequence[str]], lexicon: Lexicon, *, order: int, min_count: int) -> NgramModel:
    """An LM with the lexicon's multiwords as words, so that a bigram spans up to six plain ones."""
    vocabulary = [*lexicon.multiwords, *split_multiwords(lexicon.multiwords)]
    return estimate(map(lexicon.join, sentences), order=order, min_count=min_count, vocabulary=vocabulary)
