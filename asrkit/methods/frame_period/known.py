"""The oracle period of a time-stretched copy."""

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.corpus.columns import CEPSTRA, PERIODS
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.methods.frame_period.periods import FramePeriod
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import AlignSettings


class Known(FramePeriod):
    """The period that undoes a time-stretched copy's known tempo: the yardstick for the others."""

    name = "fp_known"
    revision = 1

    limit_ms: float = Field(30.0, ge=0)
    """How far the period may move from the standard one."""

    def is_oracle(self, source: str) -> bool:
        return True

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return data.derive(_known_periods, model.pipeline.settings.shift_ms)


def _known_periods(shard: Shard, standard: float) -> Columns:
    return {PERIODS: [np.full(len(x), standard / u.tempo) for u, x in zip(shard.utterances, shard[CEPSTRA])]}
