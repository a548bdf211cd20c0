"""The paper's second way to choose a period: try each, and keep the likeliest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveFloat

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.columns import CEPSTRA, FEATURES, MEAN, PERIODS, TRANSFORM
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.mfcc import frame_starts, mfcc
from asrkit.methods.base import Training
from asrkit.methods.frame_period.durations import log_excess, usual_durations
from asrkit.methods.frame_period.periods import FramePeriod
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graph
from asrkit.search.graphs.states import StateGraph
from asrkit.training.reestimation import fit_mixture

_GENERIC_FRAMES = 200_000


@dataclass(frozen=True)
class GenericModel(ModelExtras):
    """One mixture for all speech: the paper's GM."""

    prefix = "generic_"

    means: Array
    variances: Array
    weights: Array

    def emissions(self) -> Emissions:
        return Emissions(self.means, self.variances, np.array([len(self.means)]), np.zeros(1, np.int64), self.weights)


class ByLikelihood(FramePeriod):
    """The period at which the words gain most over a generic model: argmax of AM - GM."""

    name = "fp_likelihood"
    revision = 1

    periods_ms: tuple[PositiveFloat, ...] = Field(tuple(range(6, 15)), min_length=1)
    """The periods to try."""
    generic_gaussians: int = Field(128, ge=1)
    """The size of the generic model."""
    per_frame: bool = True
    """Compare AM - GM per frame. False compares the sums, as the paper's equation 3 is written."""
    duration_weight: float = Field(0.0, ge=0)
    """The cost a frame of the squared mean log ratio of the phones' frames to their usual number; 0 in the paper."""

    def learn(self, task: Training) -> Mapping[str, Array]:
        stride = sum(len(shard.joined(FEATURES)) for shard in task.data.shards) // _GENERIC_FRAMES + 1
        x = np.concatenate([shard.joined(FEATURES)[::stride].copy() for shard in task.data.shards])
        mixture = fit_mixture(x, self.generic_gaussians)
        generic = GenericModel(mixture.means, mixture.variances, mixture.weights)
        return {**generic, **usual_durations(task.data, task.parent)} if self.duration_weight else generic

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return data.derive(self._likeliest, model, align_)

    def _likeliest(self, shard: Shard, model: Model, settings: AlignSettings) -> Columns:
        generic, front = model.extras_of(GenericModel).emissions(), model.pipeline.settings
        periods = []
        rows = zip(shard.utterances, shard.words(), shard[CEPSTRA], shard[MEAN], shard.get(TRANSFORM))
        for utterance, words, present, mean, transform in rows:
            samples = utterance.audio.read(front.sample_rate)
            best_period, best_gain = front.shift_ms, -np.inf
            if words is not None and len(samples) >= front.window_samples:
                graph = transcript_graph(model, model.dictionary.word_ids(words))
                for period in self.periods_ms:
                    cepstra = mfcc(samples, front, starts=frame_starts(len(samples), front, period))
                    gain = self._gain(model.pipeline(cepstra, mean, transform), graph, model, generic, settings)
                    if gain > best_gain:
                        best_period, best_gain = period, gain
            periods.append(np.full(len(present), float(best_period)))
        return {PERIODS: periods}

    def _gain(self, x: Array, graph: StateGraph, model: Model, generic: Emissions, settings: AlignSettings) -> float:
        """AM - GM; minus infinity if the words do not fit into these frames."""
        aligned = force(model, graph, model.emissions.cache(x), settings)
        if not aligned.found:
            return -np.inf
        gain = aligned.acoustic - generic.scores(x).sum(dtype=np.float64)
        if self.duration_weight:
            gain -= self.duration_weight * len(x) * _mean_log_excess(aligned.alignment(model), model) ** 2
        return float(gain / len(x) if self.per_frame else gain)


def _mean_log_excess(alignment: Alignment, model: Model) -> float:
    """How much longer than usual the phones seem to the model, which takes each frame for one of the standard period.

    AM - GM by itself is highest where the delta features are as large as in training. An HMM's own transitions say
    too little about durations to change that.
    """
    edges = np.arange(len(alignment.states) + 1) * model.pipeline.settings.shift_ms / 1000
    counted, excess = log_excess(alignment, model, edges)
    return float(excess[counted].mean()) if counted.any() else 0.0
