"""Choosing multiwords: word pairs and triples frequent enough to be treated as one word."""

from collections import Counter
from collections.abc import Iterable, Sequence

from asrkit.language.lexicon import UNKNOWN


def frequent_runs(sentences: Iterable[Sequence[str]], most: int, least_count: int) -> list[tuple[str, ...]]:
    """Up to `most` pairs and triples, the most frequent first."""
    counts: Counter[tuple[str, ...]] = Counter()
    for words in sentences:
        counts.update([*zip(words, words[1:]), *zip(words, words[1:], words[2:])])
    usable = [run for run, count in counts.items() if count >= least_count and UNKNOWN not in run]
    return sorted(usable, key=lambda run: (-counts[run], run))[:most]
