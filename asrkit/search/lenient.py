"""Forced alignment of a transcript that may leave speech out, or have words that were not said.

The plain alignment comes first. Only where the background model explains some stretch far better is the
search run again, with the background allowed between any two words, and any words allowed to be passed over.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.background import background, with_background
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.base.compiled import kernel
from asrkit.base.lanes import LANES
from asrkit.language.lexicon import UNKNOWN_PHONE, Lexicon, Pronunciation
from asrkit.language.nonspeech import SILENCE_PHONE
from asrkit.search.alignment import Aligned, Alignment, AlignSettings, force
from asrkit.search.hmm_graph import compile_graph
from asrkit.search.script import NOBODY, Script, Straying
from asrkit.search.state_graph import flatten

OTHER_SPEECH = "<other speech>"
"""The word for speech that the transcript lacks. With its space, it is no word of a user's."""
_UNSAID = "<not said>"  # the pause at which a long run of words is passed over

# Costs are in log likelihood.
_ENTRY_COST = 60.0  # of a stretch of other speech: about what a short word gains
_SKIP_COST, _PHONE_COST, _MOST_SKIP_COST = 80.0, 25.0, 450.0  # of a run of words that are not said
_LEAST_OTHER_FRAMES = 40  # anything shorter is more often part of a word that the model knows badly
_LEAST_SAID = 0.1  # of the words; with fewer, the transcript is not this recording's
_MOST_WORD_FRAMES = 400_000  # frames times the words that one run may have, which bounds the search's memory


class Fit(NamedTuple):
    alignment: Alignment
    gains: Array
    """(frames,) the log likelihood of the aligned state, less that of the background."""
    owners: Array = np.zeros(0, np.int64)
    """(words,) which word of the transcript each is, or is part of; NOBODY for pauses and other speech."""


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

    def align(self, words: Sequence[str], features: Array) -> Fit | str:
        """The alignment, or why there is none."""
        readings = [self._reading_ids(word) for word in words]
        script, scores = Script.of(readings), self.model.emissions.cache(features)
        baseline = self.background.scores(features)[:, 0]
        strict = self._search(script, scores, self.settings)
        fit = self._fit(strict, script, scores, baseline) if strict.found else None
        if fit and _worst_stretch(fit.gains) > -_ENTRY_COST:
            return fit
        # Words can fit someone else's speech for a while, so the right path may lie far behind.
        wide = self.settings.model_copy(update={"beam": self.settings.retry_beam})
        script = script.straying(self._straying(readings, len(features)))
        lenient = self._search(script, scores, wide)
        if not lenient.found:
            return fit or strict.failure
        second = self._fit(lenient, script, scores, baseline)
        said = np.unique(second.owners[second.owners != NOBODY])
        if len(said) < _LEAST_SAID * len(words):
            return fit or strict.failure
        other_frames = second.alignment.word_durations[second.alignment.words == OTHER_SPEECH]
        is_complete = len(said) == len(words) and other_frames.max(initial=0) < _LEAST_OTHER_FRAMES
        return fit if fit and is_complete else second

    def _reading_ids(self, word: str) -> list[list[int]]:
        return [self.model.dictionary.word_ids(reading) for reading in self.readings.get(word, [[word]])]

    def _straying(self, readings: Sequence[Sequence[Sequence[int]]], frames: int) -> Straying:
        ids, spellings = self.model.lexicon.ids, self.model.dictionary.spellings
        phones = np.diff(spellings.first_unit)[spellings.first_pron[:-1]]
        word_costs = _PHONE_COST * np.array([phones[own[0]].sum() for own in readings if any(own)])
        reach = _MOST_WORD_FRAMES // max(frames, 2000)
        return Straying({ids[OTHER_SPEECH]: _ENTRY_COST}, ids[_UNSAID], _SKIP_COST, word_costs, _MOST_SKIP_COST, reach)

    def _search(self, script: Script, scores: ScoreCache, settings: AlignSettings) -> Aligned:
        graph = flatten(compile_graph(script.graph(1 / settings.lm_weight), self.model))
        return force(self.model, graph, scores, settings)

    def _fit(self, aligned: Aligned, script: Script, scores: ScoreCache, baseline: Array) -> Fit:
        pdfs = aligned.graph.states["pdf"][aligned.graph.arcs["target"][aligned.path.arcs[:-1]]]
        alignment = aligned.alignment(self.model)
        owners = np.full(len(alignment.words), NOBODY)
        spoken = alignment.words[alignment.is_speech].tolist()
        owners[alignment.is_speech] = script.owners([self.model.lexicon.ids[word] for word in spoken])
        return Fit(alignment, _scores_along(scores, pdfs) - baseline, owners)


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
