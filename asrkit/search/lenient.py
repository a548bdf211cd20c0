"""Forced alignment of a transcript that may leave speech out.

The plain alignment comes first. Only where the background model explains some stretch far better is the
search run again, with the background allowed between any two words.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.background import background, with_background
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.gaussians import ScoreCache, score_place
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.base.compiled import kernel
from asrkit.base.lanes import LANES
from asrkit.language.grammar import from_arcs
from asrkit.language.lexicon import UNKNOWN_PHONE, Lexicon, Pronunciation
from asrkit.search.alignment import Aligned, Alignment, AlignSettings, force, transcript_graph
from asrkit.search.hmm_graph import compile_graph
from asrkit.search.state_graph import StateGraph, flatten

OTHER_SPEECH = "<other speech>"
"""The word for speech that the transcript lacks. With its space, it is no word of a user's."""

_ENTRY_COST = 60.0  # of a stretch of other speech, in log likelihood: about what a short word gains
_LEAST_OTHER_FRAMES = 40  # anything shorter is more often part of a word that the model knows badly


class Fit(NamedTuple):
    alignment: Alignment
    gains: Array
    """(frames,) the log likelihood of the aligned state, less that of the background."""


@dataclass(frozen=True)
class LenientAligner:
    model: Model
    """Its unknown word, and OTHER_SPEECH, have the background's density."""
    background: Emissions
    settings: AlignSettings

    @staticmethod
    def of(model: Model, settings: AlignSettings) -> "LenientAligner":
        mixture = background(model)
        lexicon = Lexicon([*model.lexicon.entries, Pronunciation(OTHER_SPEECH, (UNKNOWN_PHONE,))])
        return LenientAligner(with_background(model.with_lexicon(lexicon), mixture), mixture, settings)

    def align(self, words: Sequence[str], features: Array) -> Fit | str:
        """The alignment, or why there is none."""
        word_ids, scores = self.model.dictionary.word_ids(words), self.model.emissions.cache(features)
        baseline = self.background.scores(features)[:, 0]
        strict = force(self.model, transcript_graph(self.model, word_ids), scores, self.settings)
        fit = self._fit(strict, scores, baseline) if strict.found else None
        if fit and _worst_stretch(fit.gains) > -_ENTRY_COST:
            return fit
        # Words can fit someone else's speech for a while, so the right path may lie far behind.
        wide = self.settings.model_copy(update={"beam": self.settings.retry_beam})
        lenient = force(self.model, self._lenient_graph(word_ids), scores, wide)
        if not lenient.found:
            return fit or strict.failure
        second = self._fit(lenient, scores, baseline)
        other_frames = second.alignment.word_durations[second.alignment.words == OTHER_SPEECH]
        return fit if fit and other_frames.max(initial=0) < _LEAST_OTHER_FRAMES else second

    def _lenient_graph(self, word_ids: Sequence[int]) -> StateGraph:
        """State n lies after n words, and has a loop of other speech."""
        states, count = np.arange(len(word_ids) + 1), len(word_ids)
        words = np.array([*word_ids, *[self.model.lexicon.ids[OTHER_SPEECH]] * len(states)])
        weights = np.append(np.zeros(count), np.full(len(states), -_ENTRY_COST / self.settings.lm_weight))
        final = np.where(states == count, 0.0, -np.inf)
        graph = from_arcs(np.append(states[:-1], states), words, weights, np.append(states[1:], states), final)
        return flatten(compile_graph(graph, self.model))

    def _fit(self, aligned: Aligned, scores: ScoreCache, baseline: Array) -> Fit:
        pdfs = aligned.graph.states["pdf"][aligned.graph.arcs["target"][aligned.path.arcs[:-1]]]
        return Fit(aligned.alignment(self.model), _scores_along(scores, pdfs) - baseline)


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
