"""Frame-period adaptation (Tsuge, Fukada and Kita): analyse slow speech less often, and fast speech more.

Each method says what period every moment should have. The audio is then analysed anew and decoded
with the unchanged model, which sees speech of the rate that it was trained on.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import scipy.ndimage
from pydantic import Field, PositiveFloat

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, owners
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.extraction import retimed, with_features
from asrkit.frontend.mfcc import frame_starts, mfcc
from asrkit.methods.base import Recognition, Reestimation, Training, require_plain
from asrkit.methods.passes import adapt, quick_pass
from asrkit.rate import lexical
from asrkit.rate.streams import RateSettings, StreamName, is_lexical
from asrkit.scoring.notes import Notes
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graph
from asrkit.training.aligning import align
from asrkit.training.reestimation import fit_mixture, reestimate

_GENERIC_FRAMES = 200_000
_PRIOR_RATE = 0.3  # phones a second of usual length, added to every estimate so that a lone word moves it less


class FramePeriod(Reestimation):
    """The settings that the ways of choosing a period share."""

    prepares: ClassVar = "after a pass"
    reads_rate = True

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

    def learn(self, task: Training) -> dict[str, Array]:
        """What choosing needs to know about the training speech."""
        return {}

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        """Add `periods`, in milliseconds for each present frame, going by `hypothesis` or else the transcript."""
        raise NotImplementedError

    def is_oracle(self, source: str) -> bool:
        return source == "oracle"

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        model = replace(task.parent, extras={**task.parent.extras, **self.learn(task)})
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
            heard = heard.without("hypothesis") if task.source == "oracle" else heard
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


def _aligned(data: Dataset, model: Model, settings: AlignSettings) -> Dataset:
    return data if "alignment" in data.columns else align(data, model, settings)


class ByRate(FramePeriod):
    """Period = standard period x training rate / this rate, for each stretch between pauses."""

    name = "fp_rate"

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
        return _aligned(data, model, align_).derive(self._periods, model, rate)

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


class ByLikelihood(FramePeriod):
    """The period at which the words gain most over a generic model: argmax of AM - GM."""

    name = "fp_likelihood"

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
            shard.utterances, shard["mean"], shard.get("transform"), shard.get("hypothesis")
        ):
            samples = utterance.audio.read(front.sample_rate)
            graph = transcript_graph(
                model, model.dictionary.word_ids(utterance.words if words is None else words.tolist())
            )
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


class Local(FramePeriod):
    """A period that follows how long the nearby phones lasted, against how long they usually do."""

    name = "fp_local"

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
        return _aligned(data, model, align_).derive(self._periods, model)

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


class Known(FramePeriod):
    """The period that undoes a time-stretched copy's known tempo: the yardstick for the others."""

    name = "fp_known"

    limit_ms: float = Field(30.0, ge=0)
    """How far the period may move from the standard one."""

    def is_oracle(self, source: str) -> bool:
        return True

    def periods(self, data: Dataset, model: Model, align_: AlignSettings, rate: RateSettings) -> Dataset:
        return data.derive(_known_periods, model.pipeline.settings.shift_ms)


def _known_periods(shard: Shard, standard: float) -> Columns:
    return {"periods": [np.full(len(x), standard / u.tempo) for u, x in zip(shard.utterances, shard["cepstra"])]}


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
