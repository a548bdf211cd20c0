"""Which channel of a recording each of its speakers is on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asrkit.corpus.annotations.annotation import Annotation, Stretch
from asrkit.corpus.audio import Audio

_CLEAR_DB = 3.0
_SAMPLED_STRETCHES, _SAMPLED_S = 8, 10.0


def speaker_channels(annotation: Annotation, audio: Audio) -> dict[str, int]:
    """The channel where a speaker is louder than the others are.

    Where they talk at once that cannot be heard, and the speakers take the channels in order.
    """
    speakers, (_, rate, channels) = annotation.speakers, audio.probe()
    if channels == 1 or len(speakers) == 1:
        return dict.fromkeys(speakers, 0 if channels == 1 else audio.with_sound().channel)
    sounding = [channel for channel in range(channels) if not replace(audio, channel=channel).is_silent()] or [0]
    levels = np.zeros((len(speakers), len(sounding)))
    for row, speaker in enumerate(speakers):
        own = [stretch for stretch in annotation.stretches if stretch.speaker == speaker]
        levels[row] = [_level_db(replace(audio, channel=channel), own, rate) for channel in sounding]
    levels -= levels.mean(axis=1, keepdims=True)  # a loud voice
    levels -= levels.mean(axis=0, keepdims=True)  # a loud microphone
    if levels.max() > _CLEAR_DB:
        return {speaker: sounding[own.argmax()] for speaker, own in zip(speakers, levels)}
    return {speaker: sounding[at * len(sounding) // len(speakers)] for at, speaker in enumerate(speakers)}


def _level_db(audio: Audio, stretches: Sequence[Stretch], rate: int) -> float:
    powers = []
    for stretch in stretches[:: len(stretches) // _SAMPLED_STRETCHES + 1]:
        end_s = stretch.end_s and min(stretch.end_s, stretch.start_s + _SAMPLED_S)
        powers.append(replace(audio, start_s=stretch.start_s, end_s=end_s).read(rate).var())
    return float(10 * np.log10(np.mean(powers) + 1e-12))
