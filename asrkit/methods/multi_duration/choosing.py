"""MP, MD and OMD: three ways to choose each phone's threshold and topology."""

import logging
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Dataset
from asrkit.methods.base import Training
from asrkit.methods.multi_duration.paths import TOPOLOGIES, Choice, MultiPath, Shape, by_duration
from asrkit.methods.multi_duration.tokens import with_rarer_skips, with_skips
from asrkit.scoring.phone_recognition import PHONE_LM_WEIGHT, PhoneScores, phone_bigram, recognise_phones
from asrkit.search.aligning import with_labels

logger = logging.getLogger(__name__)


class CommonThreshold(MultiPath):
    """MP: one threshold for all phones."""

    name = "mp"
    revision = 1

    threshold_ms: float = Field(30.0, gt=0)
    """Tokens up to this long are short."""
    topology: Shape = "T-2"
    """The short path: three states, three with a skip, or two."""

    def choose(self, task: Training, data: Dataset) -> Choice:
        frames = round(self.threshold_ms / task.features.shift_ms)
        return Choice.of(np.full(len(task.parent.inventory.phones), frames), self.topology)


class PhoneThresholds(MultiPath):
    """MD: a threshold for each phone, from how well its tokens of each duration are recognised."""

    name = "md"
    revision = 2

    topology: Shape = "T-2"
    """The short path: three states, three with a skip, or two."""

    def choose(self, task: Training, data: Dataset) -> Choice:
        for_thresholds, for_selection, rest = self.held_out(data)
        others = [*for_selection, *rest]
        model, lm = self.trained_only_on(task, others), phone_bigram(data.only(others), task.parent)
        return Choice.of(thresholds(recognise_phones(data.only(for_thresholds), model, lm)), self.topology)


def thresholds(scores: PhoneScores, least_tokens: int = 3) -> Array:
    """For each phone, the longest duration at which phone-correct does not exceed the phone's average.

    Only the rise from the shortest tokens counts: very long ones are often misrecognised too.
    """
    found = np.zeros(len(scores.tokens), np.int64)
    for phone, (tokens, correct) in enumerate(zip(scores.tokens, scores.correct)):
        average = correct.sum() / max(tokens.sum(), 1)
        median = np.cumsum(tokens).searchsorted(tokens.sum() / 2)
        poor = (tokens >= least_tokens) & (correct <= average * tokens) & (np.arange(len(tokens)) <= median)
        found[phone] = np.flatnonzero(poor).max(initial=0)
    return found


class Optimised(MultiPath):
    """OMD: each phone is taken from the best of 22 candidates."""

    name = "omd"
    revision = 2

    def choose(self, task: Training, data: Dataset) -> Choice:
        for_thresholds, for_selection, rest = self.held_out(data)
        parent = self.trained_only_on(task, rest)
        lm = phone_bigram(data.only(rest), parent)
        own_thresholds = thresholds(recognise_phones(data.only(for_thresholds), parent, lm))
        options = candidates(own_thresholds, task.features.shift_ms)
        skipping = with_skips(parent)
        statistics = with_labels(data.only(rest), skipping).sum(by_duration, skipping)
        skip_exponent = min(self.skip_exponent, PHONE_LM_WEIGHT)  # so that a skip weighs no more than the LM
        accuracy = []
        for name, choice in options.items():
            model = with_rarer_skips(self.build(parent, statistics, choice), skip_exponent)
            scores = recognise_phones(data.only(for_selection), model, lm, parent)
            accuracy.append(scores.correct.sum(axis=1) - scores.inserted)
            logger.debug("%s: phone accuracy %.2f%%", name, 100 * accuracy[-1].sum() / scores.tokens.sum())
        return select(list(options.values()), np.array(accuracy))


def candidates(own: Array, shift_ms: float) -> dict[str, Choice]:
    """The paper's 22, given each phone's `own` threshold. The single path is first, and so wins ties."""
    common = {ms: np.full(len(own), round(ms / shift_ms)) for ms in (30, 40, 50, 60, 70)}
    return {
        "SP": Choice.of(0 * own, "T-1"),
        **{f"MD {shape}": Choice.of(own, shape) for shape in TOPOLOGIES},
        **{f"MD +{ms} ms": Choice.of(own + round(ms / shift_ms), "T-1") for ms in (10, 20, 30)},
        **{f"MP {ms} ms {shape}": Choice.of(frames, shape) for ms, frames in common.items() for shape in TOPOLOGIES},
    }


def select(options: Sequence[Choice], accuracy: Array) -> Choice:
    """`accuracy` is (options, phones)."""
    best, phones = accuracy.argmax(axis=0), np.arange(accuracy.shape[1])
    all_thresholds = np.array([option.thresholds for option in options])
    all_shapes = np.array([option.shapes for option in options])
    return Choice(all_thresholds[best, phones], all_shapes[best, phones])
