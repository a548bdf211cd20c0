"""An explicit score for durations, at the local speaking rate.

    score = sum over phones of  log P(d | context, rate) - log P(d)

A small network gives the distribution of a phone's d frames. The context is the phones around it,
its place in its word, the word, and whether a pause follows. The rate is how much longer than usual
the phones before it lasted. Conditioned on each other in turn, a word's phones also score the word.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy.sparse
import scipy.special
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, owners
from asrkit.base.errors import AsrkitError
from asrkit.methods.base import Method, Training
from asrkit.methods.roles import ScoresHypotheses, Trains
from asrkit.rate import network
from asrkit.rate.lexical import is_spoken
from asrkit.search.alignment import Alignment

_NEIGHBOURS = np.arange(-2, 4)
_LONGEST = 30  # frames; longer phones are one class
_PLACES = 6  # phones counted from a word's ends
_NAMED_WORDS = 100  # the commonest are inputs of their own; the others give only their frequency
_HIDDEN = (128, 64)
_MOST_PHONES = 400_000


class Duration(Method, Trains, ScoresHypotheses):
    """Rescore with how likely each phone's duration is, in its word and at the local rate."""

    name = "duration"
    revision = 1

    history: int = Field(3, ge=0, le=10)
    """How many earlier phones tell the rate; 0 gives a score that ignores it."""
    epochs: int = Field(7, ge=3, le=1000)
    """Passes over the training phones."""

    def train(self, task: Training) -> Model:
        model, alignments = task.parent, list[Alignment]()
        stride = sum(len(alignment.units) for _, alignment in task.data.items("alignment")) // _MOST_PHONES + 1
        for at, (_, alignment) in enumerate(task.data.items("alignment")):
            alignments += [alignment] * (at % stride == 0)
        speech = Alignment.joined(alignments)
        sounded = _sounded(speech, model)
        if not sounded.any():
            raise AsrkitError("The training set has no aligned phone to learn durations from; check its transcripts.")
        tables = _tables(speech, model)
        durations = np.minimum(speech.durations[sounded], _LONGEST)
        classes, counts = np.unique(durations, return_counts=True)
        columns, values, width = self._inputs(speech, model, tables)
        rows = np.arange(len(columns) + 1) * columns.shape[1]
        inputs = scipy.sparse.csr_matrix((values.ravel(), columns.ravel(), rows), (len(columns), width))
        layers = network.fit(inputs, durations, _HIDDEN, self.epochs, 1e-2, classify=True)
        tables |= {"classes": classes, "prior": np.log(counts / counts.sum())}
        tables |= {f"layer{at}": layer for at, layer in enumerate(layers)}
        return replace(model, extras={**model.extras, **{f"duration_{key}": value for key, value in tables.items()}})

    def score(self, model: Model, alignment: Alignment) -> float:
        tables = {key.removeprefix("duration_"): value for key, value in model.extras.items()}
        columns, values, width = self._inputs(alignment, model, tables)
        rows, inputs = np.arange(len(columns)), np.zeros((len(columns), width), np.float32)
        inputs[rows[:, None], columns] = values
        logits = network.apply([tables[f"layer{at}"] for at in range(len(_HIDDEN) + 1)], inputs)
        classes = tables["classes"][:-1].searchsorted(alignment.durations[_sounded(alignment, model)])
        return float((scipy.special.log_softmax(logits, axis=1)[rows, classes] - tables["prior"][classes]).sum())

    def _inputs(self, alignment: Alignment, model: Model, tables: Mapping[str, Array]) -> tuple[Array, Array, int]:
        """For each sounded phone, the inputs that are not zero and their values; and how many inputs there are."""
        phones, sounded = model.inventory.tables.phone[alignment.units], _sounded(alignment, model)
        at, edges = np.flatnonzero(sounded), offsets(alignment.lengths)
        word = owners(alignment.lengths)[at]
        entry = tables["words"][:-1].searchsorted(alignment.words)
        is_known = tables["words"][entry] == alignment.words
        to_end, before_pause = np.minimum(edges[word + 1] - at, _PLACES), np.append(~alignment.is_speech[1:], True)
        around = np.append(phones, np.zeros(_NEIGHBOURS[-1], phones.dtype))  # silence, past either end
        choices = [
            *((around[at + step], len(model.inventory.phones)) for step in _NEIGHBOURS),
            (np.minimum(at - edges[word], _PLACES), _PLACES + 1),
            (to_end, _PLACES + 1),
            (to_end * before_pause[word], _PLACES + 1),
            (np.minimum(alignment.lengths[word], 2 * _PLACES), 2 * _PLACES + 1),
            ((is_known * tables["word_inputs"][entry])[word], _NAMED_WORDS + 1),
        ]
        excess = sounded * (np.log(np.maximum(alignment.durations, 1)) - tables["usual"][phones])
        excess = np.append(excess, np.zeros(self.history))
        amounts = [  # each scaled to a spread near one
            np.log1p(is_known * tables["word_counts"][entry])[word] / 4 - 1,
            *(2 * excess[at - 1 - back] for back in range(self.history)),
        ]
        starts = offsets([size for _, size in choices] + [1] * len(amounts))
        columns, values = np.tile(starts[:-1], (len(at), 1)), np.ones((len(at), len(starts) - 1), np.float32)
        columns[:, : len(choices)] += np.column_stack([choice for choice, _ in choices])
        values[:, len(choices) :] = np.column_stack(amounts)
        return columns, values, int(starts[-1])


def _sounded(alignment: Alignment, model: Model) -> Array:
    return is_spoken(alignment, model.inventory) & (alignment.durations > 0)


def _tables(speech: Alignment, model: Model) -> dict[str, Array]:
    """Each phone's usual log duration; and the words in order, with their counts and their own inputs."""
    sounded, size = _sounded(speech, model), len(model.inventory.phones)
    phones, logs = model.inventory.tables.phone[speech.units[sounded]], np.log(speech.durations[sounded])
    counts = Counter(speech.words[speech.is_speech].tolist())
    inputs = {word: at for at, (word, _) in enumerate(counts.most_common(_NAMED_WORDS), start=1)}
    words = sorted(counts)
    return {
        "usual": (np.bincount(phones, logs, size) + logs.mean()) / (np.bincount(phones, minlength=size) + 1),
        "words": np.array(words),
        "word_counts": np.array([counts[word] for word in words]),
        "word_inputs": np.array([inputs.get(word, 0) for word in words]),
    }
