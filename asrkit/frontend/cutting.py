"""Cutting a long recording into pieces at its quietest moments, without holding all of it."""

from dataclasses import replace

import numpy as np

from asrkit.corpus.audio import Audio
from asrkit.corpus.utterance import Utterance

LONGEST_PIECE_S = 40.0
_SHORTEST_PIECE_S = 15.0
_TICK_S = 0.01


def pieces(whole: Utterance, sample_rate: int, longest_s: float = LONGEST_PIECE_S) -> list[Utterance]:
    """Consecutive parts of `whole`, none longer than `longest_s`."""
    if whole.duration_s <= longest_s:
        return [whole]
    import scipy.ndimage

    start, end = whole.audio.start_s, whole.audio.start_s + whole.duration_s
    cuts, tick = [start], round(_TICK_S * sample_rate)
    while end - cuts[-1] > longest_s:
        first = cuts[-1] + min(_SHORTEST_PIECE_S, longest_s / 2)
        samples = _part(whole.audio, first, min(cuts[-1] + longest_s, end - 2)).read(sample_rate)
        energy = (samples[: len(samples) // tick * tick].reshape(-1, tick) ** 2).sum(axis=1, dtype=np.float64)
        quiet = scipy.ndimage.gaussian_filter1d(energy**0.25, 12)  # wide enough to pass over a stop's closure
        cuts.append(round(first + int(quiet.argmin()) * tick / sample_rate, 2))
    return [
        replace(whole, id=f"{whole.id} {number}", audio=_part(whole.audio, a, b), duration_s=b - a)
        for number, (a, b) in enumerate(zip(cuts, [*cuts[1:], end]))
    ]


def _part(audio: Audio, start_s: float, end_s: float) -> Audio:
    return replace(audio, start_s=start_s, end_s=end_s)
