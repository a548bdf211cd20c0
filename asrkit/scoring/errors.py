"""Aligning a hypothesis with its reference, and counting errors."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.kernels.compiled import kernel
from asrkit.language.lexicon.spelling import seems_unspaced
from asrkit.scoring.rules import Reference, Rules
from asrkit.scoring.transcripts import read_pair

logger = logging.getLogger(__name__)
CORRECT, SUBSTITUTION, DELETION, INSERTION = range(4)
MOST_CELLS = 1 << 30  # of one alignment: some 30,000 words on each side
_BLOCK_CELLS = 1 << 24  # held at a time
UNSPACED = "The references have no spaces between words, so a whole phrase counts as one word; use --characters."


class Costs(NamedTuple):
    substitution: int
    gap: int
    optional_gap: int = 0
    """Of leaving out an optional word."""


FEWEST_ERRORS = Costs(100_001, 100_000)
"""The edit distance; of alignments that tie, the one with the most correct words."""
SCLITE = Costs(4, 3, 2)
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
    return Rules(characters=characters).hypothesis(list(words))


def edits(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = FEWEST_ERRORS) -> Array:
    """CORRECT, SUBSTITUTION, DELETION or INSERTION for each step of the cheapest alignment."""
    said, heard = _as_ids(reference, hypothesis)
    return _cheapest(lambda rows: said[rows, None] == heard, np.full(len(said), costs.gap), len(heard), costs)


def count_errors(reference: Sequence[str], hypothesis: Sequence[str], costs: Costs = FEWEST_ERRORS) -> Errors:
    return Errors(len(reference), *np.bincount(edits(reference, hypothesis, costs), minlength=4)[1:].tolist())


def count_against(reference: Reference, hypothesis: Sequence[str], costs: Costs = FEWEST_ERRORS) -> Errors:
    """As in sclite, an optional word counts among the words, and as correct if it is left out."""
    if not any(reference.optional):
        return count_errors(reference.tokens, hypothesis, costs)
    (said, heard), optional = _as_ids(reference.tokens, hypothesis), np.array(reference.optional)

    def same(rows: slice) -> Array:
        matches, tokens = said[rows, None] == heard, reference.tokens[rows]
        for row in np.flatnonzero(optional[rows]):
            if tokens[row].endswith("-"):
                matches[row] = [word.startswith(tokens[row][:-1]) for word in hypothesis]
            elif tokens[row].startswith("-"):
                matches[row] = [word.endswith(tokens[row][1:]) for word in hypothesis]
        return matches

    steps = _cheapest(same, np.where(optional, costs.optional_gap, costs.gap), len(heard), costs)
    _, substitutions, deletions, insertions = np.bincount(steps, minlength=4).tolist()
    forgiven = int(np.sum(optional & (steps[steps != INSERTION] == DELETION)))
    return Errors(len(optional), substitutions, deletions - forgiven, insertions)


def _as_ids(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Array]:
    if len(reference) * len(hypothesis) > MOST_CELLS:
        raise AsrkitError(f"{len(reference)} words are too many to score as one utterance; split it.")
    ids: dict[str, int] = {}
    return [np.array([ids.setdefault(w, len(ids)) for w in words], np.int64) for words in (reference, hypothesis)]


def _cheapest(same: Callable[[slice], Array], deletions: Array, columns: int, costs: Costs) -> Array:
    """The steps of the cheapest alignment. `same` says which tokens of the hypothesis match some of the reference.

    A long one is filled in blocks of rows. Only the costs at each block's start are kept, and from them the block
    is filled again when the path is traced back through it.
    """
    size = max(_BLOCK_CELLS // (columns + 1), 1)
    if len(deletions) <= size:
        return _edits(same(slice(None)), costs.substitution, deletions, costs.gap)
    blocks = [slice(first, first + size) for first in range(0, len(deletions), size)]
    cost, at_starts = costs.gap * np.arange(columns + 1, dtype=np.int64), []
    for rows in blocks:
        at_starts.append(cost.copy())
        _fill(same(rows), costs.substitution, deletions[rows], costs.gap, cost)
    paths, column = [], columns
    for rows, cost in zip(reversed(blocks), reversed(at_starts)):
        path, column = _trace_back(_fill(same(rows), costs.substitution, deletions[rows], costs.gap, cost), column)
        paths.append(path)
    return np.concatenate([np.full(column, INSERTION), *reversed(paths)])


def score_transcripts(
    references: Mapping[str, Sequence[str]],
    hypotheses: Mapping[str, Sequence[str]],
    *,
    characters: bool = False,
    costs: Costs = FEWEST_ERRORS,
    rules: Rules | None = None,
) -> dict[str, Errors]:
    """Errors for each id of `references`. A missing hypothesis counts as deletions. `rules` replace `characters`."""
    rules = (rules or Rules(characters=characters)).suiting(references.values())
    if missing := [key for key, words in references.items() if key not in hypotheses and rules.is_scored(words)]:
        logger.warning("%d hypotheses are missing and count as deletions: %s", len(missing), _some(missing))
    if surplus := [key for key in hypotheses if key not in references]:
        logger.warning("%d hypotheses have no reference and are not scored: %s", len(surplus), _some(surplus))
    errors = dict.fromkeys(references, Errors())
    for key, words in references.items():
        if rules.is_scored(words):
            errors[key] = count_against(rules.reference(words), rules.hypothesis(hypotheses.get(key, ())), costs)
    return errors


def score(
    ref: str | os.PathLike[str],
    hyp: str | os.PathLike[str],
    *,
    characters: bool = False,
    sclite: bool = False,
    encoding: str | None = None,
    no_ids: bool = False,
    rules: str | None = None,
    letters: str | None = None,
) -> Errors:
    """The errors between two files of `id words` or `words (id)` lines; with `no_ids`, of plain lines.

    `rules` is `switchboard`, `csj`, `whisper` or `whisper_basic`.
    `letters` are the marks that are no punctuation; by default, `ref` shows them.
    """
    references, hypotheses = read_pair(Path(ref), Path(hyp), encoding, no_ids=no_ids)
    chosen = Rules.named(rules, characters=characters, letters=letters, sclite=sclite).suiting(references.values())
    if chosen.letters and letters is None and not sclite:
        logger.info(
            "%s seems to spell with %s, so that is no punctuation; --letters overrides this", ref, chosen.letters
        )
    if not characters and seems_unspaced(references.values()):
        logger.warning("%s (%s)", UNSPACED, ref)
    costs = SCLITE if sclite else FEWEST_ERRORS
    return Errors.total(score_transcripts(references, hypotheses, costs=costs, rules=chosen).values())


def _some(keys: Sequence[str]) -> str:
    return ", ".join(keys[:5]) + (", ..." if len(keys) > 5 else "")


@kernel
def edit_distances(reference: Array, hypotheses: Array, starts: Array) -> Array:
    """The errors of each hypothesis, given as ids end to end."""
    distances, cost = np.zeros(len(starts) - 1, np.int64), len(starts)  # any cost, if the same for all edits
    deletions = np.full(len(reference), cost)
    for n in range(len(distances)):
        same = np.empty((len(reference), starts[n + 1] - starts[n]), np.bool_)
        for i in range(same.shape[0]):
            for j in range(same.shape[1]):
                same[i, j] = reference[i] == hypotheses[starts[n] + j]
        for step in _edits(same, cost, deletions, cost):
            distances[n] += step != CORRECT
    return distances


@kernel
def _edits(same: Array, substitution: int, deletions: Array, insertion: int) -> Array:
    """`same` is (reference, hypothesis), and `deletions` the cost of leaving out each token of the reference."""
    cost = insertion * np.arange(same.shape[1] + 1)
    path, inserted_first = _trace_back(_fill(same, substitution, deletions, insertion, cost), same.shape[1])
    whole = np.full(inserted_first + len(path), INSERTION)
    for at in range(len(path)):
        whole[inserted_first + at] = path[at]
    return whole


@kernel
def _fill(same: Array, substitution: int, deletions: Array, insertion: int, cost: Array) -> Array:
    """(rows, columns + 1) the best step into each cell. `cost` goes from the row before the first to the last."""
    rows, columns = same.shape
    steps = np.empty((rows, columns + 1), np.int8)
    for i in range(rows):
        deletion, diagonal = deletions[i], cost[0]
        cost[0], steps[i, 0] = diagonal + deletion, DELETION
        for j in range(1, columns + 1):
            best, step = (diagonal, CORRECT) if same[i, j - 1] else (diagonal + substitution, SUBSTITUTION)
            if cost[j - 1] + insertion < best:
                best, step = cost[j - 1] + insertion, INSERTION
            if cost[j] + deletion < best:
                best, step = cost[j] + deletion, DELETION
            diagonal, cost[j], steps[i, j] = cost[j], best, step
    return steps


@kernel
def _trace_back(steps: Array, column: int) -> tuple[Array, int]:
    """The path that ends at `column` of the last row, and the column from which it enters the first."""
    row, at = len(steps), len(steps) + column
    path = np.empty(at, np.int64)
    while row:
        at -= 1
        path[at] = steps[row - 1, column]
        row, column = row - int(path[at] != INSERTION), column - int(path[at] != DELETION)
    return path[at:], column
