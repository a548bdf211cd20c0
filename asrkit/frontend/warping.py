"""A warp of the frequency axis, as a linear map of the features.

The cepstra are the cosine series of the log mel spectrum. Reading that series off at other
frequencies, and expanding the result again, is linear in them, and so in their deltas.
"""

import numpy as np

from asrkit.base.arrays import Array
from asrkit.frontend.mfcc import FeatureSettings

_KNEE = 0.85  # of the band; above it the warp bends, so that the band's top stays in place


def cepstral_warp(settings: FeatureSettings, warp: float) -> Array:
    """(1 + cepstra, 1 + cepstra) for a voice whose formants are `warp` times as high as they should be."""
    top_hz = settings.high_hz or settings.sample_rate / 2
    low_mel, top_mel = np.log1p(np.array([settings.low_hz, top_hz]) / 700)
    spacing = (top_mel - low_mel) / (settings.filters + 1)
    filters = np.arange(settings.filters)
    peaks_hz = 700 * np.expm1(low_mel + spacing * (filters + 1))
    knee_hz = _KNEE * top_hz / max(warp, 1)
    read_at_hz = np.interp(peaks_hz, [0, knee_hz, top_hz], [0, warp * knee_hz, top_hz])
    read_at = (np.log1p(read_at_hz / 700) - low_mel) / spacing - 1

    orders = np.arange(settings.cepstra + 1)
    lifter = np.ones(len(orders))
    if settings.lifter:
        lifter += settings.lifter / 2 * np.sin(np.pi * orders / settings.lifter)

    def cosines(places: Array) -> Array:
        """(places, orders) the basis of the orthonormal DCT, also between the filters."""
        scale = np.sqrt(np.where(orders == 0, 1, 2) / settings.filters)
        return scale * np.cos(np.pi * np.outer(places + 0.5, orders) / settings.filters)

    matrix = (cosines(filters) * lifter).T @ (cosines(read_at) / lifter)
    matrix[0] = orders == 0  # the energy stays as it is, whether it is C0 or not
    return matrix


def feature_warp(settings: FeatureSettings, warp: float) -> Array:
    """(dims, dims) the same for cepstra with their deltas."""
    first = int(settings.energy == "none")
    with_deltas = np.kron(np.eye(1 + settings.deltas), cepstral_warp(settings, warp)[first:, first:])
    dropped = int(settings.energy != "none" and not settings.static_energy)
    return with_deltas[dropped:, dropped:]
