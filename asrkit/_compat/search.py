"""The aligner's search under its released names, with failures as text and results as tuples."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.align.search.timed_words import timed_words
from asrkit.align.search.transcript_graph import ArcCosts, TranscriptGraph
from asrkit.align.search.word_aligner import SpokenForms, WordAligner
from asrkit.align.search.word_alignment import WordAlignment
from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.entries import Pronunciation
from asrkit.search.alignment import Alignment, AlignmentError, AlignSettings
from asrkit.search.piecewise import Progress


class Straying(NamedTuple):
    other: int
    other_costs: Array
    pause: int
    skip: float
    word_costs: Array
    most: float
    reach: int

    def skipping(self, first: Array, stop: Array) -> Array:
        return ArcCosts(*self).skipping(first, stop)


class Script(TranscriptGraph):
    @staticmethod
    def of(readings: Sequence[Sequence[Sequence[int]]]) -> "Script":
        return Script(**vars(TranscriptGraph.of(readings)))

    @staticmethod
    def with_digressions(words: Sequence[int], other: int, cost: float) -> "Script":
        return Script(**vars(TranscriptGraph.with_garbage_loops(words, other, cost)))

    def straying(self, costs: Straying) -> "Script":
        return Script(**vars(self.with_skip_and_garbage_arcs(ArcCosts(*costs))))


class Fit(NamedTuple):
    alignment: Alignment
    gains: Array


class OwnedFit(Fit):
    """It still unpacks into a `Fit`'s two fields."""

    owners: Array

    @staticmethod
    def of(fit: Fit, owners: Array) -> "OwnedFit":
        owned = OwnedFit(*fit)
        owned.owners = owners
        return owned


def word_gains(fit: Fit) -> Array:
    return WordAlignment(fit.alignment, fit.gains, owners=fit.gains[:0]).word_log_ratios()


@dataclass(frozen=True)
class LenientAligner:
    model: Model
    background: Emissions
    settings: AlignSettings
    readings: SpokenForms = field(default_factory=dict)

    @staticmethod
    def of(model: Model, settings: AlignSettings, readings: SpokenForms | None = None) -> "LenientAligner":
        made = WordAligner.of(model, settings, readings)
        return LenientAligner(made.model, made.garbage, settings, made.forms)

    def align(self, words: Sequence[str], features: Array) -> OwnedFit | str:
        try:
            found = self._living().align(words, features, len(features) * self.model.pipeline.settings.shift_ms / 1000)
        except AlignmentError as error:
            return str(error)
        return OwnedFit.of(Fit(found.alignment, found.log_ratios), found.owners)

    def locate(self, words: Sequence[str], pieces: Iterable[Array], beam: float) -> Progress:
        return self._living().locate(words, pieces, beam)

    def _living(self) -> WordAligner:
        return WordAligner(self.model, self.background, self.settings, self.readings)


class Heard(NamedTuple):
    words: list[Interval]
    phones: list[Interval]
    other_speech: list[Interval]
    guesses: list[Pronunciation]


def heard_in(fit: OwnedFit, model: Model, edges: Array, written: Sequence[str], guessed: Collection[str] = ()) -> Heard:
    result = timed_words(WordAlignment(fit.alignment, fit.gains, fit.owners), model, edges, written, guessed)
    return Heard(result.words, result.phones, result.untranscribed, result.guesses)
