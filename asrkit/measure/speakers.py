"""Each speaker's share of an aligned recording, as the sounds that rates are counted in."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.align.result import AlignedRecording
from asrkit.corpus.labels import Interval
from asrkit.corpus.recording import Recording
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.language.lexicon.vowels import Nuclei
from asrkit.measure.fluency import Sound
from asrkit.rate.vad import has_speech

LONGEST_FILLER_S = 1.0
"""Untranscribed speech that lasts longer may well be someone else's."""


class Share(NamedTuple):
    name: str
    """Empty where the transcript names nobody."""
    transcript: AlignedRecording
    sounds: list[Sound]
    others_s: list[float]
    """Moments at which someone else speaks, or may."""


def shares(recording: Recording, transcript: AlignedRecording, nuclei: Nuclei) -> list[Share]:
    named = recording.annotation.speakers if recording.annotation else []
    speakers = transcript.speakers or {named[0] if len(named) == 1 else "": transcript}
    unknown = [each for each in transcript.untranscribed if not _is_filler(each)]
    unknown += [gap for gap in _unaligned(transcript) if has_speech(recording.audio, gap)]
    found = []
    for name, own in speakers.items():
        others = [word for other in speakers.values() if other is not own for word in other.said]
        moments = [(each.start_s + each.end_s) / 2 for each in [*others, *unknown]]
        found.append(Share(name, own, sounds(own, nuclei), moments))
    return found


def sounds(transcript: AlignedRecording, nuclei: Nuclei) -> list[Sound]:
    """One speaker's words and fillers. A word without phones, such as `[cough]`, is a filler too."""
    if not transcript.phones:  # a recogniser that gives only words
        return [Sound(word.start_s, word.end_s, 0) for word in transcript.said]
    found = [Sound(each.start_s, each.end_s, None) for each in transcript.untranscribed if _is_filler(each)]
    spoken = [phone for phone in transcript.phones if phone.label not in FILLER_PHONES]
    middles = np.array([(phone.start_s + phone.end_s) / 2 for phone in spoken])
    for word in transcript.said:
        phones = spoken[slice(*middles.searchsorted([word.start_s, word.end_s]))]
        if not phones:
            found.append(Sound(word.start_s, word.end_s, None))
        for part in _unbroken(phones):  # a number that is read as several words may hold a pause
            found.append(Sound(part[0].start_s, part[-1].end_s, nuclei.syllables([phone.label for phone in part])))
    return sorted(found, key=lambda sound: sound.start_s)


def is_doubtful(word: Interval) -> bool:
    """Whether a model of any speech at all fits better."""
    return word.confidence is not None and word.confidence < 0.5


def _is_filler(untranscribed: Interval) -> bool:
    return untranscribed.end_s - untranscribed.start_s < LONGEST_FILLER_S


def _unbroken(phones: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    starts = [at for at in range(len(phones)) if not at or phones[at].start_s - phones[at - 1].end_s > 1e-3]
    return (phones[start:stop] for start, stop in itertools.pairwise([*starts, len(phones)]))


def _unaligned(transcript: AlignedRecording) -> list[Interval]:
    """The long gaps that no alignment has looked at: between a file's intervals, or where one failed."""
    gaps, covered_s = [], transcript.phones[0].end_s if transcript.phones else 0.0
    for phone in transcript.phones:
        if phone.start_s - covered_s >= LONGEST_FILLER_S:
            gaps.append(Interval(covered_s, phone.start_s, ""))
        covered_s = max(covered_s, phone.end_s)
    return gaps
