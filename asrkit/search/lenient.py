"""Forced alignment of a transcript that may leave speech out, or have words that were not said.

The plain alignment comes first. Only where the background model explains some stretch far better is the
search run again, with the background allowed between any two words, and any words allowed to be passed over.
A voice that the model knows badly would make it stray without cause, so each departure is then checked.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.background import background, with_background
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, runs
from asrkit.base.compiled import kernel
from asrkit.base.lanes import LANES
from asrkit.language.lexicon import FILLER_PHONES, SILENCE, UNKNOWN_PHONE, Lexicon, Pronunciation
from asrkit.language.nonspeech import SILENCE_PHONE
from asrkit.language.vowels import vowels_of
from asrkit.search.alignment import Aligned, Alignment, AlignSettings, force
from asrkit.search.hmm_graph import compile_graph
from asrkit.search.piecewise import Progress, progress_by_piece
from asrkit.search.script import NOBODY, Script, Straying
from asrkit.search.state_graph import StateGraph, flatten

OTHER_SPEECH = "<other speech>"
"""The word for speech that the transcript lacks. With its space, it is no word of a user's."""
_UNKNOWN_ID = FILLER_PHONES.index(UNKNOWN_PHONE)
_UNSAID = "<not said>"  # the pause at which a long run of words is passed over

# Costs are in log likelihood.
_ENTRY_COST = 40.0  # of a stretch of other speech: less than a short word gains
_DIGRESSION_COST = 150.0  # in hours of speech, some stretch fits any short word by chance
_USUAL_GAIN, _LEAST_GAIN = 5.0, 1.0  # of a frame; the cost rises as the gain falls from one to the other
_SKIP_COST, _PHONE_COST, _MOST_SKIP_COST = 90.0, 20.0, 340.0  # of a run of words that are not said
_REACH = (8, 80)
_MOST_WORD_FRAMES = 300_000  # frames times the words that one run may have, which bounds the search's memory
_MOST_CELLS = 48_000_000  # of one search, at 16 bytes each; words that fit keep far fewer alive
_MOST_UNSAID = 0.9  # of the words; with more, the transcript may not be this recording's
_SHORT_FRAMES, _VOWEL_FRAMES = 40, 4  # short other speech with no vowel is part of a word that the model knows badly
_NEAR_FRAMES, _PHONE_FRAMES = 50, 2  # words that have other speech this near, and this much of it, were said after all
_MOST_SEARCHES = 3
_CHOICE_BEAM = 3  # times the usual one, since a wrong reading may lead for a word or two


class Fit(NamedTuple):
    alignment: Alignment
    gains: Array
    """(frames,) the log likelihood of the aligned state, less that of the background."""


class OwnedFit(Fit):
    """It still unpacks into a `Fit`'s two fields."""

    owners: Array
    """(words,) which word of the transcript each is, or is part of; NOBODY for pauses and other speech."""

    @staticmethod
    def of(fit: Fit, owners: Array) -> "OwnedFit":
        owned = OwnedFit(*fit)
        owned.owners = owners
        return owned


class _Departure(NamedTuple):
    """Other speech, which has no words, or a run of words that are not said, with the frames between its neighbours."""

    words: slice
    frames: slice


