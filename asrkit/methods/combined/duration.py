"""An explicit score for durations, at the local speaking rate.

    score = sum over phones of  log P(d | context, rate) - log P(d)

A small network gives the distribution of a phone's d frames. The context is the phones around it,
its place in its word, the word, and whether a pause follows. The rate is how much longer than usual
the phones before it lasted. Conditioned on each other in turn, a word's phones also score the word.
With `stream`, the network also hears the rate in the signal.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import scipy  # its parts load on first use
from pydantic import Field, model_validator

from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.corpus.columns import EDGES, SIDE
from asrkit.corpus.dataset import Dataset
from asrkit.methods.base import Method, Training
from asrkit.methods.roles import ScoresHypotheses, Trains
from asrkit.rate import network
from asrkit.rate.lexical import is_spoken
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

_NEIGHBOURS = np.arange(-2, 4)
_LONGEST = 30  # frames; longer phones are one class
_PLACES = 6  # phones counted from a word's ends
_NAMED_WORDS = 100  # the commonest are inputs of their own; the others give only their frequency
_HIDDEN = (128, 64)
_WEIGHT_DECAY = 1e-2
_MOST_PHONES = 400_000
_USUAL_SYLLABLES = 0.045  # in a frame
_LEAST_RATE = 0.2  # syllables a second, added so that a signal without any has a logarithm


@dataclass(frozen=True)
class _Usage(ModelExtras):
    """What the training speech says about phones and words."""

    prefix = "duration_"

    usual: Array
    """(phones,) mean log duration."""
    words: Array
    """In alphabetical order."""
    word_counts: Array
    word_inputs: Array
    """For each of the commonest words its own input, from 1; 0 for the others."""


@dataclass(frozen=True)
class _Network(ModelExtras):
    prefix = "duration_"

    classes: Array
    """The durations that it tells apart, in frames and in order."""
    prior: Array
    """(classes,) log P(d)"""
    layer0: Array
    layer1: Array
    layer2: Array


@dataclass(frozen=True)
class _SignalRate(ModelExtras):
    prefix = "duration_"

    log_rate: Array
    """() the mean logarithm of the training utterances' syllables a second."""


class _Choice(NamedTuple):
    """An input that takes one of `size` values, as one of `size` inputs set to 1."""

    values: Array
    size: int


class _Inputs(NamedTuple):
    """The network's inputs, as the few in each row that are not zero."""

    columns: Array
    values: Array
    width: int

    def sparse(self) -> "scipy.sparse.csr_matrix":
        rows, per_row = self.columns.shape
        row_starts = np.arange(rows + 1) * per_row
        return scipy.sparse.csr_matrix((self.values.ravel(), self.columns.ravel(), row_starts), (rows, self.width))


