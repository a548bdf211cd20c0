"""What a transcript file says, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from asrkit.corpus.labels import Interval


class Tier(NamedTuple):
    """One row of labels, as a file holds it. It may be speech, or something said about speech."""

    name: str
    intervals: list[Interval]
    """Only those with a label, in order of time."""
    speaker: str = ""
    """Who speaks, where the format has a place for that."""
    root: str = ""
    """The top of its hierarchy, where tiers can depend on each other."""


class Stretch(NamedTuple):
    """Words that one speaker says within some span of the recording."""

    words: tuple[str, ...]
    start_s: float = 0.0
    end_s: float | None = None
    """None for the end of the recording."""
    speaker: str = ""
    """Empty where the file names nobody."""


@dataclass(frozen=True)
class Annotation:
    stretches: list[Stretch]
    """One speaker's after another's, each in order of time."""
    used_tiers: list[str] = field(default_factory=list)
    left_tiers: list[str] = field(default_factory=list)

    @property
    def speakers(self) -> list[str]:
        return list(dict.fromkeys(stretch.speaker for stretch in self.stretches))

    @property
    def is_timed(self) -> bool:
        return any(stretch.end_s is not None for stretch in self.stretches)

    @property
    def words(self) -> list[str]:
        """Everyone's, in order of time."""
        in_order = sorted(self.stretches, key=lambda stretch: stretch.start_s)
        return [word for stretch in in_order for word in stretch.words]
