"""A noise floor for recordings whose pauses are digital silence, as a noise gate or a synthesiser leaves them.

A model trained on microphones has never met such frames, nor the leaps into and out of them.
"""

import numpy as np

from asrkit.base.arrays import Array

_LEAST_SHARE = 0.02  # of the frames between the first sound and the last
_BELOW_SPEECH_DB = 25


def is_gated(audible: Array) -> bool:
    """From (frames,) whether each has any sound. Zeros that only pad the ends do not count."""
    inside = np.trim_zeros(audible)
    return bool(len(inside) - inside.sum() > _LEAST_SHARE * len(inside))


def with_hiss(samples: Array) -> Array:
    """The same white noise every time, at a level that follows the recording's."""
    level = samples[np.abs(samples) > 1e-4 * np.abs(samples).max()].std() * 10 ** (-_BELOW_SPEECH_DB / 20)
    return samples + np.float32(level) * np.random.default_rng(0).standard_normal(len(samples), np.float32)
