"""The recordings that a tool is given, opened and gathered into batches of whole speakers."""

import contextlib
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.corpus.annotations.annotation import Annotation, Stretch
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.layouts.folder import Transcripts, read_beside, recordings_in, speaker_folder
from asrkit.corpus.layouts.locating import distinct_ids
from asrkit.corpus.utterance import Utterance
from asrkit.tools.written import checksum

logger = logging.getLogger(__name__)
T = TypeVar("T")
SHORTEST_S, LONGEST_S = 0.05, 4 * 3600.0
_BATCH_S = 1200.0


@dataclass(frozen=True, eq=False)
class Recording:
    key: str
    path: Path
    speaker: str
    """Recordings with the same speaker share a mean and an adaptation."""
    channel: int | None = None
    """The channel that the user named, if any."""
    annotation: Annotation | None = None
    audio: Audio = Audio("")  # noqa: RUF009 - it is immutable
    """Known once it is opened, like the rest."""
    duration_s: float = 0.0
    sample_rate: int = 0

    @staticmethod
    def single(path: str | os.PathLike[str], channel: int | None, annotation: Annotation | None = None) -> "Recording":
        return Recording("recording", Path(path), "speaker", channel, annotation)

    @staticmethod
    def of(utterance: Utterance, sample_rate: int) -> "Recording":
        """A corpus's checked utterance, as an open recording that is heard only from its start to its end."""
        audio, end_s = utterance.audio, utterance.audio.start_s + utterance.duration_s
        annotation = Annotation([Stretch(utterance.words, audio.start_s, end_s)])
        path = Path(audio.source)
        return Recording(utterance.id, path, utterance.speaker, audio.channel, annotation, audio, end_s, sample_rate)

    def identity(self) -> str:
        """What stays the same when the file is moved, and differs for another recording or channel."""
        return f"{checksum(self.path)} {self.audio.channel}"

    def opened(self, findings: Findings, longest_s: float = LONGEST_S) -> "Recording":
        """With its length, and on the channel with sound unless one was named."""
        if self.sample_rate:
            return self
        audio = Audio(str(self.path), channel=self.channel or 0)
        duration_s, sample_rate, channels = audio.probe()
        if not SHORTEST_S <= duration_s <= longest_s:
            raise AudioError(f"{self.path} lasts {duration_s:.3f} s; use recordings of {SHORTEST_S} s to 4 hours.")
        if self.channel is None and channels > 1:
            audio = audio.with_sound()
            if audio.channel:
                cause = "The first channel is silent, so the next with sound is read; --channel names another."
                findings.add(cause, str(self.path))
        return replace(self, audio=audio, duration_s=duration_s, sample_rate=sample_rate)

    def note_if_silent(self, findings: Findings) -> None:
        """For a recording in which no speech was found."""
        if self.audio.is_silent():
            findings.add("The channel that was read is silent; check the recording, and --channel.", str(self.path))
        else:
            findings.add("No speech was found; check that the recording has some.", str(self.path))


def find_recordings(paths: Sequence[Path], channel: int | None = None) -> list[Recording]:
    """The files named, and those under the folders named, where a subfolder is one speaker. Each comes once."""
    speakers: dict[Path, str] = {}
    files: dict[Path, Path] = {}
    for named in paths:
        for file in recordings_in([named]):
            is_pooled = file != named and speaker_folder(file, named)
            files.setdefault(file.absolute(), file)
            speakers.setdefault(file, str(file.parent.absolute() if is_pooled else file.absolute()))
    keys = distinct_ids(list(files))
    return [Recording(key, file, speakers[file], channel) for key, file in zip(keys, files.values())]


Work: TypeAlias = Callable[[Sequence[Recording]], Sequence[T | AsrkitError]]


class Failure(NamedTuple):
    recording: Recording
    error: AsrkitError

    @property
    def cause(self) -> str:
        """The message without what differs from file to file."""
        stem = str(self.recording.path.with_suffix(""))
        return re.sub(r"\d+", "0", re.sub(r"\S*/\S*", "*", str(self.error).replace(stem, "/")))


