"""The training loop: accumulate, update, split, and now and then realign."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.search.aligning import align, with_labels, with_new_labels
from asrkit.search.alignment import AlignSettings
from asrkit.search.columns import LABELS
from asrkit.training.statistics import (
    Statistics,
    accumulate,
    baum_welch_statistics,
    fixed_occupancy,
    viterbi_statistics,
)
from asrkit.training.update import Rules, split, update, update_emissions

logger = logging.getLogger(__name__)
Step = Callable[[Model, Dataset], tuple[Model, Dataset]]
_GROWING_SHARE = 0.6  # of the iterations split Gaussians; the rest let the last ones settle
_SAMPLED_SHARE = 0.8  # of the iterations may read a sample; the rest fit the model to all of the speech


@dataclass(frozen=True)
class Schedule:
    iterations: int
    gaussians: int = 0
    """How many to grow to; 0 keeps those there are."""
    even_codebooks: bool = False
    baum_welch: bool = False
    realign_every: int = 0
    """For Viterbi training; 0 keeps the first alignment."""
    tolerance: float | None = None
    """Stop one iteration after the log likelihood gains less than this share."""
    rules: Rules = field(default_factory=Rules)
    align: AlignSettings = field(default_factory=AlignSettings)
    before: Mapping[int, Step] = field(default_factory=dict)
    """Work to do before certain iterations, such as estimating a transform."""
    seed: int = 0
    """For the directions in which Gaussians are split."""
    sample_minutes: float | None = None
    """How much speech is enough for an early iteration; None for all there is."""
    aligns_first: bool = False
    """For Viterbi training: begin with a new alignment, in place of the data's."""

    def sample_at(self, iteration: int, data: Dataset) -> list[Utterance] | None:
        """The utterances that `iteration` reads, or None for all. The samples take turns, so all speech is heard."""
        if self.sample_minutes is None or iteration >= int(_SAMPLED_SHARE * self.iterations):
            return None
        wanted = data.wanted
        samples = int(sum(utterance.duration_s for utterance in wanted) / 60 / self.sample_minutes)
        samples = min(samples, len(wanted))
        return wanted[iteration % samples :: samples] if samples > 1 else None

    def realigns_at(self, iteration: int) -> bool:
        if self.baum_welch:
            return False
        if iteration == 0:
            return self.aligns_first
        return self.realign_every > 0 and iteration < self.iterations and iteration % self.realign_every == 0

    def needs_alignments(self, iteration: int) -> bool:
        """Whether more than labels may be asked of the realignment at `iteration`, before the next replaces it."""
        following = iteration + (self.realign_every or self.iterations)
        has_step = any(iteration <= at < following for at in self.before)
        return has_step or bool(self.tolerance) or not self.realigns_at(following)


class _Alignments:
    """A dataset whose realignment waits until it is needed, which on resuming may be never."""

    def __init__(self, data: Dataset, settings: AlignSettings) -> None:
        self.data, self.settings = data.without(LABELS), settings
        self._aligner: Model | None = None
        self._only_labels = False

    def realign(self, aligner: Model, *, only_labels: bool) -> None:
        self._aligner, self._only_labels = aligner, only_labels

    def labelled(self, model: Model) -> Dataset:
        if self._aligner and self._only_labels:
            self.data = with_new_labels(self.data, self._aligner, self.settings)
        elif self._aligner:
            self.data = align(self.data, self._aligner, self.settings)
        self._aligner = None
        if LABELS not in self.data.columns:
            self.data = with_labels(self.data, model)
        return self.data

    def labelled_sample(self, model: Model, sample: list[Utterance], *, is_last_use: bool) -> Dataset:
        """Where no later iteration reads these labels, the other utterances need no realignment."""
        if self._aligner and is_last_use:
            return with_new_labels(self.data.only(sample), self._aligner, self.settings)
        return self.labelled(model).only(sample)


def reestimate(model: Model, data: Dataset, schedule: Schedule) -> tuple[Model, Dataset]:
    """Train on `features` and `alignment`. Returns the model, and the data with its last alignment.

    Each iteration is saved in the dataset's scratch folder, so an interrupted run resumes there.
    """
    first_size, growing = len(model.emissions.means), max(round(_GROWING_SHARE * schedule.iterations), 1)
    alignments = _Alignments(data, schedule.align)
    previous = None
    for iteration in range(schedule.iterations):
        checkpoint = data.scratch.checkpoint()
        if schedule.realigns_at(iteration):
            alignments.realign(model, only_labels=not schedule.needs_alignments(iteration))
        if iteration in schedule.before:
            model, alignments.data = schedule.before[iteration](model, alignments.labelled(model))

        if checkpoint.exists():
            model, log_likelihood = model.at_checkpoint(checkpoint)
        else:
            statistics = _statistics(model, alignments, schedule, iteration)
            log_likelihood = statistics.log_likelihood / statistics.frames
            model = update(model, statistics, schedule.rules)
            if iteration < schedule.iterations - 1:
                target = first_size + (schedule.gaussians - first_size) * min(iteration + 1, growing) // growing
                seed = (schedule.seed << 16) + iteration
                model = _grown(model, statistics.counts, target, seed, schedule.even_codebooks)
            model.save_checkpoint(checkpoint, log_likelihood)
            logger.debug(
                "iteration %d: log likelihood %.4f a frame, %d Gaussians",
                iteration + 1, log_likelihood, len(model.emissions.means),
            )  # fmt: skip

        if previous is not None:
            gain = log_likelihood - previous
            if gain < -0.01 and not (schedule.gaussians or schedule.before):
                logger.warning("The log likelihood fell from %.3f to %.3f", previous, log_likelihood)
            is_grown = iteration > growing or schedule.gaussians <= first_size
            if schedule.tolerance and is_grown and gain < schedule.tolerance * abs(previous):
                break  # the gain was the previous update's, so this one is the one more
        previous = log_likelihood
    return model, alignments.labelled(model)


def _statistics(model: Model, alignments: _Alignments, schedule: Schedule, iteration: int) -> Statistics:
    sample = schedule.sample_at(iteration, alignments.data)
    if schedule.baum_welch:
        data = alignments.data.only(sample) if sample else alignments.data
        statistics = data.sum(baum_welch_statistics, model, schedule.align)
    elif sample:
        data = alignments.labelled_sample(model, sample, is_last_use=schedule.realigns_at(iteration + 1))
        statistics = data.sum(viterbi_statistics, model)
    else:
        statistics = alignments.labelled(model).sum(viterbi_statistics, model)
    if not statistics.frames:
        raise AsrkitError("No utterance could be aligned; check the transcripts, or widen align.beam.")
    return statistics


def _grown(model: Model, counts: Array, target: int, seed: int, even: bool) -> Model:
    if target <= len(counts):
        return model
    return replace(model, emissions=split(model.emissions, counts, target, seed=seed, even=even))


def fit_mixture(x: Array, gaussians: int, iterations: int = 4) -> Emissions:
    """One mixture for all frames of `x`, with `iterations` of EM after each doubling."""
    emissions = Emissions.single(x.mean(axis=0, keepdims=True), x.var(axis=0, keepdims=True) + 1e-6)
    occupancy = fixed_occupancy(np.zeros(len(x), np.int32))
    counts = np.array([float(len(x))])
    for doubling in range((gaussians - 1).bit_length()):
        emissions = split(emissions, counts, gaussians, seed=doubling)
        for _ in range(iterations):
            statistics = accumulate(emissions, x, None, occupancy, Dynamics(np.zeros(0)))
            emissions, counts = update_emissions(emissions, statistics, Rules()), statistics.counts
    return emissions
