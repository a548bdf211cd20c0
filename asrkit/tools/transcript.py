"""What the tools find in a recording."""

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from asrkit.corpus.labels import Interval
from asrkit.language.lexicon import Pronunciation
from asrkit.language.spelling import UNSPACED_LETTER

_SPACE_IN_UNSPACED_SCRIPT = re.compile(rf"({UNSPACED_LETTER.pattern}[^\w\s]*) (?={UNSPACED_LETTER.pattern})")


@dataclass(frozen=True)
class Transcript:
    """What was said in a recording, and when. Times are seconds from its start."""

    duration_s: float
    words: list[Interval]
    """Each with a confidence from 0 to 1. A word of the transcript that was not said lasts no time."""
    phones: list[Interval]
    rate: list[Interval]
    """For each word: phones per second over it and its neighbours."""
    untranscribed: list[Interval] = field(default_factory=list)
    """Speech that the transcript leaves out."""
    speakers: Mapping[str, "Transcript"] = field(default_factory=dict)
    """Each one's own share, where the recording has several."""
    guesses: list[Pronunciation] = field(default_factory=list)
    """How each word that no lexicon has was taken to be said, each time."""
    is_unspaced: bool = False
    """Whether words of a script without spaces were set apart only to be timed, so that `text` joins them again."""

    @staticmethod
    def of_speakers(speakers: Mapping[str, "Transcript"]) -> "Transcript":
        shares = list(speakers.values())
        if len(shares) == 1:
            return shares[0]
        return Transcript(
            shares[0].duration_s,
            _merged(share.words for share in shares),
            _merged(share.phones for share in shares),
            _merged(share.rate for share in shares),
            _merged(share.untranscribed for share in shares),
            speakers,
            [guess for share in shares for guess in share.guesses],
        )

    @property
    def text(self) -> str:
        spaced = " ".join(word.label for word in self.words)
        return _SPACE_IN_UNSPACED_SCRIPT.sub(r"\1", spaced) if self.is_unspaced else spaced

    @property
    def said(self) -> list[Interval]:
        """The words that take time."""
        return [word for word in self.words if word.end_s > word.start_s]

    @property
    def unsaid(self) -> list[Interval]:
        """Each run of words that were not said, at the moment where it is missing."""
        missing = (word for word in self.words if word.end_s == word.start_s)
        runs = itertools.groupby(missing, lambda word: word.start_s)
        return [Interval(time_s, time_s, " ".join(word.label for word in run)) for time_s, run in runs]

    @property
    def tiers(self) -> dict[str, list[Interval]]:
        """Several speakers' tiers are named like `A - words`, as the Montreal Forced Aligner does.

        `unsaid` is there only if it has something, and comes last so that the others keep their numbers.
        """
        if self.speakers:
            named = [
                (f"{who} - {name}", tier) for who, own in self.speakers.items() for name, tier in own.tiers.items()
            ]
            return dict(sorted(named, key=lambda pair: pair[0].endswith(" - unsaid")))
        confidence = [word._replace(label=f"{word.confidence:.2f}") for word in self.said]
        words = _merged([self.said, self.untranscribed])
        tiers = {"words": words, "phones": self.phones, "rate": self.rate, "confidence": confidence}
        return tiers | ({"unsaid": self.unsaid} if self.unsaid else {})


def _merged(tiers: Iterable[list[Interval]]) -> list[Interval]:
    return sorted((interval for tier in tiers for interval in tier), key=lambda interval: interval.start_s)
