"""Opening a corpus's audio: what cannot be used, and what can but is implausible."""

import contextlib
import logging
import re
import statistics
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.errors import Fault
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Format, Listing, Utterance

logger = logging.getLogger(__name__)
SHORTEST_S = 0.05
LONGEST_S = 600.0  # of an utterance in a recipe; the tools cut longer recordings themselves
HIGHEST_RATE = 16000  # more adds little that tells phones apart
_BATCH = 200
_RATES_ASKED = 15

_OTHER_CHANNEL = "The first channel is silent, so the one with sound is read; corpus.channel (--channel) names one"
_SILENT_CHANNEL = "The channel that was named is silent, and another has sound; channels count from 0"
_SILENT = "There are words but no sound; check the recording and the times"
_ALIKE = "Names that are nearly the same count as different speakers; if they are one person, spell them alike"
_NO_WORDS = "The transcript is empty, but the audio seems to hold speech; add its words, or it counts as silence"


class _Checked(NamedTuple):
    utterance: Utterance
    format: Format
    warning: str


def check_audio(
    listing: Listing, sample_rate: int | None, executor: Executor = map, settings: CorpusSettings | None = None
) -> Listing:
    """Open every recording. Usable utterances gain their duration and the channel with sound; others are skipped.

    The result's warnings are those about the audio alone.
    """
    checked = Listing([], dict(listing.skipped), listing.refusals, listing.files)
    marked = _with_named_channels(listing.utterances, settings or CorpusSettings())
    # A recording's segments are kept together, so that its decoded copy is still there.
    marked.sort(key=lambda utterance: utterance.audio.source)
    batches = [marked[at : at + _BATCH] for at in range(0, len(marked), _BATCH)]
    for utterance, found in zip(marked, (found for batch in executor(_check_batch, batches) for found in batch)):
        if isinstance(found, Fault):
            checked.skipped[utterance.id] = found
            continue
        checked.utterances.append(found.utterance)
        checked.formats[utterance.audio.source] = found.format
        if found.warning:
            checked.warnings.add(found.warning, utterance.id)
    checked.utterances.sort(key=lambda utterance: (utterance.speaker, utterance.id))

    formats = [checked.formats[utterance.audio.source] for utterance in checked.utterances]
    if upsampled := sum(each.sample_rate < (sample_rate or 0) for each in formats):
        logger.warning(
            "%d utterances are upsampled to %d Hz and lack its upper band; consider a lower features.sample_rate",
            upsampled, sample_rate,
        )  # fmt: skip
    on_first = (not (u.channel_named or u.audio.channel) for u in checked.utterances)
    if several := sum(each.channels > 1 and is_first for each, is_first in zip(formats, on_first)):
        logger.info("%d utterances have several channels; the first is read (see corpus.channel)", several)
    return checked


def _with_named_channels(utterances: Sequence[Utterance], settings: CorpusSettings) -> list[Utterance]:
    """Where a corpus puts some utterance on a later channel, it means the first one for that recording's others."""
    by_settings = "channel" in settings.model_fields_set
    sources = {utterance.audio.source for utterance in utterances if utterance.audio.channel}

    def is_named(utterance: Utterance) -> bool:
        if by_settings or utterance.audio.source in sources:
            return True
        return bool(settings.channels and settings.channels.keys() & {utterance.id, Path(utterance.audio.source).stem})

    return [replace(u, channel_named=True) if is_named(u) else u for u in utterances]


def _check_batch(utterances: Sequence[Utterance]) -> list[_Checked | Fault]:
    results: list[_Checked | Fault] = []
    for utterance in utterances:
        try:
            results.append(_check(utterance))
        except AudioError as error:
            results.append(error.fault)
    return results


