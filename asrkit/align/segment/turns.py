"""From a recording's transcript to the segments that are aligned one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from asrkit.acoustic.model import Model
from asrkit.align.segment.long_recordings import segments_of
from asrkit.align.text.vocabulary import Vocabulary
from asrkit.base.errors import AsrkitError
from asrkit.base.threads import Executor
from asrkit.corpus.annotations.channels import speaker_channels
from asrkit.corpus.audio import MOST_OVERSHOOT_S
from asrkit.corpus.reading import rewrite
from asrkit.corpus.recording import Recording
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Utterance
from asrkit.search.alignment import AlignmentError


@dataclass(frozen=True)
class Segment:
    """One speaker's words in a span of a recording: a whole turn of the transcript, or a part of a long one."""

    recording: Recording
    speaker: str
    """As the transcript names them. The utterance's own `speaker` says whose adaptation it shares."""
    utterance: Utterance
    error: AlignmentError | None = None
    """Why it cannot be aligned, if that shows while it is cut."""


def turns_of(recording: Recording, spelling: CorpusSettings, first_id: int) -> list[Segment]:
    """A segment for each timed stretch of the transcript of an open recording, or one for all of it."""
    annotation = recording.annotation
    assert annotation is not None
    has_several = len(annotation.speakers) > 1
    channels = speaker_channels(annotation, recording.audio) if has_several and recording.channel is None else {}
    turns = []
    for number, (words, start_s, end_s, name) in enumerate(annotation.stretches, start=first_id):
        end_s = recording.duration_s if end_s is None else end_s
        if end_s > recording.duration_s + MOST_OVERSHOOT_S or start_s >= recording.duration_s:
            raise AsrkitError(
                f"{recording.path} lasts {recording.duration_s:.2f} s, but its transcript has words from "
                f"{start_s:.2f} to {end_s:.2f} s; check that the two belong together.",
                cause="segment past the end",
                path=recording.path,
            )
        end_s = min(end_s, recording.duration_s)
        channel = channels.get(name, recording.audio.channel)
        audio = replace(recording.audio, start_s=start_s, end_s=end_s, channel=channel)
        speaker = f"{name} in {recording.path}" if name else recording.speaker
        utterance = Utterance(str(number), speaker, rewrite(words, spelling), audio, end_s - start_s)
        turns.append(Segment(recording, name, utterance))
    return turns


def segment(turns: Sequence[Segment], vocabulary: Vocabulary, model: Model, executor: Executor) -> list[Segment]:
    """The turns with only the words that take time. `model` finds where to cut the long ones."""
    segments = []
    for turn in turns:
        whole = replace(turn.utterance, words=vocabulary.spoken(turn.utterance.words))
        try:
            parts = segments_of(whole, model, executor, vocabulary.forms)
        except AlignmentError as error:
            segments.append(replace(turn, utterance=whole, error=error))
        else:
            segments += [replace(turn, utterance=part) for part in parts]
    return segments
