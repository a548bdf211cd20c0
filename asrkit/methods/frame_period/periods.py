"""Frame-period adaptation (Tsuge, Fukada and Kita): analyse slow speech less often, and fast speech more.

Each method says what period every moment should have. The audio is then analysed anew and decoded
with the unchanged model, which sees speech of the rate that it was trained on.
"""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.notes import Notes
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.extraction import retimed, with_features
from asrkit.methods.base import Recognition, Reestimation, Training, require_plain
from asrkit.methods.roles import PreparesAfterAPass, ReadsRate
from asrkit.rate import lexical
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import AlignSettings
from asrkit.training.aligning import align
from asrkit.training.passes import adapt, quick_pass
from asrkit.training.reestimation import reestimate


class FramePeriod(Reestimation, PreparesAfterAPass, ReadsRate):
    """The settings that the ways of choosing a period share."""

    revision = 1

    limit_ms: float = Field(4.0, ge=0)
    """How far the period may move from the standard one."""
    speaker_share: float = Field(0.0, ge=0, le=1)
    """How far each period is drawn towards the mean of its speaker's; 0 in the paper."""
    strength: float = Field(1.0, ge=0, le=3)
    """The power that the ratio to the standard period is raised to; 1 in the paper."""
    least_change: float = Field(0.0, ge=0, le=1)
    """An utterance keeps the standard period if its mean log ratio to it is smaller than this; 0 in the paper."""
    passes: int = Field(1, ge=1, le=5)
    """How often to choose. Each choice after the first is made on a quick decode at the one before."""
    iterations: int = Field(0, ge=0, le=1000)
    """Passes of EM on training speech whose periods were chosen in the same way; 0 keeps the model."""

    def learn(self, task: Training) -> Mapping[str, Array]:
        """What choosing needs to know about the training speech."""
        return {}

    @abstractmethod
    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        """Add `periods`, in milliseconds for each present frame, from the words that `data` goes by."""

    def is_oracle(self, source: str) -> bool:
        return source == "oracle"

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        model = task.parent.keeping(self.learn(task))
        if not self.iterations:
            return model
        data = self._retimed(self.periods(task.data, model, task.align, task.rate), model)
        data = align(with_features(data, model.pipeline), model, task.align)
        return reestimate(model, data, self.schedule(task))[0]

    def prepare(self, task: Recognition) -> Dataset:
        data, model = task.data, task.model
        for done in range(self.passes):
            data = quick_pass(data, task.recogniser(), model) if done else data
            heard = task.stream(data, self.listens_to()) if self.listens_to() else data
            heard = heard.without("hypothesis").going_by("reference") if task.source == "oracle" else heard
            chosen = self._retimed(self.periods(heard, model, task.align, task.rate), model)
            data = data.using(chosen, "cepstra", "edges")
            data = adapt(data, model, model, task.align) if model.speakers else data
        _describe(align(data, model, task.align), model, task.notes)
        return data

    def _retimed(self, data: Dataset, model: Model) -> Dataset:
        settings = model.pipeline.settings
        limits = max(settings.shift_ms - self.limit_ms, 1.0), settings.shift_ms + self.limit_ms
        totals: dict[str, Array] = {}
        for utterance, periods in data.items("periods"):
            own = np.array([np.log(periods.clip(*limits)).mean(), 1]) * utterance.duration_s
            totals[utterance.speaker] = totals.get(utterance.speaker, 0) + own
        data = data.derive(self._tempered, {speaker: a / b for speaker, (a, b) in totals.items()}, settings.shift_ms)
        return retimed(data, settings, limits).without("features", "alignment", "periods")

    def _tempered(self, shard: Shard, speakers: dict[str, float], standard: float) -> Columns:
        share, rows = self.speaker_share, zip(shard.utterances, shard["periods"])
        logs = ((1 - share) * np.log(periods) + share * speakers[u.speaker] for u, periods in rows)
        changes = (self.strength * (each - np.log(standard)) for each in logs)
        return {"periods": [standard * np.exp(own * (abs(own.mean()) >= self.least_change)) for own in changes]}


def with_alignment(data: Dataset, model: Model, settings: AlignSettings) -> Dataset:
    return data if "alignment" in data.columns else align(data, model, settings)


def _describe(data: Dataset, model: Model, notes: Notes) -> None:
    counts, points = lexical.unit_counts(model.inventory), []
    for shard in data.shards:
        for alignment, edges in zip(shard["alignment"], shard["edges"]):
            if (
                alignment
                and len(edges) > 3
                and (rate := lexical.utterance_rate(alignment, model.inventory, edges, counts))
            ):
                points.append((rate, 1000 * np.diff(edges[1:-1]).mean()))
    if points:
        series = {"utterances": tuple(np.array(points).T)}
        notes.figure("The chosen period against rate", "phones a second", "frame period (ms)", series, "points")
