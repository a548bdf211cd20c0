"""The paper's first way to choose a period: from the measured rate."""

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.methods.base import Training
from asrkit.methods.frame_period.periods import FramePeriod, with_alignment
from asrkit.rate import lexical
from asrkit.rate.streams import RateSettings, StreamName, is_lexical
from asrkit.search.alignment import AlignSettings


class ByRate(FramePeriod):
    """Period = standard period x training rate / this rate, for each stretch between pauses."""

    name = "fp_rate"
    revision = 1

    stream: StreamName = "phone_rate"
    """The measure: a lexical one (the paper's is `mora_rate`), or one from the signal."""

    def listens_to(self) -> str:
        return "" if is_lexical(self.stream) else self.stream

    def learn(self, task: Training) -> dict[str, Array]:
        stretches = (
            row for rows in task.data.map(self._stretches, task.parent, task.rate) for own in rows for row in own
        )
        _, seconds, rates = np.array(list(stretches)).T
        return {"training_rate": np.array(np.average(rates, weights=seconds))}

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return with_alignment(data, model, align_).derive(self._periods, model, rate)

    def _stretches(self, shard: Shard, model: Model, settings: RateSettings) -> list[list[tuple[int, float, float]]]:
        """For each utterance, each stretch's first frame, seconds of speech and rate."""
        counts = settings.counts(self.stream, model)
        found: list[list[tuple[int, float, float]]] = []
        for alignment, edges, side in zip(shard["alignment"], shard["edges"], shard.get("side")):
            found.append(own := [])
            if alignment is not None:
                starts, spoken = offsets(alignment.durations), lexical.is_spoken(alignment, model.inventory)
                seconds = np.diff(edges[starts]) * spoken
                amounts = counts[alignment.units]
                if self.listens_to():
                    amounts = np.diff(np.append(0, np.cumsum(side * np.diff(edges)))[starts])
                for units in lexical.stretches(alignment, model.inventory, edges, settings.least_pause_s):
                    total = seconds[units].sum()
                    own.append((starts[units.start], total, (amounts * spoken)[units].sum() / total))
        return found

    def _periods(self, shard: Shard, model: Model, settings: RateSettings) -> Columns:
        standard, periods = model.pipeline.settings.shift_ms, []
        for stretches, x in zip(self._stretches(shard, model, settings), shard["cepstra"]):
            periods.append(own := np.full(len(x), standard))
            for at, (first, _, rate) in enumerate(stretches):
                own[first if at else 0 :] = standard * model.extras["training_rate"] / max(rate, 1e-3)
        return {"periods": periods}
