"""The report's figures. Their labels are those of a paper: what is measured, with its unit."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.report.plot import data_uri, saved
from asrkit.report.scored import Row
from asrkit.report.tables import marked
from asrkit.scoring.significance import Estimate

_INK, _MUTED = "#1f5fa8", "#8a8f98"
_MARKERS = "osD^vP<X>*"  # so that lines differ in print too


def _canvas(height: float = 3.0, width: float = 6.0, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(**options)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plot(entry: Mapping[str, Any]) -> str:
    return data_uri("png", saved(draw(entry), "png"))


def _label(text: str) -> str:
    """With a capital, unless it begins with a name such as `fMLLR`, and with no dollar sign taken for mathematics."""
    first = text.partition(" ")[0]
    return (text[:1].upper() + text[1:] if first.islower() else text).replace("$", r"\$")


def draw(entry: Mapping[str, Any]) -> Figure:
    """A figure from a method's notes."""
    figure, axes = _canvas()
    style = {"lines": {}, "points": {"linestyle": "", "marker": "o", "markersize": 3, "alpha": 0.4}}[entry["kind"]]
    for label, (x, y) in entry["series"].items():
        axes.plot(x, y, label=label.replace("$", r"\$"), **style)
    axes.set(xlabel=_label(entry["x"]), ylabel=_label(entry["y"]))
    if len(entry["series"]) > 1:
        axes.legend(frameon=False, fontsize="small")
    return figure


def sweep_curves(series: Mapping[str, Sequence[tuple[Any, float]]], x_label: str, y_label: str) -> Figure:
    """A line through each series of points. Values that are not all numbers are evenly spaced, in their order."""
    figure, axes = _canvas(3.6)
    are_numbers = all(type(x) in (int, float) for points in series.values() for x, _ in points)
    for (name, points), marker in zip(series.items(), itertools.cycle(_MARKERS)):
        x, y = zip(*(sorted(points) if are_numbers else [(str(x).replace("$", r"\$"), y) for x, y in points]))
        axes.plot(x, y, marker=marker, markersize=4, label=name.replace("$", r"\$"))
    axes.set(xlabel=x_label, ylabel=y_label)
    figure.legend(loc="outside upper center", ncols=min(len(series), 3), frameon=False, fontsize="small")
    return figure


def curves(series: Mapping[str, tuple[Sequence[float], Sequence[Estimate]]], x_label: str, y_label: str) -> Figure:
    """A line for each system, with each point's interval. They are set a little apart, so that all can be seen."""
    figure, axes = _canvas(3.6)
    span = np.ptp([x for own, _ in series.values() for x in own])
    for at, ((name, (x, found)), marker) in enumerate(zip(series.items(), itertools.cycle(_MARKERS))):
        value, low, high, _ = np.array(found).T
        shifted = np.array(x) + (at - (len(series) - 1) / 2) * span / 150
        bars = value - np.maximum(low, 0), high - value
        axes.errorbar(shifted, value, bars, marker=marker, markersize=4, elinewidth=0.7, label=name.replace("$", r"\$"))
    axes.set(xlabel=x_label, ylabel=y_label)
    figure.legend(loc="outside upper center", ncols=min(len(series), 3), frameon=False, fontsize="small")
    return figure


def changes(rows: Sequence[Row]) -> str:
    return data_uri("png", saved(forest(rows), "png"))


def forest(rows: Sequence[Row]) -> Figure:
    """Each system's change against its control, with its interval."""
    figure, axes = _canvas(0.9 + 0.24 * len(rows))
    for at, row in enumerate(rows):
        colour = _MUTED if row["oracle"] else _INK
        axes.plot(row["interval"], [at, at], color=colour)
        axes.plot(row["change"], at, "o", color=colour, markerfacecolor="white" if row["oracle"] else colour)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [marked(row) for row in rows], fontsize="small")
    axes.set(xlabel="Change in error rate (percentage points)", ylim=(len(rows) - 0.4, -0.6))
    return figure


def utterance(samples: Array, sample_rate: int, words: Sequence[Interval], times: Array, rate: Array) -> str:
    return data_uri("jpeg", saved(spectrogram(samples, sample_rate, words, times, rate), "jpeg"))


def spectrogram(samples: Array, sample_rate: int, words: Sequence[Interval], times: Array, rate: Array) -> Figure:
    """A spectrogram with the aligned words, above the rate contour."""
    figure, (top, bottom) = _canvas(3.2, 9.0, nrows=2, sharex=True, height_ratios=[2, 1])
    size = sample_rate // 100
    frames = np.lib.stride_tricks.sliding_window_view(np.diff(samples), size)[:: size // 4] * np.hanning(size)
    level = 20 * np.log10(np.abs(np.fft.rfft(frames, 256 * (1 + size // 256))).T + 1e-6)
    extent = (0, len(samples) / sample_rate, 0, sample_rate / 2000)
    top.imshow(level, origin="lower", aspect="auto", extent=extent, cmap="Greys", vmin=level.max() - 60)
    for start, end, label, _ in words:
        top.vlines([start, end], 0, extent[3], color=_INK, linewidth=0.5)
        top.text((start + end) / 2, extent[3], label, size=7, rotation=40, va="bottom", parse_math=False)
    bottom.plot(times, rate, color=_INK)
    top.set(ylabel="Frequency (kHz)")
    bottom.set(xlabel="Time (s)", ylabel="States/s")
    return figure
