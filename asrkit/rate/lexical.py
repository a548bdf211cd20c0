"""Rates counted in an alignment, of the reference or of a hypothesis."""

import math
from collections.abc import Sequence

import numpy as np

from asrkit.acoustic.units import Inventory
from asrkit.base.arrays import Array, offsets, runs
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.search.alignment import Alignment

ENGLISH_NUCLEI = (
    "AA", "AE", "AH", "AO", "AW", "AX", "AXR", "AY", "EH", "ER", "EY", "IH", "IX", "IY", "OW", "OY", "UH", "UW",
)  # fmt: skip


def smooth(values: Array, half_width: int = 20) -> Array:
    """A triangular average: weights `half_width - |s|`, normalised over the frames that exist."""
    weights = half_width - np.abs(np.arange(-half_width, half_width + 1.0))
    middle = slice(half_width, half_width + len(values))
    return np.convolve(values, weights)[middle] / np.convolve(np.ones(len(values)), weights)[middle]


def state_rate(alignment: Alignment, *, shift_ms: float, half_width: int = 20) -> Array:
    """(frames,) states per second: the inverse of each state's holding time, smoothed."""
    visits = alignment.state_durations
    return smooth(np.repeat(1000 / (shift_ms * visits), visits), half_width)


def is_spoken(alignment: Alignment, inventory: Inventory) -> Array:
    """(units,) false for pauses, and for unknown words, whose phones cannot be counted."""
    return inventory.tables.phone[alignment.units] >= len(FILLER_PHONES)


def unit_counts(inventory: Inventory, phones: dict[str, float] | None = None) -> Array:
    """(units,) what each unit counts for: 1 by default, or its phone's value, stress marks aside.

    Case matters only for a name that is a phone as it stands, since X-SAMPA's `V` is not its `v`.
    """
    if not phones:
        return np.ones(len(inventory.units))
    known = {name for phone in inventory.phones for name in (phone, phone.rstrip("012"))}
    any_case = {name.upper(): value for name, value in phones.items() if name not in known}

    def value(phone: str) -> float:
        for name in (phone, phone.rstrip("012")):
            if name in phones:
                return phones[name]
            if name.upper() in any_case:
                return any_case[name.upper()]
        return 0.0

    return np.array([value(unit.phone) for unit in inventory.units])


class TimedPhones:
    """The spoken phones of some speech, without its pauses and noises. Every lexical rate is counted here."""

    def __init__(self, spans: Array, counts: Array) -> None:
        """`spans` are (phones, 2) seconds, in order. `counts` say what each phone counts for: 1, or its syllables."""
        self._middles, self._seconds, self._counts = spans.mean(axis=1), spans[:, 1] - spans[:, 0], counts
        self._seconds_before, self._counts_before = (np.append(0, np.cumsum(each)) for each in (self._seconds, counts))

    @staticmethod
    def of_tier(phones: Sequence[Interval]) -> "TimedPhones":
        spans = np.array([phone[:2] for phone in phones if phone.label not in FILLER_PHONES]).reshape(-1, 2)
        return TimedPhones(spans, np.ones(len(spans)))

    @staticmethod
    def of_alignment(alignment: Alignment, inventory: Inventory, edges: Array, counts: Array) -> "TimedPhones":
        """`counts` are by unit of the inventory."""
        times, spoken = edges[offsets(alignment.durations)], is_spoken(alignment, inventory)
        return TimedPhones(np.column_stack([times[:-1], times[1:]])[spoken], counts[alignment.units[spoken]])

    @property
    def rate(self) -> float:
        """For each second of speech; 0 where nothing was said."""
        seconds = self._seconds.sum()
        return float(self._counts.sum() / seconds) if seconds else 0.0

    def rate_between(self, start_s: float, end_s: float) -> float:
        """The rate of the phones whose middles lie in a span; not a number if there are none."""
        first, stop = self._middles.searchsorted(start_s), self._middles.searchsorted(end_s, "right")
        seconds = self._seconds_before[stop] - self._seconds_before[first]
        return float((self._counts_before[stop] - self._counts_before[first]) / seconds) if seconds else math.nan


def utterance_rate(alignment: Alignment, inventory: Inventory, edges: Array, counts: Array) -> float:
    """Units per second of speech, pauses left out; 0 where nothing was said."""
    return TimedPhones.of_alignment(alignment, inventory, edges, counts).rate


def stretches(alignment: Alignment, inventory: Inventory, edges: Array, least_pause_s: float) -> list[slice]:
    """The units of each stretch of speech between pauses of at least `least_pause_s`."""
    pauses = inventory.tables.phone[alignment.units] == 0
    long = pauses & (np.diff(edges[offsets(alignment.durations)]) >= least_pause_s)
    return [slice(*run) for run in runs(~long) if is_spoken(alignment, inventory)[slice(*run)].any()]


def stretch_rate(
    alignment: Alignment, inventory: Inventory, edges: Array, counts: Array, *, least_pause_s: float = 0.2
) -> Array:
    """(frames,) units per second of the stretch that each frame is in, or is nearest to."""
    starts, phones = offsets(alignment.durations), TimedPhones.of_alignment(alignment, inventory, edges, counts)
    found = stretches(alignment, inventory, edges, least_pause_s)
    if not found:
        return np.zeros(len(alignment.states))
    rates = np.array([phones.rate_between(edges[starts[units.start]], edges[starts[units.stop]]) for units in found])
    cuts = [(starts[a.stop] + starts[b.start]) / 2 for a, b in zip(found, found[1:])]
    return rates[np.searchsorted(cuts, np.arange(len(alignment.states)), side="right")]


def local_rate(words: Sequence[Interval], phones: Sequence[Interval], neighbours: int = 2) -> list[Interval]:
    """The words, labelled with the phones per second of each and its `neighbours` on either side."""
    spoken, labelled = TimedPhones.of_tier(phones), []
    for at, word in enumerate(words):
        first, last = words[max(at - neighbours, 0)], words[min(at + neighbours, len(words) - 1)]
        if not math.isnan(rate := spoken.rate_between(first.start_s, last.end_s)):
            labelled.append(Interval(word.start_s, word.end_s, f"{rate:.1f}"))
    return labelled
