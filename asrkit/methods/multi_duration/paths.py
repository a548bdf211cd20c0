"""Multi-duration HMMs (Ohkawa and others): one path for a phone's short tokens, another for its long ones.

The training set is aligned with a skip in every phone, so that tokens of two frames exist, and its
frames are accumulated once for each token duration. Any choice of thresholds and topologies is then a
sum of those statistics and one MAP update, so a candidate costs no pass over the training set. The
chosen one is trained on by EM.
"""

import functools
import operator
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import in_parallel, reshaped
from asrkit.acoustic.units import left_to_right
from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import FEATURES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.corpus.reading import shuffled
from asrkit.corpus.utterance import Utterance
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.methods.multi_duration.second_set import first_set
from asrkit.methods.multi_duration.tokens import (
    shaped_like,
    train_by_duration,
    with_path_priors,
    with_rarer_skips,
    with_skips,
)
from asrkit.search.aligning import align, with_labels
from asrkit.search.columns import ALIGNMENT, LABELS
from asrkit.training.reestimation import reestimate
from asrkit.training.statistics import Statistics, labelled_statistics
from asrkit.training.update import Rules, update

Shape = Literal["T-1", "T-2", "T-3"]
TOPOLOGIES = {"T-1": left_to_right(3), "T-2": left_to_right(3, skip=True), "T-3": left_to_right(2)}
LONGEST = 14  # frames; tokens this long or longer are one class, and never short
_ITERATIONS_ANEW = 12  # enough to double each codebook seven times


class Choice(NamedTuple):
    """For each phone: the most frames of a short token (0 for a single path), and the short path's shape."""

    thresholds: Array
    shapes: Array

    @staticmethod
    def of(thresholds: Array, shape: str) -> "Choice":
        return Choice(np.minimum(thresholds, LONGEST - 1), np.full(len(thresholds), shape))


@dataclass
class ByDuration:
    """Statistics of the tokens of each duration, as aligned and as two states would divide them."""

    tokens: Array
    """(phones, LONGEST + 1)"""
    three_states: list[Statistics]
    two_states: list[Statistics]

    def __iadd__(self, other: "ByDuration") -> "ByDuration":
        self.tokens += other.tokens
        for mine, theirs in zip(self.three_states + self.two_states, other.three_states + other.two_states):
            mine += theirs
        return self


def by_duration(shard: Shard, model: Model) -> ByDuration:
    tokens = np.zeros((len(model.inventory.phones), LONGEST + 1))
    token_frames, halved = [], []
    for alignment, labels in zip(shard[ALIGNMENT], shard[LABELS]):
        if alignment is None or (labels < 0).any():
            token_frames.append(np.full(len(labels), -1))
            halved.append(labels)
            continue
        durations = np.minimum(alignment.durations, LONGEST)
        np.add.at(tokens, (model.inventory.tables.phone[alignment.units], durations), 1)
        token_frames.append(durations[owners(alignment.durations)])
        halved.append(_in_two_states(labels, alignment.durations))
    x, duration_of_frame = shard.joined(FEATURES), np.concatenate(token_frames)[:, None]

    def for_each_duration(labels: Array, longest: int) -> list[Statistics]:
        own_labels = (np.where(duration_of_frame == frames, labels, -1) for frames in range(1, longest + 1))
        return [labelled_statistics(model, x, own) for own in own_labels]

    three_states = for_each_duration(shard.joined(LABELS), LONGEST)
    return ByDuration(tokens, three_states, for_each_duration(np.concatenate(halved), LONGEST - 1))


def _in_two_states(labels: Array, durations: Array) -> Array:
    """Labels that give the first half of each token to its first state, and the rest to its last."""
    pdfs, _ = labels.T
    token, starts = owners(durations), offsets(durations)
    place, half = np.arange(len(token)) - starts[token], (durations[token] + 1) // 2
    like_frame = np.where(place < half, starts[token], starts[token + 1] - 1)
    leaves_state = (place == half - 1) | (place == durations[token] - 1)
    return np.column_stack([pdfs[like_frame], leaves_state]).astype(np.int32)


