"""A period that changes within an utterance, which the paper leaves open."""

import numpy as np
import scipy.ndimage
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, owners
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.methods.base import Training
from asrkit.methods.frame_period.periods import FramePeriod, with_alignment
from asrkit.rate import lexical
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import Alignment, AlignSettings

_PRIOR_RATE = 0.3  # phones a second of usual length, added to every estimate so that a lone word moves it less


class Local(FramePeriod):
    """A period that follows how long the nearby phones lasted, against how long they usually do."""

    name = "fp_local"
    revision = 1

    window_s: float = Field(4.0, gt=0)
    """The width of the Gaussian window: four standard deviations."""
    speaker_share: float = Field(0.5, ge=0, le=1)
    """How far each period is drawn towards the mean of its speaker's."""
    strength: float = Field(1.3, ge=0, le=3)
    """The power that the ratio to the standard period is raised to. Alignment understates changes of tempo."""
    least_change: float = Field(0.125, ge=0, le=1)
    """An utterance keeps the standard period if its mean log ratio to it is smaller than this."""

    def learn(self, task: Training) -> dict[str, Array]:
        tokens, logs = task.data.sum(_log_durations, task.parent)
        overall = logs.sum() / tokens.sum()
        return {"log_durations": (logs + overall) / (tokens + 1)}

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return with_alignment(data, model, align_).derive(self._periods, model)

    def _periods(self, shard: Shard, model: Model) -> Columns:
        standard, periods = model.pipeline.settings.shift_ms, []
        for alignment, edges in zip(shard["alignment"], shard["edges"]):
            stretch = np.zeros(len(edges) - 1)
            if alignment is not None:
                counted, logs = _timed(alignment, model, edges)
                excess, at = (logs - model.extras["log_durations"][alignment.units], owners(alignment.durations))
                # Each phone weighs the same, however many frames it has.
                weights = (counted / np.maximum(alignment.durations, 1))[at]
                frame_s = edges[-1] / len(weights)
                near = (
                    scipy.ndimage.gaussian_filter1d(v, self.window_s / 4 / frame_s, mode="constant")
                    for v in (weights * excess[at], weights)
                )
                stretch = next(near) / (next(near) + _PRIOR_RATE * frame_s)
            periods.append(standard * np.exp(stretch))
        return {"periods": periods}


def _timed(alignment: Alignment, model: Model, edges: Array) -> tuple[Array, Array]:
    """(units,) which are sounded phones, and the logarithm of their seconds."""
    counted = lexical.is_spoken(alignment, model.inventory) & (alignment.durations > 0)
    return counted, np.log(np.where(counted, np.diff(edges[offsets(alignment.durations)]), 1))


def _log_durations(shard: Shard, model: Model) -> Array:
    sums = np.zeros((2, len(model.inventory.units)))
    for alignment, edges in zip(shard["alignment"], shard["edges"]):
        if alignment is not None:
            sums += [np.bincount(alignment.units, v, sums.shape[1]) for v in _timed(alignment, model, edges)]
    return sums
