"""A period that changes within an utterance, which the paper leaves open."""

import numpy as np
import scipy  # its parts load on first use
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, owners
from asrkit.corpus.columns import EDGES, PERIODS
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.methods.base import Training
from asrkit.methods.frame_period.durations import UsualDurations, log_excess, usual_durations
from asrkit.methods.frame_period.periods import FramePeriod, with_alignment
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import Alignment, AlignSettings
from asrkit.search.columns import ALIGNMENT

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

    def learn(self, task: Training) -> UsualDurations:
        return usual_durations(task.data, task.parent)

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return with_alignment(data, model, align_).derive(self._periods, model)

    def _periods(self, shard: Shard, model: Model) -> Columns:
        periods = []
        for alignment, edges in zip(shard[ALIGNMENT], shard[EDGES]):
            slowness = self._log_slowness(alignment, model, edges) if alignment else np.zeros(len(edges) - 1)
            periods.append(model.pipeline.settings.shift_ms * np.exp(slowness))
        return {PERIODS: periods}

    def _log_slowness(self, alignment: Alignment, model: Model, edges: Array) -> Array:
        """(frames,) by how much the nearby phones outlast their usual durations, as a mean log ratio."""
        counted, excess = log_excess(alignment, model, edges)
        unit = owners(alignment.durations)
        # Each phone weighs the same, however many frames it has.
        weights = (counted / np.maximum(alignment.durations, 1))[unit]
        frame_s = edges[-1] / len(weights)
        deviation = self.window_s / 4 / frame_s
        near_excess = scipy.ndimage.gaussian_filter1d(weights * excess[unit], deviation, mode="constant")
        near_phones = scipy.ndimage.gaussian_filter1d(weights, deviation, mode="constant")
        return near_excess / (near_phones + _PRIOR_RATE * frame_s)