class MultiPath(Reestimation):
    """The settings that MP, MD and OMD share."""

    revision = 3

    path_iterations: int = Field(1, ge=0, le=1000)
    """Passes of Viterbi EM in which each token trains the path of its duration."""
    iterations: int = Field(0, ge=0, le=1000)
    """Further passes of EM in which each token is free to take either path; none in the paper."""
    skip_exponent: float = Field(13.0, ge=1, le=18)
    """The power that T-2's trained skip is raised to, so that it weighs as the LM does; 1 in the paper."""
    least_tokens: int = Field(100, ge=1)
    """A phone with fewer short or fewer long tokens keeps one path."""
    prior_frames: float = Field(50.0, ge=0)
    """Frames' worth of the single-path model that each path's Gaussians start from."""
    held_out_s: float = Field(600.0, gt=0)
    """Training speech for the thresholds, and as much again for OMD's selection; at most a fifth each."""

    @abstractmethod
    def choose(self, task: Training, data: Dataset) -> Choice:
        """Each phone's threshold and short path."""

    def train(self, task: Training) -> Model:
        parent = task.parent
        require_plain(parent, self)
        if {unit.topology.size for unit in parent.inventory.units if unit.phone not in FILLER_PHONES} - {0, 3}:
            raise AsrkitError(f"The method {self.name} starts from phones of three states; change `from`.")
        skipping = with_skips(parent)
        data = with_labels(align(first_set(task.data, parent), skipping, task.align), skipping)
        choice, statistics = self.choose(task, data), data.sum(by_duration, skipping)
        model = self.build(parent, statistics, choice)
        _describe(model, choice, task)
        if self.path_iterations:
            schedule = self.schedule(task, {"prior_frames": self.prior_frames}, iterations=self.path_iterations)
            model = train_by_duration(model, data, choice.thresholds, schedule)
        if self.iterations:
            model, data = reestimate(model, align(data, model, task.align), self.schedule(task))
            model = with_path_priors(model, data)
        return with_rarer_skips(model, self.skip_exponent)

    def build(self, parent: Model, statistics: ByDuration, choice: Choice) -> Model:
        """The parent with a short and a long path for each phone that has enough tokens of both."""
        is_short = np.arange(LONGEST + 1) <= choice.thresholds[:, None]
        short_tokens, all_tokens = (statistics.tokens * is_short).sum(axis=1), statistics.tokens.sum(axis=1)
        is_split = np.minimum(short_tokens, all_tokens - short_tokens) >= self.least_tokens
        is_split[: len(FILLER_PHONES)] = False
        is_short = (is_short & is_split[:, None])[:, 1:]  # (phones, durations from one frame)
        in_two = (choice.shapes == "T-3")[:, None]

        skipping = with_skips(parent)
        long = shaped_like(self._trained(skipping, statistics.three_states, ~is_short), parent)
        both_forms = statistics.three_states + statistics.two_states
        short = self._trained(skipping, both_forms, np.hstack([is_short & ~in_two, is_short & in_two]))
        phones = parent.inventory.phones
        short = reshaped(short, {phones[at]: TOPOLOGIES[choice.shapes[at]] for at in np.flatnonzero(is_split)})
        short_share = np.where(is_split, short_tokens / np.maximum(all_tokens, 1), 0)
        return in_parallel([long, short], np.array([1 - short_share, short_share]))

    def _trained(self, parent: Model, parts: Sequence[Statistics], wanted: Array) -> Model:
        """One MAP update, in which each phone takes the parts that it wants. `wanted` is (phones, parts)."""
        used = [
            part.of_pdfs(wanted[parent.pdf_phones, at], parent.emissions)
            for at, part in enumerate(parts)
            if wanted[:, at].any() and part.frames
        ]
        if not used:
            return parent
        rules = Rules(
            self.variance_floor,
            least_frames=1e-3,
            variance_smoothing=self.variance_smoothing,
            prior_frames=self.prior_frames,
            variances=not self.freeze_variances,
        )
        return update(parent, functools.reduce(operator.iadd, used), rules)

    def trained_only_on(self, task: Training, utterances: Sequence[Utterance]) -> Model:
        """A model like the parent, whose Gaussians have heard no other speech. It keeps the tree and the alignments."""
        old = task.parent.emissions
        first, single = offsets(old.sizes)[:-1], np.ones(len(old.sizes), np.int64)
        start = Emissions(old.means[first], old.variances[first], single, old.codebooks, np.ones((1, old.pdfs)))
        schedule = self.schedule(task, iterations=_ITERATIONS_ANEW, baum_welch=False, realign_every=0)
        schedule = replace(schedule, gaussians=old.gaussians, even_codebooks=len(old.sizes) < old.pdfs)
        return reestimate(replace(task.parent, emissions=start), task.data.only(utterances), schedule)[0]

    def held_out(self, data: Dataset) -> tuple[list[Utterance], list[Utterance], list[Utterance]]:
        """Disjoint utterances for the thresholds, for the selection, and for training candidates."""
        by_id = {utterance.id: utterance for utterance, _ in data.items(ALIGNMENT)}
        order = [by_id[key] for key in shuffled(by_id)]
        ends = np.cumsum([utterance.duration_s for utterance in order])
        count = max(int(ends.searchsorted(min(self.held_out_s, ends[-1] / 5))), 1)
        return order[:count], order[count : 2 * count], order[2 * count :]


def _describe(model: Model, choice: Choice, task: Training) -> None:
    has_two_paths = {unit.phone: unit.topology.size > 3 for unit in model.inventory.units if unit.topology.size}
    groups: dict[tuple[float, str], list[str]] = defaultdict(list)
    for phone, frames, shape in zip(task.parent.inventory.phones, choice.thresholds, choice.shapes):
        if has_two_paths.get(phone) and phone not in FILLER_PHONES:
            groups[frames * task.features.shift_ms, shape].append(phone)
        elif phone not in FILLER_PHONES:
            groups[0, "one path"].append(phone)
    rows = [[f"{ms:g}" if ms else "", shape, " ".join(phones)] for (ms, shape), phones in sorted(groups.items())]
    task.notes.table("Duration thresholds", ["threshold (ms)", "short path", "phones"], rows)
