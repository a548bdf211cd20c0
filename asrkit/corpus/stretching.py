"""Time stretching that keeps the pitch: waveform-similarity overlap-add (WSOLA).

The output is built from half-overlapping pieces of the input. Each is taken from near its nominal
place, at the offset where it best continues the piece before, so that pitch periods line up.
"""

from pathlib import Path

import numpy as np
import soundfile

from asrkit.base.arrays import Array
from asrkit.base.kernels.compiled import kernel
from asrkit.corpus.audio import Audio

_HOP_S = 0.012  # pieces are twice this: a few pitch periods, and shorter than most phones
_SEARCH_S = 0.007  # each way, which covers one period of a 70 Hz voice


def stretch(samples: Array, *, sample_rate: int, tempo: float) -> Array:
    """The same speech `tempo` times as fast."""
    hop, search = round(_HOP_S * sample_rate), round(_SEARCH_S * sample_rate)
    length = round(len(samples) / tempo)
    margin = hop + search
    padded = np.pad(np.asarray(samples, np.float32), (margin, round((3 + 2 * tempo) * margin)))
    window = np.hanning(2 * hop + 1)[:-1].astype(np.float32)
    out = np.zeros((length // hop + 3) * hop, np.float32)
    _overlap_add(padded, window, tempo, search, out)
    return out[hop : hop + length]


def write_stretched(audio: Audio, path: Path, *, sample_rate: int, tempo: float) -> float:
    """Write a time-stretched copy as WAV, and return its seconds."""
    samples = stretch(audio.read(sample_rate), sample_rate=sample_rate, tempo=tempo)
    with path.open("wb") as file:
        soundfile.write(file, np.clip(samples, -1, 1), sample_rate, "PCM_16", format="WAV")
    return len(samples) / sample_rate


@kernel
def _overlap_add(x: Array, window: Array, tempo: float, search: int, out: Array) -> None:
    size, start = len(window), search
    hop = size // 2
    for piece in range(len(out) // hop - 1):
        if piece:
            natural, nominal, best = x[start + hop :], search + round(piece * hop * tempo), -np.inf
            for candidate in range(nominal - search, nominal + search + 1):
                part, match, energy = x[candidate:], np.float32(0), np.float32(1e-12)
                for i in range(size):
                    match += part[i] * natural[i]
                    energy += part[i] * part[i]
                if match / np.sqrt(energy) > best:
                    best, start = match / np.sqrt(energy), candidate
        for i in range(size):
            out[piece * hop + i] += window[i] * x[start + i]
