"""N-best lists, and the weights that turn separate scores into one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, offsets, ranges, split
from asrkit.corpus.columns import Record
from asrkit.language.lexicon.entries import JOINER


class Weights(NamedTuple):
    """total = (acoustic + extra_weight * extra) / lm_weight + lm + lexical - penalty * words"""

    lm_weight: float
    penalty: float = 0.0
    extra_weight: float = 0.0


@dataclass(frozen=True, eq=False)
class NBest(Record):
    """Distinct word sequences. Each score is (hypotheses,), as in a lattice."""

    vocabulary: Array
    words: Array
    """All hypotheses end to end, as indices into `vocabulary`."""
    lengths: Array
    acoustic: Array
    lm: Array
    lexical: Array
    extra: Array
    """A method's own score, such as one for durations."""

    @property
    def hypotheses(self) -> list[list[str]]:
        spelled = np.array(self.vocabulary.tolist(), object)[self.words]  # one string for all of a word's tokens
        return [words.tolist() for words in split(spelled, self.lengths)]

    def totals(self, grid: Sequence[Weights] | Array) -> Array:
        """(grid, hypotheses)"""
        lm_weight, penalty, extra_weight = np.array(grid).T[:, :, None]
        parts = (np.char.count(self.vocabulary, JOINER) + 1)[self.words]
        spoken = np.diff(offsets(parts)[offsets(self.lengths)])
        acoustic = self.acoustic + extra_weight * self.extra
        return acoustic / lm_weight + self.lm + self.lexical - penalty * spoken

    def first(self, count: int, weights: Weights) -> "NBest":
        """The `count` best, best first."""
        keep = np.argsort(-self.totals([weights])[0], kind="stable")[:count]
        words = self.words[ranges(offsets(self.lengths)[keep], self.lengths[keep])]
        scores = (self.acoustic, self.lm, self.lexical, self.extra)
        return NBest(self.vocabulary, words, self.lengths[keep], *(column[keep] for column in scores))

    def best_for(self, grid: Sequence[Weights]) -> list[list[str]]:
        """The best hypothesis under each of several weights."""
        hypotheses = self.hypotheses
        return [hypotheses[at] for at in self.totals(grid).argmax(axis=1).tolist()]

    def distinct_best(self, grid: Sequence[Weights] | Array) -> tuple[list[list[str]], Array]:
        """The hypotheses that are best under any of several weights, and for each of those which one it is."""
        entries, chosen = np.unique(self.totals(grid).argmax(axis=1), return_inverse=True)
        starts = offsets(self.lengths)
        return [self.vocabulary[self.words[starts[at] : starts[at + 1]]].tolist() for at in entries], chosen

    def best(self, weights: Weights) -> list[str]:
        return self.best_for([weights])[0]

    def to_text(self, key: str) -> str:
        """A line for each hypothesis: id, rank, acoustic, LM, lexical and extra score, words."""
        rows = enumerate(zip(self.acoustic, self.lm, self.lexical, self.extra, self.hypotheses), start=1)
        return "".join(
            f"{key} {rank} {acoustic:.3f} {lm:.3f} {lexical:.3f} {extra:.3f} {' '.join(words)}\n"
            for rank, (acoustic, lm, lexical, extra, words) in rows
        ).replace(JOINER, " ")
