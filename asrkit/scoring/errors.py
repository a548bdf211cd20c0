"""Aligning a hypothesis with its reference, and counting errors."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.compiled import kernel
from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import fold, read_transcripts

logger = logging.getLogger(__name__)
CORRECT, SUBSTITUTION, DELETION, INSERTION = range(4)
MOST_CELLS = 1 << 30  # of one alignment: some 30,000 words on each side


class Costs(NamedTuple):
    substitution: int
    gap: int


FEWEST_ERRORS = Costs(100_001, 100_000)
"""The edit distance; of alignments that tie, the one with the most correct words."""
SCLITE = Costs(4, 3)
"""NIST's weights, which now and then count an error more than the edit distance."""


class Errors(NamedTuple):
    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def rate(self) -> float:
        """Percent."""
        return 100 * self.errors / max(self.words, 1)

    @staticmethod
    def total(counts: Iterable["Errors"]) -> "Errors":
        return Errors(*map(sum, zip(*counts)))


def tokens(words: Iterable[str], *, characters: bool = False) -> list[str]:
    """What is compared: words without regard to case and outer punctuation, or their characters."""
    folded = [plain for word in words if (plain := fold(word))]
    return list("".join(folded)) if characters else folded


def edits(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = FEWEST_ERRORS) -> Array:
    """CORRECT, SUBSTITUTION, DELETION or INSERTION for each step of the cheapest alignment."""
    if len(reference) * len(hypothesis) > MOST_CELLS:
        raise AsrkitError(f"{len(reference)} words are too many to score as one utterance; split it.")
    ids: dict[str, int] = {}
    a, b = (np.array([ids.setdefault(w, len(ids)) for w in words], np.int64) for words in (reference, hypothesis))
    return _edits(a, b, *costs)


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = FEWEST_ERRORS) -> Errors:
    return Errors(len(reference), *np.bincount(edits(reference, hypothesis, costs), minlength=4)[1:].tolist())


def score_transcripts(
    references: Mapping[str, Sequence[str]],
    hypotheses: Mapping[str, Sequence[str]],
    *,
    characters: bool = False,
    costs: Costs = FEWEST_ERRORS,
) -> dict[str, Errors]:
    """Errors for each id of `references`. A missing hypothesis counts as deletions."""
    if missing := [key for key in references if key not in hypotheses]:
        logger.warning("%d hypotheses are missing and count as deletions: %s", len(missing), _some(missing))
    if surplus := [key for key in hypotheses if key not in references]:
        logger.warning("%d hypotheses have no reference and are not scored: %s", len(surplus), _some(surplus))
    return {
        key: count_errors(
            tokens(words, characters=characters), tokens(hypotheses.get(key, ()), characters=characters), costs
        )
        for key, words in references.items()
    }


def score(
    ref: str | os.PathLike[str],
    hyp: str | os.PathLike[str],
    *,
    characters: bool = False,
    sclite: bool = False,
    encoding: str | None = None,
) -> Errors:
    """The errors between two files of `id words` lines."""
    references, hypotheses = (read_transcripts(Path(path), encoding) for path in (ref, hyp))
    if not references or (hypotheses and references.keys().isdisjoint(hypotheses)):
        raise AsrkitError(f"{ref} and {hyp} have no id in common; each line should be an id and then its words.")
    costs = SCLITE if sclite else FEWEST_ERRORS
    return Errors.total(score_transcripts(references, hypotheses, characters=characters, costs=costs).values())


def _some(keys: Sequence[str]) -> str:
    return ", ".join(keys[:5]) + (", ..." if len(keys) > 5 else "")


@kernel
def edit_distances(reference: Array, hypotheses: Array, starts: Array) -> Array:
    """The errors of each hypothesis, given as ids end to end."""
    distances, cost = np.zeros(len(starts) - 1, np.int64), len(starts)  # any cost, if the same for all edits
    for n in range(len(distances)):
        for step in _edits(reference, hypotheses[starts[n] : starts[n + 1]], cost, cost):
            distances[n] += step != CORRECT
    return distances


@kernel
def _edits(reference: Array, hypothesis: Array, substitution: int, gap: int) -> Array:
    rows, columns = len(reference), len(hypothesis)
    steps, cost = np.empty((rows + 1, columns + 1), np.int8), np.empty(columns + 1, np.int64)
    for j in range(columns + 1):
        cost[j], steps[0, j] = j * gap, INSERTION
    for i in range(1, rows + 1):
        diagonal, cost[0], steps[i, 0] = cost[0], i * gap, DELETION
        for j in range(1, columns + 1):
            same = reference[i - 1] == hypothesis[j - 1]
            best, step = (diagonal, CORRECT) if same else (diagonal + substitution, SUBSTITUTION)
            if cost[j - 1] + gap < best:
                best, step = cost[j - 1] + gap, INSERTION
            if cost[j] + gap < best:
                best, step = cost[j] + gap, DELETION
            diagonal, cost[j], steps[i, j] = cost[j], best, step
    path, at, i, j = np.empty(rows + columns, np.int64), rows + columns, rows, columns
    while i or j:
        at -= 1
        path[at] = steps[i, j]
        i, j = i - int(path[at] != INSERTION), j - int(path[at] != DELETION)
    return path[at:]
