"""A recording drawn over time, in strips: its waveform, its words and phones, and the speaking rate."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.rate.signal import TICKS_PER_S
from asrkit.rate.syllables import SyllableTrack

STRIP_S = 5.0
_COLOURS = ("#1f5fa8", "#c2571a", "#2e8555", "#8250a8")
_MUTED, _FILL, _DOUBTFUL = "#8a8f98", "#eef4fb", "#fde2dd"
_WIDTH_IN, _AXES_IN = 10.0, 9.1
_WAVE_IN, _WORDS_IN, _PHONES_IN, _RATE_IN = 0.75, 0.36, 0.3, 1.0
_WAVE_COLUMNS = 1500
_LETTER_WIDTH = 0.7 / 72  # inches for each point of a font's size, on average


class Voice(NamedTuple):
    """One speaker's share of a recording."""

    words: Sequence[Interval]
    phones: Sequence[Interval]
    doubtful: Collection[Interval]
    """The words to set off."""
    track: SyllableTrack


class Picture(NamedTuple):
    title: str
    duration_s: float
    voices: Mapping[str, Voice]
    """By the speaker's name, which may be empty."""
    unit: str
    """What the voices' `tempo` counts."""
    samples: Callable[[float, float], Array]
    """Reads the waveform between two times."""

    @property
    def spans(self) -> list[tuple[float, float]]:
        """The start and end of each strip. All are equally long, so that they have one scale."""
        edges = np.linspace(0, self.duration_s, math.ceil(self.duration_s / STRIP_S) + 1).tolist()
        return list(zip(edges, edges[1:]))


def strips(picture: Picture, spans: Sequence[tuple[float, float]]) -> Figure:
    """Some of the picture's spans, one under another."""
    heights = [_WAVE_IN, *[_WORDS_IN, _PHONES_IN] * len(picture.voices), _RATE_IN]
    strip_in, title_in = sum(heights) + 0.55, 0.35
    total_in = len(spans) * strip_in + title_in
    figure = Figure((_WIDTH_IN, total_in))
    left = 1 - (_AXES_IN + 0.15) / _WIDTH_IN
    figure.text(left, 1 - 0.22 / total_in, picture.title, size=10, parse_math=False)
    contours = _contours(picture, window_s=1.5)
    for number, (start_s, end_s) in enumerate(spans):
        top = 1 - (title_in + number * strip_in) / total_in
        place = {"left": left, "right": 1 - 0.15 / _WIDTH_IN, "top": top, "bottom": top - sum(heights) / total_in}
        wave, *tiers, rate = figure.subplots(len(heights), height_ratios=heights, gridspec_kw={"hspace": 0, **place})
        for axes in (wave, *tiers, rate):
            axes.set_xlim(start_s, end_s)
        _waveform(wave, picture.samples(start_s, end_s))
        for (name, voice), words, phones in zip(picture.voices.items(), tiers[::2], tiers[1::2]):
            _tier(words, name or "words", voice.words, 10, voice.doubtful)
            _tier(phones, "phones", voice.phones, 7.5)
        _rate(rate, contours, picture.unit)
    return figure


def overview(picture: Picture) -> Figure:
    """The rate alone, for a recording too long to show its words."""
    figure = Figure((_WIDTH_IN, 3.0), layout="constrained")
    axes = figure.subplots()
    axes.set_xlim(0, picture.duration_s)
    axes.set_title(picture.title, size=10, loc="left", parse_math=False)
    _rate(axes, _contours(picture, window_s=min(picture.duration_s / 30, 30.0)), picture.unit)
    return figure


def _contours(picture: Picture, window_s: float) -> dict[str, Array]:
    """Each speaker's articulation rate at each tick; NaN where they do not speak."""
    tempos = {name: voice.track for name, voice in picture.voices.items()}
    return {name: np.where(track.speech, track.contour(window_s), np.nan) for name, track in tempos.items()}


def _bare(axes: Any, name: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    axes.set_ylabel(name, rotation=0, ha="right", va="center", size=9, parse_math=False)


def _waveform(axes: Any, samples: Array) -> None:
    starts = np.unique(np.linspace(0, len(samples) - 1, _WAVE_COLUMNS).astype(int))
    lows, highs = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
    first_s, last_s = axes.get_xlim()
    axes.fill_between(np.linspace(first_s, last_s, len(starts)), lows, highs, color="#4a5160", linewidth=0.3)
    _bare(axes, "")


def _tier(
    axes: Any, name: str, intervals: Sequence[Interval], size: float, doubtful: Collection[Interval] = ()
) -> None:
    """A label too wide for its box shrinks, and then turns upright."""
    first_s, last_s = axes.get_xlim()
    shown = [each for each in intervals if each.end_s > first_s and each.start_s < last_s]
    boxes = [(each.start_s, each.end_s - each.start_s) for each in shown]
    colours = [_DOUBTFUL if each in doubtful else _FILL for each in shown]
    axes.broken_barh(boxes, (0.04, 0.92), facecolors=colours, edgecolor=_MUTED, linewidth=0.5)
    for start_s, end_s, label, _ in shown:
        start_s, end_s = max(start_s, first_s), min(end_s, last_s)
        fitting = _AXES_IN * (end_s - start_s) / (last_s - first_s) / (_LETTER_WIDTH * max(len(label), 1))
        is_upright = fitting < 5.5 and len(label) > 1
        style = {"size": 5.5 if is_upright else min(max(fitting, 5.5), size), "rotation": 90 * is_upright}
        axes.text((start_s + end_s) / 2, 0.48, label, ha="center", va="center", parse_math=False, **style)
    axes.set_ylim(0, 1)
    _bare(axes, name)


def _rate(axes: Any, contours: Mapping[str, Array], unit: str) -> None:
    first, last = (round(time_s * TICKS_PER_S) for time_s in axes.get_xlim())
    for number, (name, contour) in enumerate(contours.items()):
        shown = contour[first : last + 1]
        times = (first + 0.5 + np.arange(len(shown))) / TICKS_PER_S
        axes.plot(times, shown, color=_COLOURS[number % len(_COLOURS)], linewidth=2, label=name.replace("$", r"\$"))
    if len(contours) > 1:
        axes.legend(frameon=False, fontsize="x-small", ncols=len(contours), loc="lower right")
    fastest = max(float(np.nanmax(contour, initial=1.0)) for contour in contours.values())
    axes.set_ylim(0, 1.2 * fastest)
    axes.set_ylabel(f"{unit}\na second", size=9)
    axes.set_xlabel("seconds", size=9, labelpad=1)
    axes.locator_params(axis="y", nbins=5, integer=True)
    axes.tick_params(labelsize=8)
    axes.grid(axis="y", color="#e3e6eb", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
