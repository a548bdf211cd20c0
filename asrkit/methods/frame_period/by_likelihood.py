"""The paper's second way to choose a period: try each, and keep the likeliest."""

import numpy as np
from pydantic import Field, PositiveFloat

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.mfcc import frame_starts, mfcc
from asrkit.methods.base import Training
from asrkit.methods.frame_period.periods import FramePeriod
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.training.reestimation import fit_mixture

_GENERIC_FRAMES = 200_000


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

    def learn(self, task: Training) -> dict[str, Array]:
        stride = sum(len(shard.joined("features")) for shard in task.data.shards) // _GENERIC_FRAMES + 1
        x = np.concatenate([shard.joined("features")[::stride].copy() for shard in task.data.shards])
        generic = fit_mixture(x, self.generic_gaussians)
        return {f"generic_{name}": getattr(generic, name) for name in ("means", "variances", "weights")}

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return data.derive(self._gains, model, align_).derive(self._best, model.pipeline.settings.shift_ms)

    def _gains(self, shard: Shard, model: Model, settings: AlignSettings) -> Columns:
        means, variances, weights = (model.extras[f"generic_{name}"] for name in ("means", "variances", "weights"))
        generic = Emissions(means, variances, np.array([len(means)]), np.zeros(1, np.int64), weights)
        front, tables = model.pipeline.settings, []
        for utterance, mean, transform, words in zip(
            shard.utterances, shard["mean"], shard.get("transform"), shard.words()
        ):
            samples = utterance.audio.read(front.sample_rate)
            graph = transcript_graph(model, model.dictionary.word_ids(words or ()))
            tables.append(gains := np.full(len(self.periods_ms), -np.inf))
            for at, period in enumerate(self.periods_ms if len(samples) >= front.window_samples else ()):
                x = model.pipeline(
                    mfcc(samples, front, starts=frame_starts(len(samples), front, period)), mean, transform
                )
                if (aligned := force(model, graph, model.emissions.cache(x), settings)).found:
                    gain = aligned.acoustic - generic.scores(x).sum(dtype=np.float64)
                    gains[at] = gain / len(x) if self.per_frame else gain
        return {"gains": tables}

    def _best(self, shard: Shard, standard: float) -> Columns:
        best = (self.periods_ms[own.argmax()] if np.isfinite(own).any() else standard for own in shard["gains"])
        return {"periods": [np.full(len(x), float(period)) for x, period in zip(shard["cepstra"], best)]}
