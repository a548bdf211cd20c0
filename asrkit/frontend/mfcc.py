"""Mel-frequency cepstra at any frame period.

Each frame loses its mean, is pre-emphasised and windowed, and its spectrum is summed by triangles
equally spaced in mel = 1127 ln(1 + f / 700). An orthonormal DCT of the logarithms, liftered, gives
the cepstra. Column 0 is always C0 or log energy; the feature pipeline may drop it later. There is
no dither, so runs repeat exactly: a floor under the energies keeps digital silence finite.
"""

import functools
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import in_place
from asrkit.base.settings import Settings

FULL_SCALE = 32768.0  # energies are on the scale of 16-bit samples, as in HTK and Kaldi
_BLOCK = 256  # frames at a time, so that their spectra stay in the processor's cache


class FeatureSettings(Settings):
    sample_rate: int = Field(16000, ge=2000, le=192000)
    """Audio is resampled to this rate."""
    shift_ms: float = Field(10.0, ge=1, le=100)
    """The frame period. It need not be a whole number of samples."""
    window_ms: float = Field(25.0, ge=2, le=200)
    """The length of a frame."""
    window: Literal["povey", "hamming", "hann", "rectangular"] = "povey"
    """`povey` is a Hann window raised to 0.85."""
    preemphasis: float = Field(0.97, ge=0, le=1)
    """The share of the previous sample that is subtracted."""
    spectrum: Literal["power", "magnitude"] = "power"
    """What the filters sum. HTK sums magnitudes."""
    filters: int = Field(23, ge=2, le=256)
    """The number of mel filters."""
    low_hz: float = Field(20.0, ge=0)
    """The lower edge of the first filter."""
    high_hz: float | None = Field(None, gt=0)
    """The upper edge of the last filter; half the sample rate if unset."""
    floor: float = Field(1.0, gt=0)
    """The least energy of a filter, on the scale of 16-bit samples."""
    cepstra: int = Field(12, ge=1)
    """Cepstra from C1 upwards."""
    lifter: float = Field(22.0, ge=0)
    """The sine lifter's length; 0 for none."""
    energy: Literal["c0", "log", "none"] = "c0"
    """What stands beside the cepstra: C0, the frame's log energy, or nothing."""
    static_energy: bool = True
    """False keeps only the energy's deltas, like HTK's `_N`."""
    deltas: int = Field(2, ge=0, le=3)
    """The highest order of time derivative."""
    delta_window: int = Field(2, ge=1, le=10)
    """Frames on each side of the regression that gives a delta."""
    normalise: Literal["speaker", "utterance", "none"] = "speaker"
    """CMVN: whose mean is subtracted from the cepstra. Variances are left as they are."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.cepstra >= self.filters:
            raise ValueError("cepstra must be fewer than filters")
        if not self.low_hz < (self.high_hz or self.sample_rate / 2) <= self.sample_rate / 2:
            raise ValueError("high_hz must lie above low_hz and at most at half of sample_rate")
        return self

    @property
    def window_samples(self) -> int:
        return int(self.sample_rate * self.window_ms / 1000)


def frame_starts(samples: int, settings: FeatureSettings, shift_ms: float | None = None) -> Array:
    """The first sample of every frame that fits, each rounded by itself so that no drift builds up."""
    shift = settings.sample_rate * (shift_ms or settings.shift_ms) / 1000
    count = int((samples - settings.window_samples) / shift + 1 + 1e-9)
    return np.round(np.arange(max(count, 0)) * shift).astype(np.int64)


def frame_edges(starts: Array, samples: int, settings: FeatureSettings) -> Array:
    """Seconds at which frames begin, and the last one ends: halfway between their centres."""
    centres = starts + settings.window_samples / 2
    return np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [samples]]) / settings.sample_rate


def mfcc(samples: Array, settings: FeatureSettings, *, starts: Array | None = None) -> Array:
    """(frames, 1 + cepstra) for frames that begin at `starts`, by default one every period."""
    if starts is None:
        starts = frame_starts(len(samples), settings)
    banks, energies = filterbank(samples, settings, starts)
    cepstra = to_cepstra(np.log(banks, out=banks), settings)
    if settings.energy == "log":
        cepstra[:, 0] = np.log(np.maximum(energies, settings.floor))
    return cepstra


def filterbank(samples: Array, settings: FeatureSettings, starts: Array) -> tuple[Array, Array]:
    """(frames, filters) the floored energy in each filter, and (frames,) that of each whole frame."""
    import scipy.fft  # slow to import, and only this needs it

    window, filters, _ = _tables(settings)
    samples = np.ascontiguousarray(samples, np.float32)
    frames = np.zeros((_BLOCK, 2 * (len(filters) - 1)), np.float32)
    spectra = np.empty((_BLOCK, len(filters)), np.float32)
    banks = np.empty((len(starts), settings.filters), np.float32)
    energies = np.empty(len(starts), np.float32)
    for at in range(0, len(starts), _BLOCK):
        block = slice(at, at + _BLOCK)
        count = len(starts[block])
        _cut_frames(samples, starts[block], window, settings.preemphasis, frames, energies[block])
        _square(scipy.fft.rfft(frames[:count]), settings.spectrum == "magnitude", spectra)
        np.matmul(spectra[:count], filters, out=banks[block])
    return np.maximum(banks, settings.floor, out=banks), energies


def to_cepstra(log_banks: Array, settings: FeatureSettings) -> Array:
    return log_banks @ _tables(settings)[2]


@functools.cache
def _tables(settings: FeatureSettings) -> tuple[Array, Array, Array]:
    """The window (samples,), the filters (bins, filters) and the liftered DCT (filters, 1 + cepstra)."""
    import scipy.fft

    length = settings.window_samples
    window = {
        "povey": np.hanning(length) ** 0.85,
        "hamming": np.hamming(length),
        "hann": np.hanning(length),
        "rectangular": np.ones(length),
    }[settings.window]
    bins = np.log1p(np.fft.rfftfreq(1 << (length - 1).bit_length(), 1 / settings.sample_rate) / 700)
    band = np.log1p(np.array([settings.low_hz, settings.high_hz or settings.sample_rate / 2]) / 700)
    peaks, spacing = np.linspace(band[0], band[1], settings.filters + 2, retstep=True)
    filters = np.maximum(0, 1 - np.abs(bins[:, None] - peaks[1:-1]) / spacing)
    dct = scipy.fft.dct(np.eye(settings.filters), norm="ortho")[:, : settings.cepstra + 1]
    if settings.lifter:
        dct = dct * (1 + settings.lifter / 2 * np.sin(np.pi * np.arange(dct.shape[1]) / settings.lifter))
    return (window * FULL_SCALE).astype(np.float32), filters.astype(np.float32), dct.astype(np.float32)


@in_place
def _cut_frames(
    samples: Array, starts: Array, window: Array, preemphasis: float, frames: Array, energies: Array
) -> None:
    length, keep = len(window), np.float32(preemphasis)
    for t in range(len(starts)):
        x, out = samples[starts[t] : starts[t] + length], frames[t]
        total = energy = np.float32(0)
        for i in range(length):
            total += x[i]
        mean = total / np.float32(length)
        for i in range(length):
            energy += (x[i] - mean) * (x[i] - mean)
        energies[t] = energy * FULL_SCALE**2
        out[0] = (x[0] - mean) * (1 - keep) * window[0]
        now, into, weights = x[1:], out[1:], window[1:]
        for i in range(length - 1):
            into[i] = (now[i] - mean - keep * (x[i] - mean)) * weights[i]


@in_place
def _square(spectra: Array, magnitude: bool, out: Array) -> None:
    for t in range(len(spectra)):
        for k in range(spectra.shape[1]):
            power = spectra[t, k].real * spectra[t, k].real + spectra[t, k].imag * spectra[t, k].imag
            out[t, k] = np.sqrt(power) if magnitude else power
