"""The paper's first way to choose a period: from the measured rate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import field_validator

from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.corpus.columns import CEPSTRA, EDGES, PERIODS, SIDE
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.methods.base import Training
from asrkit.methods.frame_period.periods import FramePeriod, with_alignment
from asrkit.rate import lexical
from asrkit.rate.streams import RateSettings, StreamName, is_lexical, unshuffled
from asrkit.search.alignment import AlignSettings
from asrkit.search.columns import ALIGNMENT


@dataclass(frozen=True)
class TrainingRate(ModelExtras):
    prefix = ""

    training_rate: Array
    """() the mean over the training speech."""


class _Stretch(NamedTuple):
    """Speech between two pauses."""

    first_frame: int
    duration_s: float
    rate: float


class ByRate(FramePeriod):
    """Period = standard period x training rate / this rate, for each stretch between pauses."""

    name = "fp_rate"
    revision = 1

    stream: StreamName = "phone_rate"
    """The measure: a lexical one (the paper's is `mora_rate`), or one from the signal."""

    @field_validator("stream")
    @classmethod
    def _counted_here(cls, stream: str) -> str:
        if is_lexical(stream) and unshuffled(stream) != stream:
            raise ValueError("it counts a lexical rate itself, so only a stream of the signal can be shuffled")
        return stream

    def listens_to(self) -> str:
        return "" if is_lexical(self.stream) else self.stream

    def learn(self, task: Training) -> TrainingRate:
        by_utterance = task.data.sum(self._stretches, task.parent, task.rate)
        stretches = [stretch for own in by_utterance for stretch in own]
        rates = [stretch.rate for stretch in stretches]
        return TrainingRate(np.array(np.average(rates, weights=[stretch.duration_s for stretch in stretches])))

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return with_alignment(data, model, align_).derive(self._periods, model, rate)

    def _stretches(self, shard: Shard, model: Model, settings: RateSettings) -> list[list[_Stretch]]:
        """Each utterance's stretches; none for one that was not aligned."""
        counts = settings.counts(self.stream, model)
        found: list[list[_Stretch]] = []
        for alignment, edges, side in zip(shard[ALIGNMENT], shard[EDGES], shard.get(SIDE)):
            if alignment is None:
                found.append([])
                continue
            starts = offsets(alignment.durations)
            if self.listens_to():  # what the signal's rate adds up to over each unit
                so_far = np.append(0, np.cumsum(side * np.diff(edges)))
                amounts = np.diff(so_far[starts])
            else:
                amounts = counts[alignment.units]
            spoken = lexical.is_spoken(alignment, model.inventory)
            seconds, amounts = np.diff(edges[starts]) * spoken, amounts * spoken
            own = []
            for units in lexical.stretches(alignment, model.inventory, edges, settings.least_pause_s):
                duration_s = seconds[units].sum()
                own.append(_Stretch(starts[units.start], duration_s, amounts[units].sum() / duration_s))
            found.append(own)
        return found

    def _periods(self, shard: Shard, model: Model, settings: RateSettings) -> Columns:
        standard, training_rate = model.pipeline.settings.shift_ms, model.extras_of(TrainingRate).training_rate
        periods = []
        for stretches, cepstra in zip(self._stretches(shard, model, settings), shard[CEPSTRA]):
            own = np.full(len(cepstra), standard)
            for at, stretch in enumerate(stretches):  # each holds until the next; the first also before it
                first = stretch.first_frame if at else 0
                own[first:] = standard * training_rate / max(stretch.rate, 1e-3)
            periods.append(own)
        return {PERIODS: periods}
