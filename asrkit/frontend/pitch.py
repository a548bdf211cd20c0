"""Pitch tracking. Each tracker returns Hz at the given times, with NaN where there is no voice."""

from typing import Literal

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.audio import resample

LOWEST_HZ, HIGHEST_HZ = 60.0, 400.0
_SIFT_RATE, _SIFT_CUTOFF_HZ, _SIFT_ORDER = 2000, 800.0, 4
_WINDOW = 80  # 40 ms: two periods of the lowest voice
_FINER = 4  # a period at 2 kHz is only 5 to 33 samples, so the autocorrelation is interpolated
_VOICED = 0.35
_QUIET_DB = 35.0  # below the utterance's loud frames, a frame is unvoiced
_RESTING_HZ = 150.0  # for an utterance with no voiced frame


def sift(samples: Array, *, sample_rate: int, times_s: Array) -> Array:
    """Simple inverse filter tracking (Markel, 1972).

    The signal is low-passed at 800 Hz and sampled at 2 kHz. A fourth-order inverse filter flattens
    each frame's spectrum, and the highest peak in the residual's autocorrelation gives the period.
    """
    import scipy.ndimage
    import scipy.signal

    low_pass = scipy.signal.butter(6, _SIFT_CUTOFF_HZ, fs=sample_rate, output="sos")
    slow = resample(scipy.signal.sosfilt(low_pass, samples), sample_rate, _SIFT_RATE)
    padded = np.pad(slow, (_WINDOW // 2, _WINDOW))
    frames = padded[np.round(times_s * _SIFT_RATE).astype(int)[:, None] + np.arange(_WINDOW)]
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hamming(_WINDOW)
    size = 4 * _WINDOW
    power = np.abs(np.fft.rfft(frames, size)) ** 2 + 1e-20
    autocorrelation = np.fft.irfft(power)[:, : _SIFT_ORDER + 1]
    residual = power * np.abs(np.fft.rfft(_durbin(autocorrelation), size)) ** 2
    residual[:, int(size * _SIFT_CUTOFF_HZ / _SIFT_RATE) :] = 0  # the filter would lift what the low-pass took out
    fine = np.fft.irfft(residual, _FINER * size)
    first, last = (int(_FINER * _SIFT_RATE / hz) for hz in (HIGHEST_HZ, LOWEST_HZ))
    taper = np.fft.irfft(np.abs(np.fft.rfft(np.hamming(_WINDOW), size)) ** 2, _FINER * size)
    # The window lowers long lags. Undoing half of that leaves a period ahead of its own multiples.
    peaks = fine[:, first:last] / fine[:, :1] / np.sqrt(taper[first:last] / taper[0])
    pitch = _FINER * _SIFT_RATE / (first + peaks.argmax(axis=1))
    level = 10 * np.log10(autocorrelation[:, 0])
    voiced = (peaks.max(axis=1) > _VOICED) & (level > max(np.percentile(level, 95) - _QUIET_DB, -100))
    smoothed = scipy.ndimage.median_filter(np.where(voiced, pitch, 0), 5)
    return np.where(smoothed > 0, smoothed, np.nan)


def _durbin(autocorrelation: Array) -> Array:
    """Each row's inverse filter, [1, a1, ...], by Durbin's recursion."""
    filters = np.zeros_like(autocorrelation)
    filters[:, 0], error = (1, autocorrelation[:, 0] * 1.01)  # a floor of noise keeps it from notching a harmonic
    for order in range(1, autocorrelation.shape[1]):
        reflection = -(filters[:, :order] * autocorrelation[:, order:0:-1]).sum(axis=1) / error
        filters[:, 1 : order + 1] += reflection[:, None] * filters[:, :order][:, ::-1]
        error = error * (1 - reflection**2)
    return filters


def pyin(samples: Array, *, sample_rate: int, times_s: Array) -> Array:
    """librosa's probabilistic YIN: slower, and steadier."""
    import librosa

    rate, hop = 8000, 80
    options = {"fmin": LOWEST_HZ, "fmax": HIGHEST_HZ, "frame_length": 512, "hop_length": hop, "resolution": 0.2}
    pitch = librosa.pyin(resample(samples, sample_rate, rate), sr=rate, **options)[0]
    return pitch[np.minimum(np.round(times_s * rate / hop).astype(int), len(pitch) - 1)]


def filled(pitch: Array, unvoiced: Literal["interpolate", "zero"]) -> Array:
    """A value for every frame: a straight line across each unvoiced stretch, level at the ends; or zero."""
    voiced = np.flatnonzero(np.isfinite(pitch))
    if unvoiced == "zero" or not len(voiced):
        return np.nan_to_num(pitch, nan=0.0 if unvoiced == "zero" else _RESTING_HZ)
    return np.interp(np.arange(len(pitch)), voiced, pitch[voiced])