class Batch:
    """Work on many recordings, in which one that fails is reported and the others go on."""

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self.recordings = list(recordings)
        self.findings = Findings()
        self.errors: list[Failure] = []

    def fail(self, recording: Recording, error: AsrkitError) -> None:
        self.errors.append(Failure(recording, error))

    def update(self, change: Callable[[Recording], Recording]) -> None:
        """Replace each recording by what `change` makes of it, leaving out those on which it fails."""
        before, self.recordings = self.recordings, []
        for recording in before:
            try:
                self.recordings.append(change(recording))
            except AsrkitError as error:
                self.fail(recording, error)

    def open(self) -> None:
        self.update(lambda recording: recording.opened(self.findings))

    def read_transcripts(self, encoding: str | None, tiers: Sequence[str]) -> None:
        """Give each recording the annotation that lies beside it, if any."""
        folders = {each.path.parent for each in self.recordings}
        transcripts = Transcripts(
            file for folder in folders if folder.is_dir() for file in folder.iterdir() if file.name[0] != "."
        )

        def annotated(recording: Recording) -> Recording:
            beside = transcripts.beside(recording.path)
            return replace(
                recording, annotation=read_beside(beside, encoding, tiers, self.findings) if beside else None
            )

        self.update(annotated)

    def results(self, work: Work[T]) -> Iterator[tuple[Recording, T]]:
        """Each recording that `work` succeeds on, in order, with its result."""
        for group in _whole_speakers(self.recordings):
            for recording, outcome in zip(group, _despite_damage(work, group)):
                if isinstance(outcome, AsrkitError):
                    self.fail(recording, outcome)
                else:
                    yield recording, outcome

    def finish(self) -> None:
        """Say what was found, and raise if a recording was left out."""
        self.findings.log(logger)
        by_cause: dict[str, list[Failure]] = {}
        for failure in self.errors:
            by_cause.setdefault(failure.cause, []).append(failure)
        for first, *others in by_cause.values():
            logger.error("%s%s", first.error, f" The same holds for {len(others)} more." if others else "")
        if self.errors:
            paths = ", ".join(str(failure.recording.path) for failure in self.errors)
            raise AsrkitError(f"Left out, for the reasons above: {paths}")


def _whole_speakers(recordings: Sequence[Recording]) -> Iterator[list[Recording]]:
    last_of = {recording.speaker: at for at, recording in enumerate(recordings)}
    group: list[Recording] = []
    seconds, open_until = 0.0, 0
    for at, recording in enumerate(recordings):
        group.append(recording)
        seconds, open_until = seconds + recording.duration_s, max(open_until, last_of[recording.speaker])
        if at == open_until and (seconds >= _BATCH_S or at == len(recordings) - 1):
            yield group
            group, seconds = [], 0.0


def _is_about(error: AudioError, path: Path) -> bool:
    return str(error).removeprefix("Cannot read ").startswith((f"{path} ", f"{path}:"))


def _despite_damage(work: Work[T], group: Sequence[Recording]) -> list[T | AsrkitError]:
    """Some faults of a file show only in the midst of the work. Then the work is done again without that file."""
    try:
        return list(work(group))
    except AudioError as error:
        named = [at for at, recording in enumerate(group) if _is_about(error, recording.path)]
        if not named:
            raise
        faults: dict[int, AsrkitError] = {named[0]: error}
    except MemoryError:
        faults = {}  # they are looked for once the exception has let go of its arrays
    faults = faults or _too_large(work, group)
    rest = [recording for at, recording in enumerate(group) if at not in faults]
    outcomes = iter(_despite_damage(work, rest) if rest else [])
    return [faults[at] if at in faults else next(outcomes) for at in range(len(group))]


def _too_large(work: Work[T], group: Sequence[Recording]) -> dict[int, AsrkitError]:
    """The recordings for which memory runs out even when they are alone; else the longest."""

    def fits(recording: Recording) -> bool:
        try:
            with contextlib.suppress(AudioError):
                work([recording])
        except MemoryError:
            return False
        return True

    places = [at for at, recording in enumerate(group) if len(group) == 1 or not fits(recording)]
    longest = max(range(len(group)), key=lambda at: group[at].duration_s)
    remedy = "check its transcript, use --nj 1, or cut it into shorter recordings"
    return {at: AsrkitError(f"Memory ran out on {group[at].path}; {remedy}.") for at in places or [longest]}
