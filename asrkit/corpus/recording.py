"""A user's recording, with the transcript that goes with it."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.base.storage import checksum
from asrkit.corpus.annotations.annotation import Annotation, Stretch
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.layouts.locating import to_id
from asrkit.corpus.utterance import Utterance

SHORTEST_S, LONGEST_S = 0.05, 4 * 3600.0


@dataclass(frozen=True, eq=False)
class Recording:
    key: str
    path: Path
    speaker: str
    """Recordings with the same speaker share their CMVN and their fMLLR transform."""
    channel: int | None = None
    """The channel that the user named, if any."""
    annotation: Annotation | None = None
    audio: Audio = Audio("")  # noqa: RUF009 - it is immutable
    """Known once it is opened, like the rest."""
    duration_s: float = 0.0
    sample_rate: int = 0

    @staticmethod
    def single(path: str | os.PathLike[str], channel: int | None, annotation: Annotation | None = None) -> "Recording":
        return Recording(to_id(Path(path).stem), Path(path), "speaker", channel, annotation)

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
            raise AudioError(
                f"{self.path} lasts {duration_s:.3f} s; use recordings of {SHORTEST_S} s to 4 hours.",
                cause="length out of range",
                path=self.path,
            )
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

    def note_if_upsampled(self, model_rate: int, findings: Findings, lowest_rate: int = 0) -> None:
        """`lowest_rate` is the lowest sample rate that the model was trained on, if that is not its own."""
        if self.sample_rate < (lowest_rate or model_rate):
            cause = f"Audio is upsampled from {self.sample_rate} to {model_rate} Hz, which costs accuracy."
            findings.add(cause, str(self.path))

    def out_of_memory(self) -> AsrkitError:
        remedy = "check its transcript, use --nj 1, or cut it into shorter recordings"
        return AsrkitError(f"Memory ran out on {self.path}; {remedy}.", cause="out of memory", path=self.path)