class Duration(Method, Trains, ScoresHypotheses):
    """Rescore with how likely each phone's duration is, in its word and at the local rate."""

    name = "duration"
    revision = 1

    history: int = Field(3, ge=0, le=10)
    """How many earlier phones tell the rate; 0 gives a score that ignores it."""
    epochs: int = Field(7, ge=3, le=1000)
    """Passes over the training phones."""
    stream: Literal["tempo"] | None = None
    """A further input: the syllable rate in the signal, which no hypothesis can bend to suit itself."""
    word_reward: float = Field(0.0, ge=0)
    """With `stream`: each word also scores this times the log ratio of the utterance's rate to the training set's."""

    @model_validator(mode="after")
    def _reward_has_a_rate(self) -> Self:
        if self.word_reward and not self.stream:
            raise ValueError("word_reward follows the rate in the signal; set `stream: tempo`")
        return self

    def listens_to(self) -> str:
        return self.stream or ""

    def train(self, task: Training) -> Model:
        model, (speech, syllables) = task.parent, _training_speech(task.data)
        sounded = _sounded(speech, model)
        if not sounded.any():
            raise AsrkitError("The training set has no aligned phone to learn durations from; check its transcripts.")
        usage = _usage(speech, model)
        inputs = self._inputs(speech, model, usage, syllables)
        durations = np.minimum(speech.durations[sounded], _LONGEST)
        layers = network.fit(
            inputs.sparse(), durations, _HIDDEN, self.epochs, _WEIGHT_DECAY, classify=True, seed=task.seed
        )
        classes, counts = np.unique(durations, return_counts=True)
        if self.stream:
            rates = [np.log(side.mean() + _LEAST_RATE) for _, side in task.data.items(SIDE)]
            model = model.with_extras(_SignalRate(np.array(np.mean(rates))))
        return model.with_extras(usage).with_extras(_Network(classes, np.log(counts / counts.sum()), *layers))

    def score(self, model: Model, alignment: Alignment) -> float:
        return float(self._phone_scores(model, alignment).sum())

    def score_all(self, model: Model, alignments: Sequence[Alignment]) -> list[float]:
        """In one run of the network. The gaps are so long that no phone sees another alignment's."""
        if type(self).score is not Duration.score:  # a subclass scores in its own way
            return super().score_all(model, alignments)
        return self._scores(model, alignments, None)

    def score_with_stream(
        self, model: Model, alignments: Sequence[Alignment], frames: Sequence[range], stream: Array, edges: Array
    ) -> list[float]:
        if not self.stream:
            return self.score_all(model, alignments)
        syllables = stream * np.diff(edges)
        scores = self._scores(model, alignments, np.concatenate([syllables[own.start : own.stop] for own in frames]))
        log_ratio = float(np.log(stream.mean() + _LEAST_RATE) - model.extras_of(_SignalRate).log_rate)
        rewards = [self.word_reward * log_ratio * int(alignment.is_speech.sum()) for alignment in alignments]
        return [score + reward for score, reward in zip(scores, rewards)]

    def _scores(self, model: Model, alignments: Sequence[Alignment], syllables: Array | None) -> list[float]:
        gap_units = max(self.history, int(_NEIGHBOURS.max()))
        speech = Alignment.joined(alignments, gap_units)
        sources = owners([len(alignment.units) + gap_units for alignment in alignments])[_sounded(speech, model)]
        return np.bincount(sources, self._phone_scores(model, speech, syllables), len(alignments)).tolist()

    def _phone_scores(self, model: Model, alignment: Alignment, syllables: Array | None = None) -> Array:
        net = model.extras_of(_Network)
        inputs = self._inputs(alignment, model, model.extras_of(_Usage), syllables)
        logits = network.apply([net.layer0, net.layer1, net.layer2], inputs.sparse())
        log_probabilities = scipy.special.log_softmax(logits, axis=1)
        heard = _place_in(net.classes, alignment.durations[_sounded(alignment, model)])
        return log_probabilities[np.arange(len(heard)), heard] - net.prior[heard]

    def _inputs(self, alignment: Alignment, model: Model, usage: _Usage, syllables: Array | None) -> _Inputs:
        """A row for each sounded phone. `syllables` are those that the signal's rate puts in each frame."""
        at = np.flatnonzero(_sounded(alignment, model))
        word = owners(alignment.lengths)[at]
        entry = _place_in(usage.words, alignment.words)
        is_known = usage.words[entry] == alignment.words
        word_input = np.where(is_known, usage.word_inputs[entry], 0)[word]
        word_count = np.where(is_known, usage.word_counts[entry], 0)[word]

        choices = [
            *_neighbouring_phones(alignment, model, at),
            *_places_in_word(alignment, at, word),
            _Choice(word_input, _NAMED_WORDS + 1),
        ]
        # Each amount is scaled to a spread near one.
        frequency = np.log1p(word_count) / 4 - 1
        excess = np.append(_log_excess(alignment, model, usage), np.zeros(self.history))  # 0 before the start
        earlier = [2 * excess[at - back] for back in range(1, self.history + 1)]
        heard = []
        if self.stream and syllables is not None:
            middles = offsets(alignment.durations)[at] + alignment.durations[at] // 2
            heard = [4 * np.log((syllables[middles] / _USUAL_SYLLABLES).clip(1 / 3, 3))]
        return _side_by_side(choices, [frequency, *earlier, *heard])


