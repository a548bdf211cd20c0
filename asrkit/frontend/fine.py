"""Features for placing boundaries: frames twice as dense as the model's, from short windows.

Each band is measured against the speaker's own speech in it, and what is far weaker is masked. The tail of a
word, a breath and the noise of the room then all look like one silence, however clean the recording is.
"""

import numpy as np

from asrkit.base.arrays import Array
from asrkit.frontend.mfcc import FeatureSettings, filterbank, frame_edges, frame_starts, to_cepstra
from asrkit.frontend.pipeline import deltas

_WINDOW_MS = 15.0
_LOW_HZ = 60.0
_MASK = np.float32(0.1)  # 10 dB under the geometric mean of the speaker's speech in the band
_LEAST_CHANGE = 0.1


def fine_settings(coarse: FeatureSettings) -> FeatureSettings:
    rate, shift_ms = coarse.sample_rate, max(coarse.shift_ms / 2, 1.0)
    return FeatureSettings(sample_rate=rate, shift_ms=shift_ms, window_ms=_WINDOW_MS, low_hz=_LOW_HZ, lifter=0)


def fine_bands(samples: Array, coarse: FeatureSettings, coarse_shift_ms: float | None = None) -> tuple[Array, Array]:
    """(frames, filters) energies, and (frames + 1,) the seconds at which frames begin and end."""
    settings = fine_settings(coarse)
    samples = np.pad(samples, (0, max(settings.window_samples - len(samples), 0)))
    starts = frame_starts(len(samples), settings, coarse_shift_ms and coarse_shift_ms / 2)
    return filterbank(samples, settings, starts)[0], frame_edges(starts, len(samples), settings)


def fine_features(bands: Array, log_levels: Array, settings: FeatureSettings) -> Array:
    """(frames, dims) cepstra and their deltas. `log_levels` are the mean log energies of the speaker's speech."""
    cepstra = to_cepstra(np.log(bands * np.exp(-log_levels, dtype=np.float32) + _MASK), settings)
    return np.concatenate([cepstra, deltas(cepstra, settings.delta_window)], axis=1)


def log_change(features: Array) -> Array:
    """(frames + 1,) the logarithm of how fast the spectrum changes at each frame's edge; 0 at the two ends."""
    slopes = features[:, features.shape[1] // 2 :]
    speed = np.sqrt(np.einsum("td,td->t", slopes, slopes))
    return np.concatenate([[0.0], np.log((speed[1:] + speed[:-1]) / 2 + _LEAST_CHANGE), [0.0]])
