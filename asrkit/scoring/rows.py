"""One utterance's counts, as `scores.json` stores them."""

from typing import NamedTuple

from asrkit.scoring.errors import Errors


class ScoreRow(NamedTuple):
    """Stored as a list in this order; `ScoreRow(*stored)` reads it."""

    words: int
    substitutions: int
    deletions: int
    insertions: int
    phones: int
    phone_errors: int
    nbest_errors: int
    """The fewest errors of any entry in the N-best list."""

    @property
    def word_errors(self) -> Errors:
        return Errors(self.words, self.substitutions, self.deletions, self.insertions)

    @property
    def errors(self) -> int:
        return self.word_errors.errors