def _training_speech(data: Dataset) -> tuple[Alignment, Array | None]:
    """All alignments end to end, or every so many if the corpus is large; and the syllables in their frames."""
    aligned = []
    for shard in data.shards:
        for alignment, side, edges in zip(shard[ALIGNMENT], shard.get(SIDE), shard.get(EDGES)):
            if alignment is not None:
                aligned.append((alignment, None if side is None or edges is None else side * np.diff(edges)))
    phones = sum(len(alignment.units) for alignment, _ in aligned)
    alignments, syllables = zip(*aligned[:: phones // _MOST_PHONES + 1])
    return Alignment.joined(alignments), None if syllables[0] is None else np.concatenate(syllables)


def _sounded(alignment: Alignment, model: Model) -> Array:
    return is_spoken(alignment, model.inventory) & (alignment.durations > 0)


def _place_in(ordered: Array, values: Array) -> Array:
    """The first entry that is not less than each value, or else the last."""
    return ordered[:-1].searchsorted(values)


def _neighbouring_phones(alignment: Alignment, model: Model, at: Array) -> list[_Choice]:
    phones = model.inventory.tables.phone[alignment.units]
    padded = np.append(phones, np.zeros(_NEIGHBOURS[-1], phones.dtype))  # silence, past either end
    return [_Choice(padded[at + step], len(model.inventory.phones)) for step in _NEIGHBOURS]


def _places_in_word(alignment: Alignment, at: Array, word: Array) -> list[_Choice]:
    """How far each phone is from its word's start, from its end and from a pause; and the word's length."""
    starts = offsets(alignment.lengths)
    from_start = np.minimum(at - starts[word], _PLACES)
    to_end = np.minimum(starts[word + 1] - at, _PLACES)
    before_pause = np.append(~alignment.is_speech[1:], True)
    to_pause = np.where(before_pause[word], to_end, 0)
    length = np.minimum(alignment.lengths[word], 2 * _PLACES)
    places = [_Choice(place, _PLACES + 1) for place in (from_start, to_end, to_pause)]
    return [*places, _Choice(length, 2 * _PLACES + 1)]


def _log_excess(alignment: Alignment, model: Model, usage: _Usage) -> Array:
    """(units,) how much longer than usual each lasted; 0 for a pause."""
    usual = usage.usual[model.inventory.tables.phone[alignment.units]]
    return np.where(_sounded(alignment, model), np.log(np.maximum(alignment.durations, 1)) - usual, 0)


def _side_by_side(choices: Sequence[_Choice], amounts: Sequence[Array]) -> _Inputs:
    starts = offsets([choice.size for choice in choices] + [1] * len(amounts))
    columns = np.tile(starts[:-1], (len(amounts[0]), 1))
    columns[:, : len(choices)] += np.column_stack([choice.values for choice in choices])
    values = np.ones(columns.shape, np.float32)
    values[:, len(choices) :] = np.column_stack(amounts)
    return _Inputs(columns, values, int(starts[-1]))


def _usage(speech: Alignment, model: Model) -> _Usage:
    sounded, size = _sounded(speech, model), len(model.inventory.phones)
    phones = model.inventory.tables.phone[speech.units[sounded]]
    logs = np.log(speech.durations[sounded])
    # One token of average length is added to each phone, so that an unseen phone has a value.
    usual = (np.bincount(phones, logs, size) + logs.mean()) / (np.bincount(phones, minlength=size) + 1)
    counts = Counter(speech.words[speech.is_speech].tolist())
    inputs = {word: at for at, (word, _) in enumerate(counts.most_common(_NAMED_WORDS), start=1)}
    words = sorted(counts)
    return _Usage(
        usual,
        np.array(words),
        word_counts=np.array([counts[word] for word in words]),
        word_inputs=np.array([inputs.get(word, 0) for word in words]),
    )