def _check(utterance: Utterance) -> _Checked:
    audio, warning = utterance.audio, ""
    duration_s, rate, channels = audio.probe()
    if duration_s < SHORTEST_S:
        raise AudioError(
            f"{audio.source} lasts only {duration_s:.3f} s, too short for any speech; remove it.",
            cause="short recording",
            path=audio.source,
        )
    if duration_s > LONGEST_S:
        raise AudioError(
            f"{audio.source} lasts {duration_s:.0f} s, past the limit of {LONGEST_S:.0f} s; "
            "cut it with segments, or with the intervals of a TextGrid.",
            cause="long recording",
            path=audio.source,
        )
    if audio.is_silent():
        other = audio.with_sound()
        if other == audio or other.is_silent():
            warning = _SILENT if utterance.words else ""
        elif not utterance.channel_named:
            audio, warning = other, _OTHER_CHANNEL
        elif utterance.words:
            warning = _SILENT_CHANNEL
    if not utterance.words and _seems_speech(audio, rate):
        warning = _NO_WORDS
    return _Checked(replace(utterance, audio=audio, duration_s=duration_s), Format(rate, channels), warning)


def _seems_speech(audio: Audio, rate: int) -> bool:
    """A quarter of a second that is loud, or stands 12 dB above the background, as a room's noise does not."""
    samples, window = audio.read(rate), rate // 40
    levels = samples[: len(samples) // window * window].reshape(-1, window).std(axis=1)
    background = np.percentile(levels, 10) if len(levels) else 0.0
    loud = levels > np.clip(4 * background, 0.002, 0.03)
    return int(loud.sum()) >= 10 and not audio.is_silent()


def natural_rate(utterances: Sequence[Utterance]) -> int:
    """The sample rate for features: the middle one of recordings spread over a set, and at most 16 kHz."""
    recordings = sorted({(u.audio.source, u.audio.is_command) for u in utterances})
    rates = []
    for source, is_command in recordings[:: len(recordings) // _RATES_ASKED + 1]:
        with contextlib.suppress(AudioError):
            rates.append(Audio(source, is_command=is_command).probe()[1])
    return min(statistics.median_low(rates), HIGHEST_RATE) if rates else HIGHEST_RATE


def overlaps(sets: Mapping[str, Listing]) -> Findings:
    """What training shares with the sets that judge it, and audio that one set lists twice."""
    findings = Findings()
    train = sets["train"].utterances if "train" in sets else []
    speakers = {utterance.speaker for utterance in train if _has_speaker(utterance)}
    recordings = {(utterance.audio.source, utterance.audio.channel) for utterance in train}
    for name, listing in sets.items():
        first_ids: dict[Audio, str] = {}
        for utterance in listing.utterances:
            audio = utterance.audio
            if (first := first_ids.setdefault(audio, utterance.id)) != utterance.id:
                findings.add("The same audio is listed twice; remove one of each pair", f"{first} and {utterance.id}")
            if name == "train":
                continue
            cause = f"is in both train and {name}, so the error rate there is lower than it would be for new"
            if utterance.speaker in speakers:
                findings.add(f"A speaker {cause} speakers", utterance.speaker)
            if (audio.source, audio.channel) in recordings:
                findings.add(f"A recording {cause} recordings", audio.source)
    return findings


def alike_speakers(sets: Mapping[str, Listing]) -> Findings:
    """Names that differ only in case, accents' encoding or punctuation, and so may be one person's."""
    spellings: dict[str, set[str]] = {}
    for speaker in {each.speaker for listing in sets.values() for each in listing.utterances if _has_speaker(each)}:
        plain = re.sub(r"(?<!\d)[-_.]|[-_.](?!\d)", "", unicodedata.normalize("NFKC", speaker).casefold())
        spellings.setdefault(plain, set()).add(speaker)
    findings = Findings()
    for names in sorted(sorted(names) for names in spellings.values() if len(names) > 1):
        findings.add(_ALIKE, " and ".join(names))
    return findings


def _has_speaker(utterance: Utterance) -> bool:
    """Without one, the recording's name stands in, and two sets may well each have a `001`."""
    return utterance.speaker not in (utterance.id, Path(utterance.audio.source).stem)
