"""Utterances and corpora, as every reader returns them."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from asrkit.base.findings import Findings
from asrkit.base.storage import load_json, reading, save_json
from asrkit.corpus.audio import Audio


class Origin(NamedTuple):
    """What other tools call an utterance's recording."""

    recording: str
    """Its id in `wav.scp`."""
    file: str
    """Its name in CTM and STM files, which the sides of a conversation share."""
    side: str = ""
    """Its channel there, such as A, B or 1."""


class Format(NamedTuple):
    sample_rate: int
    channels: int


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    words: tuple[str, ...]
    audio: Audio
    duration_s: float = 0.0
    """Known once the audio has been checked."""
    shift_ms: float | None = None
    """This utterance's own frame period, where it differs from the recipe's."""
    tempo: float = 1.0
    """For a time-stretched copy, how many times as fast as the original it is."""
    origin: Origin | None = None
    channel_named: bool = False
    """Whether the corpus says which channel to read. If nothing does, the one with sound is taken."""


@dataclass
class Listing:
    """What a reader found."""

    utterances: list[Utterance] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    """Ids that are left out, and why."""
    refusals: list[str] = field(default_factory=list)
    """Faults that the user must mend before anything is used."""
    files: list[Path] = field(default_factory=list)
    """The text files that were read."""
    warnings: Findings = field(default_factory=Findings)
    """What was read, but may not be what the user meant."""
    formats: dict[str, Format] = field(default_factory=dict)
    """By source, once the audio has been checked."""

    def extend(self, other: "Listing") -> None:
        self.utterances += other.utterances
        self.skipped.update(other.skipped)
        self.refusals += other.refusals
        self.files += other.files
        self.warnings.update(other.warnings)


class LmFiles(NamedTuple):
    arpa: Path | None = None
    text: Path | None = None
    """What it was estimated from, for systems that want another order."""


@dataclass
class Corpus:
    """Named sets of utterances, with the corpus's own lexicon and LM where it has them."""

    sets: dict[str, Listing]
    lexicon: Path | None = None
    lm: Path | None = None
    credit: str = ""
    make_lm: Callable[[], LmFiles] | None = field(default=None, compare=False)
    """In place of `lm`, for one that costs a download. It is called only if the recipe names no other."""
    groups: dict[str, str] = field(default_factory=dict)
    """By id: what must stay within one fold and is resampled as one, where that is more than a speaker."""
    make_lm_lexicon: Callable[[], Path | None] | None = field(default=None, compare=False)
    """For the words of `make_lm`'s model that `lexicon` lacks, a file from `Lexicon.to_text`. Used only with both."""


def save_utterances(path: Path, utterances: Sequence[Utterance]) -> None:
    rows = [{**asdict(utterance), "words": " ".join(utterance.words)} for utterance in utterances]
    save_json(path, "utterances", {"utterances": rows})


def load_utterances(path: Path) -> list[Utterance]:
    """Audio files named by a relative path lie beside `path`."""

    def audio(row: dict[str, Any]) -> Audio:
        return Audio(**row if row["is_command"] else {**row, "source": str(path.parent / row["source"])})

    def utterance(row: dict[str, Any]) -> Utterance:
        origin = Origin(*row["origin"]) if row.get("origin") else None  # version 1 has none
        words = tuple(row["words"].split())
        return Utterance(**{**row, "words": words, "audio": audio(row["audio"]), "origin": origin})

    with reading(path):
        return [utterance(row) for row in load_json(path, "utterances")["utterances"]]
