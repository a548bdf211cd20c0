"""Cutting long speech into segments. Whatever chooses the places gives them as `Cut`s, and `cut_up` does the rest.

With no transcript, the places are the quietest moments. `align/segment/` has the two ways that follow a transcript.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrkit.corpus.utterance import Utterance

LONGEST_PIECE_S = 40.0
_SHORTEST_PIECE_S = 15.0
_TICK_S = 0.01


class Cut(NamedTuple):
    word: int
    """How many words of the transcript come before it."""
    time_s: float
    pause_s: float = 0.0
    """The length of the pause in whose middle it lies."""


def cut_up(whole: Utterance, cuts: Sequence[Cut], most_silence_s: float = math.inf) -> list[Utterance]:
    """A segment between each two cuts, with its own words. It keeps up to `most_silence_s` of the pauses around it."""
    segments = []
    for number, (before, after) in enumerate(itertools.pairwise(cuts)):
        start_s = before.time_s + max(before.pause_s / 2 - most_silence_s, 0)
        end_s = after.time_s - max(after.pause_s / 2 - most_silence_s, 0)
        words = whole.words[before.word : after.word] if after.word > before.word else ()
        audio = replace(whole.audio, start_s=start_s, end_s=end_s)
        segments.append(replace(whole, id=f"{whole.id} {number}", words=words, audio=audio, duration_s=end_s - start_s))
    return segments


def pieces(whole: Utterance, sample_rate: int, longest_s: float = LONGEST_PIECE_S) -> list[Utterance]:
    """`whole` cut at its quietest moments, so that no piece is longer than `longest_s`."""
    return [whole] if whole.duration_s <= longest_s else cut_up(whole, _quietest_moments(whole, sample_rate, longest_s))


def _quietest_moments(whole: Utterance, sample_rate: int, longest_s: float) -> list[Cut]:
    """From the start to the end. Only one piece of the audio is held at a time."""
    import scipy.ndimage

    times_s, end_s = [whole.audio.start_s], whole.audio.start_s + whole.duration_s
    tick = round(_TICK_S * sample_rate)
    while end_s - times_s[-1] > longest_s:
        first_s, last_s = times_s[-1] + min(_SHORTEST_PIECE_S, longest_s / 2), min(times_s[-1] + longest_s, end_s - 2)
        samples = replace(whole.audio, start_s=first_s, end_s=last_s).read(sample_rate)
        energy = (samples[: len(samples) // tick * tick].reshape(-1, tick) ** 2).sum(axis=1, dtype=np.float64)
        quiet = scipy.ndimage.gaussian_filter1d(energy**0.25, 12)  # wide enough to pass over a stop's closure
        times_s.append(round(first_s + int(quiet.argmin()) * tick / sample_rate, 2))
    return [Cut(0, time_s) for time_s in [*times_s, end_s]]
