"""The report's figures, as data URIs so that the page needs no other file."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.report.results import Row
from asrkit.report.tables import marked

_INK, _MUTED = "#1f5fa8", "#8a8f98"


def _canvas(height: float = 3.0, width: float = 6.0, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(**options)
    for each in figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _uri(figure: Figure, kind: str = "png") -> str:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a script that matplotlib's font lacks shows as boxes
        figure.savefig(buffer, format=kind, dpi=130)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def plot(entry: Mapping[str, Any]) -> str:
    return _uri(draw(entry))


def draw(entry: Mapping[str, Any]) -> Figure:
    """A figure from a method's notes."""
    figure, axes = _canvas()
    style = {"lines": {}, "points": {"linestyle": "", "marker": "o", "markersize": 3, "alpha": 0.4}}[entry["kind"]]
    for label, (x, y) in entry["series"].items():
        axes.plot(x, y, label=label.replace("$", r"\$"), **style)
    axes.set(xlabel=entry["x"], ylabel=entry["y"])
    if len(entry["series"]) > 1:
        axes.legend(frameon=False, fontsize="small")
    return figure


def changes(rows: Sequence[Row]) -> str:
    """Each system's change against its control, with its interval."""
    figure, axes = _canvas(0.9 + 0.24 * len(rows))
    for at, row in enumerate(rows):
        colour = _MUTED if row["oracle"] else _INK
        axes.plot(row["interval"], [at, at], color=colour)
        axes.plot(row["change"], at, "o", color=colour, markerfacecolor="white" if row["oracle"] else colour)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(range(len(rows)), [marked(row) for row in rows], fontsize="small")
    axes.set(xlabel="change in error rate (points); left is better", ylim=(len(rows) - 0.4, -0.6))
    return _uri(figure)


def utterance(samples: Array, sample_rate: int, words: Sequence[Interval], times: Array, rate: Array) -> str:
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
    top.set(ylabel="kHz")
    bottom.set(xlabel="seconds", ylabel="states/s")
    return _uri(figure, "jpeg")
