"""What the tools find in a recording."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from asrkit.corpus.labels import Interval


@dataclass(frozen=True)
class Transcript:
    """What was said in a recording, and when. Times are seconds from its start."""

    duration_s: float
    words: list[Interval]
    """Each with a confidence from 0 to 1."""
    phones: list[Interval]
    rate: list[Interval]
    """For each word: phones per second over it and its neighbours."""
    untranscribed: list[Interval] = field(default_factory=list)
    """Speech that the transcript leaves out."""
    speakers: Mapping[str, "Transcript"] = field(default_factory=dict)
    """Each one's own share, where the recording has several."""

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
        )

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)

    @property
    def tiers(self) -> dict[str, list[Interval]]:
        """Several speakers' tiers are named like `A - words`, as the Montreal Forced Aligner does."""
        if self.speakers:
            return {f"{who} - {name}": tier for who, own in self.speakers.items() for name, tier in own.tiers.items()}
        confidence = [word._replace(label=f"{word.confidence:.2f}") for word in self.words]
        words = _merged([self.words, self.untranscribed])
        return {"words": words, "phones": self.phones, "rate": self.rate, "confidence": confidence}


def _merged(tiers: Iterable[list[Interval]]) -> list[Interval]:
    return sorted((interval for tier in tiers for interval in tier), key=lambda interval: interval.start_s)
