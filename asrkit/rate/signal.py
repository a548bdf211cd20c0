"""Classic measures of rate from the signal alone. Each returns a value every 10 ms, from time zero."""

import itertools

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array

TICKS_PER_S = 100
_ENRATE_BAND_HZ = (1.0, 16.0)
_ENRATE_FLOOR = 0.03  # of the power in a window of speech
_MRATE_BANDS_HZ = (300, 800, 1500, 2500, 4000)
_BARK_EDGES_HZ = (200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700)
_SHORTEST_SYLLABLE = 6  # ticks


def envelope(samples: Array, *, sample_rate: int) -> Array:
    """The half-wave rectified signal, low-passed near 16 Hz."""
    edges = np.arange(0, len(samples), sample_rate / TICKS_PER_S).astype(int)
    means = np.add.reduceat(np.maximum(samples, 0), edges) * TICKS_PER_S / sample_rate
    return scipy.ndimage.gaussian_filter1d(means.astype(np.float64), 0.83)


def enrate(samples: Array, *, sample_rate: int, window_s: float = 0.4) -> Array:
    """The first moment, from 1 to 16 Hz, of the envelope's power spectrum in a Hamming window.

    It falls towards zero where the envelope hardly moves: the moment of a pause's noise would read as fast speech.
    """
    size = round(window_s * TICKS_PER_S)
    padded = np.pad(envelope(samples, sample_rate=sample_rate), (size // 2, size - size // 2 - 1), "edge")
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)
    frames = (frames - frames.mean(axis=1, keepdims=True)) * np.hamming(size)
    hz = np.fft.rfftfreq(max(size, 2 * TICKS_PER_S), 1 / TICKS_PER_S)
    band = (hz >= _ENRATE_BAND_HZ[0]) & (hz <= _ENRATE_BAND_HZ[1])
    power = np.abs(scipy.fft.rfft(frames, max(size, 2 * TICKS_PER_S))[:, band]) ** 2
    total = power.sum(axis=1)
    return power @ hz[band] / np.maximum(total + _ENRATE_FLOOR * np.percentile(total, 75), 1e-30)


def mrate(samples: Array, *, sample_rate: int, window_s: float = 1.5) -> Array:
    """The mean of enrate, the peaks a second of the envelope, and those of the sub-bands' pairwise product."""
    wide = envelope(samples, sample_rate=sample_rate)
    bands = scipy.ndimage.gaussian_filter1d(np.sqrt(_band_powers(samples, sample_rate, _MRATE_BANDS_HZ)), 1.5, axis=0)
    product = np.mean([a * b for a, b in itertools.combinations(bands.T, 2)], axis=0)
    curves = scipy.ndimage.gaussian_filter1d(wide, 1.5), np.sqrt(product)
    counted = [_peaks_per_second(curve, 0.08, window_s) for curve in curves]
    return np.mean([enrate(samples, sample_rate=sample_rate, window_s=window_s), *counted], axis=0)


def vowel_rate(samples: Array, *, sample_rate: int, window_s: float = 1.5) -> Array:
    """Peaks a second of the modified loudness: that of the critical bands of vowels, less that of fricatives."""
    top_hz = min(sample_rate / 2, 9500)
    high_edges = tuple(np.geomspace(max(0.55 * top_hz, _BARK_EDGES_HZ[-1] + 1), top_hz + 2, 4))
    loudness = _band_powers(samples, sample_rate, _BARK_EDGES_HZ + high_edges) ** 0.23  # Zwicker's exponent
    modified = np.maximum(loudness[:, : len(_BARK_EDGES_HZ) - 1].sum(axis=1) - loudness[:, -3:].sum(axis=1), 0)
    return _peaks_per_second(scipy.ndimage.gaussian_filter1d(modified, 2.0), 0.06, window_s)


def _band_powers(samples: Array, sample_rate: int, edges_hz: tuple[float, ...]) -> Array:
    """(ticks, bands) in 20 ms windows."""
    size = sample_rate // 50
    starts = np.arange(0, len(samples), sample_rate / TICKS_PER_S).astype(int)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(samples, (size // 4, size)), size)
    band = np.searchsorted(edges_hz, np.fft.rfftfreq(size, 1 / sample_rate), side="right") - 1
    members, taper = (
        (band[:, None] == np.arange(len(edges_hz) - 1)).astype(np.float32),
        np.hanning(size).astype(np.float32),
    )
    blocks = np.array_split(starts, len(starts) // 2048 + 1)
    return np.concatenate([np.abs(scipy.fft.rfft(windows[block] * taper)) ** 2 @ members for block in blocks])


def _peaks_per_second(curve: Array, prominence: float, window_s: float) -> Array:
    """`prominence` is how far a peak must stand out, as a share of the curve's loud parts."""
    from scipy.signal import find_peaks

    least = max(prominence * np.percentile(curve, 95), 1e-12)
    marks = np.zeros(len(curve))
    marks[find_peaks(curve, prominence=least, distance=_SHORTEST_SYLLABLE)[0]] = TICKS_PER_S
    return windowed(marks, window_s)


def windowed(values: Array, window_s: float, weights: Array | None = None) -> Array:
    """The sum of `values` over the sum of `weights` (ones by default) in a Hann window."""
    window = np.hanning(2 * round(window_s * TICKS_PER_S / 2) + 3)[1:-1]
    weights = np.ones(len(values)) if weights is None else weights
    top, bottom = (scipy.ndimage.convolve1d(part, window, mode="constant") for part in (values, weights))
    return top / np.maximum(bottom, 1e-9)
