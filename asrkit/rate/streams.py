"""Side streams: one value for each frame, beside the features.

A lexical stream is counted in an alignment, of the reference or of a hypothesis. The others come
from the signal. With `utterance_` before its name, a stream holds its utterance's mean throughout.
With `shuffled_` before all that, each utterance gets another's values: a placebo, which says nothing of its rate.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.settings import Settings
from asrkit.corpus.columns import EDGES, SIDE, SIDE_EDGES
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend import pitch
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.language.lexicon.vowels import vowels_of
from asrkit.rate import lexical, signal
from asrkit.rate.syllables import track_syllables
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

WHOLE, SHUFFLED = "utterance_", "shuffled_"
LEXICAL = ("state_rate", "phone_rate", "syllable_rate", "mora_rate")
SIGNAL = ("enrate", "mrate", "vowel_rate", "tempo", "pitch")
LEARNED = "learned"


class RateSettings(Settings):
    system: str | None = None
    """The system whose forced alignments give the rate labels; `tri`, or else the first, if unset."""
    smoothing_frames: int = Field(20, ge=1)
    """Half the width of the triangle that smooths the state rate."""
    least_pause_s: float = Field(0.2, ge=0)
    """A pause this long ends a stretch of speech."""
    nuclei: tuple[str, ...] = Field(lexical.ENGLISH_NUCLEI, min_length=1)
    """The phones that each count as a syllable. Left as it is, vowels of IPA, X-SAMPA and letters count too."""
    morae: dict[str, float] = Field(default_factory=dict)
    """The morae that each phone counts for; one for each nucleus if empty."""
    enrate_window_ms: float = Field(400.0, ge=100)
    """The window of enrate."""
    window_s: float = Field(1.5, ge=0.2)
    """The window of mrate, vowel_rate and tempo."""
    pitch: Literal["sift", "pyin"] = "sift"
    """The pitch tracker."""
    unvoiced: Literal["interpolate", "zero"] = "interpolate"
    """The pitch of frames that have none."""

    def counts(self, measure: str, model: Model) -> Array:
        """(units,) what each unit counts for in a lexical measure."""
        if measure not in ("syllable_rate", "mora_rate"):
            return lexical.unit_counts(model.inventory)
        if measure == "mora_rate" and self.morae:
            return lexical.unit_counts(model.inventory, self.morae)
        nuclei = self.nuclei
        if nuclei == lexical.ENGLISH_NUCLEI:
            nuclei = tuple(vowels_of(model.lexicon)) or nuclei
        return lexical.unit_counts(model.inventory, dict.fromkeys(nuclei, 1.0))


def measure_of(stream: str) -> str:
    return unshuffled(stream).removeprefix(WHOLE)


def unshuffled(stream: str) -> str:
    return stream.removeprefix(SHUFFLED)


def is_lexical(stream: str) -> bool:
    return measure_of(stream) in LEXICAL


def _known(stream: str) -> str:
    if measure_of(stream) not in (names := [*LEXICAL, *SIGNAL, LEARNED]):
        raise ValueError(f"there is no stream {stream}; choose from {', '.join(names)}")
    return stream


StreamName = Annotated[str, AfterValidator(_known)]


def centres(edges: Array) -> Array:
    return (edges[:-1] + edges[1:]) / 2


def lexical_stream(shard: Shard, stream: str, model: Model, settings: RateSettings) -> Columns:
    """`side` from `alignment`. An utterance that has none gets the mean of the shard's others."""
    measure, counts = measure_of(stream), settings.counts(measure_of(stream), model)

    def values(alignment: Alignment, edges: Array) -> Array:
        if measure == "state_rate":
            shift_ms = model.pipeline.settings.shift_ms
            rate = lexical.state_rate(alignment, shift_ms=shift_ms, half_width=settings.smoothing_frames)
            return finished(stream, rate)
        if stream != measure:
            return np.full(len(edges) - 1, lexical.utterance_rate(alignment, model.inventory, edges, counts))
        return lexical.stretch_rate(alignment, model.inventory, edges, counts, least_pause_s=settings.least_pause_s)

    all_edges = shard[EDGES]
    found = [values(each, edges) if each else None for each, edges in zip(shard[ALIGNMENT], all_edges)]
    usual = np.mean([side.mean() for side in found if side is not None] or [0])
    sides = (np.full(len(edges) - 1, usual) if side is None else side for side, edges in zip(found, all_edges))
    return {SIDE: [side.astype(np.float32) for side in sides]}


def signal_stream(shard: Shard, stream: str, features: FeatureSettings, settings: RateSettings) -> Columns:
    """`side` from the audio."""
    rate, rows = features.sample_rate, zip(shard.utterances, shard[EDGES])
    values = (from_signal(measure_of(stream), u.audio.read(rate), rate, centres(e), settings) for u, e in rows)
    return {SIDE: [finished(stream, each) for each in values]}


def from_signal(measure: str, samples: Array, rate: int, times_s: Array, settings: RateSettings) -> Array:
    if measure == "pitch":
        track = pitch.sift if settings.pitch == "sift" else pitch.pyin
        return pitch.filled(track(samples, sample_rate=rate, times_s=times_s), settings.unvoiced)
    if measure == "tempo":
        ticks = track_syllables(samples, sample_rate=rate).contour(settings.window_s)
    else:
        function = {"enrate": signal.enrate, "mrate": signal.mrate, "vowel_rate": signal.vowel_rate}[measure]
        window_s = settings.enrate_window_ms / 1000 if measure == "enrate" else settings.window_s
        ticks = function(samples, sample_rate=rate, window_s=window_s)
    return np.interp(times_s, (np.arange(len(ticks)) + 0.5) / signal.TICKS_PER_S, ticks)


def finished(stream: str, values: Array) -> Array:
    return (np.full(len(values), values.mean()) if stream.startswith(WHOLE) else values).astype(np.float32)


def resampled_stream(shard: Shard) -> Columns:
    """`side` for the frames in `edges`, from values for the frames in `side_edges`."""
    rows = zip(shard[EDGES], shard[SIDE_EDGES], shard[SIDE])
    return {SIDE: [np.interp(centres(new), centres(old), side).astype(np.float32) for new, old, side in rows]}


def shuffled(data: Dataset, *, into: Path | None = None) -> Dataset:
    """`data` with each utterance's `side` taken from another one at random, and stretched to its own frames."""
    sides = {utterance.id: side.copy() for utterance, side in data.items(SIDE)}
    order = np.random.default_rng(0).permutation(sorted(sides)).tolist()
    return data.derive(_borrowed, {key: sides[other] for key, other in zip(order, np.roll(order, 1))}, into=into)


def _borrowed(shard: Shard, sides: Mapping[str, Array]) -> Columns:
    stretched = []
    for utterance, own in zip(shard.utterances, shard[SIDE]):
        other = sides[utterance.id]
        stretched.append(np.interp(np.linspace(0, len(other) - 1, len(own)), np.arange(len(other)), other))
    return {SIDE: [side.astype(np.float32) for side in stretched]}