@dataclass(frozen=True)
class LenientAligner:
    model: Model
    """Its unknown word, and OTHER_SPEECH, have the background's density."""
    background: Emissions
    settings: AlignSettings
    readings: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    """For written words that are not simply looked up, each way to say them."""

    @staticmethod
    def of(
        model: Model, settings: AlignSettings, readings: Mapping[str, Sequence[Sequence[str]]] | None = None
    ) -> "LenientAligner":
        mixture = background(model)
        extras = [Pronunciation(OTHER_SPEECH, (UNKNOWN_PHONE,)), Pronunciation(_UNSAID, (SILENCE_PHONE,))]
        model = with_background(model.with_lexicon(Lexicon([*model.lexicon.entries, *extras])), mixture)
        return LenientAligner(model, mixture, settings, readings or {})

    def align(self, words: Sequence[str], features: Array) -> OwnedFit | str:
        """The alignment, or why there is none."""
        readings = [self._reading_ids(word) for word in words]
        sounding = [at for at, own in enumerate(readings) if any(own)]  # punctuation has no word ids
        fit = self._align([readings[at] for at in sounding], features)
        return OwnedFit.of(fit, np.array([*sounding, NOBODY])[fit.owners]) if isinstance(fit, Fit) else fit

    def locate(self, words: Sequence[str], pieces: Iterable[Array], beam: float) -> Progress:
        """Share out `words`, as the lexicon spells them, among the features of consecutive pieces of a recording.

        Other speech may come anywhere. Words that are not said go where they fit least badly, if `beam` allows.
        """
        ids, other = self.model.lexicon.ids, self.model.lexicon.ids[OTHER_SPEECH]
        script = Script.with_digressions([ids[word] for word in words], other, _DIGRESSION_COST)
        word_of_pron = self.model.dictionary.spellings.word
        counted = (word_of_pron != ids[SILENCE]) & (word_of_pron != other)
        scores, logs = map(self.model.emissions.cache, pieces), self.model.log_dynamics
        return progress_by_piece(self._graph(script), scores, logs, self.settings.lm_weight, beam, counted)

    def _reading_ids(self, word: str) -> list[list[int]]:
        return [self.model.dictionary.word_ids(reading) for reading in self.readings.get(word, [[word]])]

    def _align(self, readings: Sequence[Sequence[Sequence[int]]], features: Array) -> OwnedFit | str:
        script, scores = Script.of(readings), self.model.emissions.cache(features)
        baseline = self.background.scores(features)[:, 0]
        has_choice = np.array([len(own) > 1 for own in readings], bool)
        first_beam = self.settings.beam * (_CHOICE_BEAM if has_choice.any() else 1)
        strict = self._search(script, scores, first_beam)
        plain = self._fit(strict, script, scores, baseline) if strict.found else None
        loss, entry_cost = (-_worst_stretch(plain.gains), _entry_cost(plain.gains)) if plain else (np.inf, _ENTRY_COST)
        if plain and loss < entry_cost:
            return plain

        # Words can fit someone else's speech for a while, so the right path may lie about as far behind as they lose.
        beam = min(first_beam + (entry_cost + loss) / self.settings.lm_weight, self.settings.retry_beam)
        phones = self._phone_counts(readings)
        costs, fit = self._straying(phones, len(features), entry_cost), None
        # Beside a word with several readings, other speech could also stand in for part of a longer one.
        costs.other_costs[np.append(has_choice, False) | np.append(False, has_choice)] *= 2
        for _ in range(_MOST_SEARCHES):
            lenient = script.straying(costs)
            if not (aligned := self._search(lenient, scores, beam)).found:
                is_small = len(features) * phones.sum() <= _MOST_WORD_FRAMES
                if not plain and is_small and (strict := self._search(script, scores, np.inf)).found:
                    plain = self._fit(strict, script, scores, baseline)
                return plain or fit or strict.failure
            fit = self._fit(aligned, lenient, scores, baseline)
            others, skips = _other_speech(fit), _skips(fit, len(readings))
            false_others = [other for other in others if not self._is_speech(features[other.frames])]
            false_skips = [skip for skip in skips if _has_room(skip, phones, others)]
            if plain and not skips and false_others == others:
                return plain
            if not false_others and not false_skips:
                break
            for other in false_others:
                costs.other_costs[other.words.start] = np.inf
            for skip in false_skips:
                costs.word_costs[skip.words] = np.inf
        return fit if fit and _is_credible(fit, skips, len(readings)) else plain or strict.failure

    def _phone_counts(self, readings: Sequence[Sequence[Sequence[int]]]) -> Array:
        """(written words,) in the first pronunciation of the first reading."""
        spellings = self.model.dictionary.spellings
        counts = np.diff(spellings.first_unit)[spellings.first_pron[:-1]]
        return np.array([counts[own[0]].sum() for own in readings])

    def _straying(self, phones: Array, frames: int, entry_cost: float) -> Straying:
        return Straying(
            other=self.model.lexicon.ids[OTHER_SPEECH],
            other_costs=np.full(len(phones) + 1, entry_cost),
            pause=self.model.lexicon.ids[_UNSAID],
            skip=_SKIP_COST,
            word_costs=_PHONE_COST * phones,
            most=_MOST_SKIP_COST,
            reach=int(np.clip(_MOST_WORD_FRAMES // frames, *_REACH)),
        )

    def _is_speech(self, features: Array) -> bool:
        if len(features) >= _SHORT_FRAMES or not self._is_vowel.any():
            return True
        likeliest = self.model.emissions.scores(features, wanted=self.model.pdf_phones != _UNKNOWN_ID).argmax(axis=1)
        return bool(self._is_vowel[likeliest].sum() >= _VOWEL_FRAMES)

    @functools.cached_property
    def _is_vowel(self) -> Array:
        """(pdfs,)"""
        phones = self.model.inventory.phones
        every_phone = Lexicon([*self.model.lexicon.entries, *(Pronunciation(phone, (phone,)) for phone in phones)])
        return np.isin(phones, vowels_of(every_phone))[self.model.pdf_phones]

    def _graph(self, script: Script) -> StateGraph:
        return flatten(compile_graph(script.graph(1 / self.settings.lm_weight), self.model))

    def _search(self, script: Script, scores: ScoreCache, beam: float) -> Aligned:
        settings = self.settings.model_copy(update={"beam": beam})
        return force(self.model, self._graph(script), scores, settings, most_cells=_MOST_CELLS)

    def _fit(self, aligned: Aligned, script: Script, scores: ScoreCache, baseline: Array) -> OwnedFit:
        pdfs = aligned.graph.states["pdf"][aligned.graph.arcs["target"][aligned.path.arcs[:-1]]]
        alignment = aligned.alignment(self.model)
        owners = np.full(len(alignment.words), NOBODY)
        spoken = alignment.words[alignment.is_speech].tolist()
        owners[alignment.is_speech] = script.owners([self.model.lexicon.ids[word] for word in spoken])
        return OwnedFit.of(Fit(alignment, _scores_along(scores, pdfs) - baseline), owners)


def _entry_cost(gains: Array) -> float:
    """The worse a voice suits the model, the more often the background beats its right words."""
    return _ENTRY_COST * _USUAL_GAIN / float(np.median(gains).clip(_LEAST_GAIN, _USUAL_GAIN))


def _other_speech(fit: OwnedFit) -> list[_Departure]:
    edges, passed = offsets(fit.alignment.word_durations).tolist(), (np.maximum.accumulate(fit.owners) + 1).tolist()
    stretches = runs(fit.alignment.words == OTHER_SPEECH)
    return [_Departure(slice(passed[a], passed[a]), slice(edges[a], edges[b])) for a, b in stretches]


def _skips(fit: OwnedFit, count: int) -> list[_Departure]:
    edges, owners = offsets(fit.alignment.word_durations).tolist(), fit.owners.tolist()
    starts, ends = dict(reversed(list(zip(owners, edges)))), dict(zip(owners, edges[1:]))
    missing = runs(~np.isin(np.arange(count), fit.owners))
    return [_Departure(slice(a, b), slice(ends[a - 1] if a else 0, starts.get(b, edges[-1]))) for a, b in missing]


def _is_credible(fit: Fit, skips: Sequence[_Departure], count: int) -> bool:
    """A recording may hold only a little of its transcript, but then that must explain its speech well."""
    if sum(skip.words.stop - skip.words.start for skip in skips) <= _MOST_UNSAID * count:
        return True
    is_speech = fit.alignment.is_speech & (fit.alignment.words != _UNSAID)
    gains = fit.gains[is_speech.repeat(fit.alignment.word_durations)]
    return bool(gains.sum() > _LEAST_GAIN * len(gains))


def _has_room(skip: _Departure, phones: Array, others: Sequence[_Departure]) -> bool:
    """Words that fit badly where something is said stay there, with a low confidence."""
    first, stop = skip.frames.start - _NEAR_FRAMES, skip.frames.stop + _NEAR_FRAMES
    near = [other.frames for other in others if other.frames.start < stop and first < other.frames.stop]
    return bool(sum(frames.stop - frames.start for frames in near) >= _PHONE_FRAMES * phones[skip.words].sum())


def word_gains(fit: Fit) -> Array:
    """(words,) the mean gain of each word's phones, where each counts the same however long it is."""
    alignment = fit.alignment
    phone_gains = np.diff(np.append(0, np.cumsum(fit.gains, dtype=np.float64))[offsets(alignment.durations)])
    phone_gains /= np.maximum(alignment.durations, 1)
    starts = offsets(alignment.lengths)[:-1]
    return np.add.reduceat(phone_gains, starts) / np.add.reduceat((alignment.durations > 0).astype(int), starts)


def _worst_stretch(gains: Array) -> float:
    """The lowest sum of consecutive gains."""
    sums = np.append(0, np.cumsum(gains, dtype=np.float64))
    return float((sums - np.maximum.accumulate(sums)).min())


@kernel
def _scores_along(cache: ScoreCache, pdfs: Array) -> Array:
    scores = np.empty(len(pdfs), np.float32)
    for t in range(len(pdfs)):
        scores[t] = cache.scores[score_place(cache, t, pdfs[t]), t % LANES]
    return scores
