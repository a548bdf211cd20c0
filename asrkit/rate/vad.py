"""Voice activity detection (VAD) for a span of a recording, by the syllables that the signal shows in it."""

import math
from dataclasses import replace

from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval
from asrkit.rate.syllables import TICKS_PER_S, measure_audio

_LEAST_SYLLABLES = 1.5  # a cough or a click may pass for one
_LEAST_SHARE = 0.25  # of a syllable, for a filler or a false start
_SHORT_S = 1.0
_LONGEST_LISTENED_S = 60.0


def has_speech(audio: Audio, span: Interval) -> bool:
    """A span under a second long is judged with what lies around it, and one syllable is enough."""
    if span.end_s - span.start_s >= _SHORT_S:
        stretch = replace(audio, start_s=span.start_s, end_s=min(span.end_s, span.start_s + _LONGEST_LISTENED_S))
        return measure_audio(stretch).syllables >= _LEAST_SYLLABLES
    start_s, end_s = (max(span.start_s - _SHORT_S, audio.start_s), min(span.end_s + _SHORT_S, audio.end_s or math.inf))
    nuclei = measure_audio(replace(audio, start_s=start_s, end_s=end_s)).nuclei
    first, stop = (round((time_s - start_s) * TICKS_PER_S) for time_s in span[:2])
    return bool(nuclei[first:stop].sum() >= _LEAST_SHARE)
