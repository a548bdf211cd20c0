"""Training a network on aligned frames, by cross-entropy and AdamW.

A batch is chunks from anywhere in the set, read from disk. Every random choice follows from the seed and
the number of the update, so training that resumes from a checkpoint ends in the same weights.
"""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.network import FRAMES_A_STEP, Network, Tensor, as_tensor, embed, logits
from asrkit.base import neural
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.corpus.columns import CEPSTRA, FEATURES, SIDE, StoredRows
from asrkit.corpus.dataset import Dataset
from asrkit.search.alignment import LABEL_PDF
from asrkit.search.columns import LABELS

logger = logging.getLogger(__name__)
UNLABELLED = -1
_BATCH_STEPS = 1024
_UPDATES_A_CHECKPOINT = 250
_WARM_SHARE = 0.05  # of the updates, over which the learning rate rises; then it falls to nothing
_WEIGHT_DECAY = 0.05
_SAMPLED_STEPS = 30_000  # for the mean and covariance of the input
_WHITENING_FLOOR = 0.3  # of the mean variance; directions with less are mostly noise


@dataclass(frozen=True)
class Descent:
    updates: int
    learning_rate: float
    dropout: float
    seed: int = 0

    @staticmethod
    def lasting(steps: float, learning_rate: float, dropout: float, seed: int) -> "Descent":
        """With as many updates as it takes to see so many steps."""
        return Descent(math.ceil(steps / _BATCH_STEPS), learning_rate, dropout, seed)


def steps_in(data: Dataset) -> float:
    return sum(len(shard.joined(CEPSTRA)) for shard in data.shards) / FRAMES_A_STEP


class Batch(NamedTuple):
    steps: Array
    """(chunks, steps, dims)"""
    sides: Array | None
    """(chunks, steps, 2)"""
    pdfs: Array
    """(chunks, steps, 2)"""


class Examples:
    """The `features`, `labels` and `side` of a set whose utterances have whole steps, in chunks."""

    def __init__(self, data: Dataset, reach: int) -> None:
        """The further a network looks, in steps, the longer its chunks: few of their steps should lack context."""
        shards = data.shards
        self._data = data  # its scratch columns last as long as it does
        self._features = [shard.rows(FEATURES) for shard in shards]
        self._labels = [shard.rows(LABELS) for shard in shards]
        self._sides = [shard.rows(SIDE) for shard in shards if SIDE in shard.columns]
        self._steps = [len(own) // FRAMES_A_STEP for own in self._features]
        self._chunk_steps = 8 * (reach + 1)

    def log_priors(self, pdfs: int) -> Array:
        labelled = (own.whole()[:, LABEL_PDF] for own in self._labels)
        counts = 1 + sum(np.bincount(own[own != UNLABELLED], minlength=pdfs) for own in labelled)
        return np.log(counts / np.sum(counts))

    def side_moments(self) -> tuple[float, float]:
        values = np.concatenate([own.whole().copy() for own in self._sides])
        return float(values.mean()), float(values.std()) or 1.0

    def whitening(self) -> tuple[Array, Array]:
        """The mean of a step, and the (dims, dims) matrix that gives its dimensions equal and separate spreads."""
        every = sum(self._steps) // _SAMPLED_STEPS + 1
        sample = np.concatenate([_paired(own.whole())[::every].astype(np.float32) for own in self._features])
        mean, spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), 1e-4)
        standard = (sample - mean) / spread
        variances, axes = np.linalg.eigh((standard.T @ standard).astype(np.float64) / len(sample))
        matrix = (axes / np.sqrt(variances + _WHITENING_FLOOR)) @ axes.T / spread
        return mean, matrix.astype(np.float32)

    def shuffled(self, generator: np.random.Generator) -> list[Array]:
        """One pass: for each batch (chunks, 2), the shard and first step of each. The cuts move every time."""
        chunks = []
        for shard, steps in enumerate(self._steps):
            starts = np.arange(0, steps, self._chunk_steps) + generator.integers(steps)
            chunks.append(np.column_stack([np.full(len(starts), shard), starts]))
        mixed = generator.permutation(np.concatenate(chunks))
        return np.array_split(mixed, max(len(mixed) * self._chunk_steps // _BATCH_STEPS, 1))

    def batch(self, chunks: Array) -> Batch:
        def cut(column: Sequence[StoredRows]) -> Array:
            frames = FRAMES_A_STEP * self._chunk_steps
            return np.stack([column[shard].cyclic(FRAMES_A_STEP * start, frames) for shard, start in chunks.tolist()])

        def in_steps(frames: Array) -> Array:
            return frames.reshape(len(chunks), self._chunk_steps, -1)

        sides = in_steps(cut(self._sides)) if self._sides else None
        return Batch(in_steps(cut(self._features)), sides, in_steps(cut(self._labels)[:, :, LABEL_PDF]))


def _paired(frames: Array) -> Array:
    return frames.reshape(-1, FRAMES_A_STEP * frames.shape[1])


def untrained(examples: Examples, pdfs: int, width: int, dilations: tuple[int, ...], seed: int) -> Network:
    """Small random weights, under which every pdf has about its prior."""
    generator, (mean, whitening), bottleneck = np.random.default_rng(seed), examples.whitening(), width // 2
    shapes = {"input": (width, len(mean))}
    shapes |= {f"hidden{at}": (width, 3 * width) for at in range(len(dilations))}
    shapes |= {"frames": (FRAMES_A_STEP * bottleneck, width), "output": (pdfs, bottleneck)}
    weights, log_priors = {}, examples.log_priors(pdfs)
    for layer, (outputs, inputs) in shapes.items():
        weights[layer] = generator.normal(0, 0.5 / math.sqrt(inputs), (outputs, inputs))
        weights[f"{layer}_bias"] = np.zeros(outputs)
    weights["input"] = weights["input"] @ whitening
    weights["input_bias"], weights["output_bias"] = -weights["input"] @ mean, log_priors
    return Network({name: array.astype(np.float32) for name, array in weights.items()}, dilations, log_priors)


class _Learner:
    """A network's weights as the optimiser holds them.

    The input layer is learned as if its input were white, which the first epochs gain much from.
    """

    def __init__(self, network: Network, examples: Examples, descent: Descent) -> None:
        self.torch, self.network, self.descent = neural.require_torch(), network, descent
        mean, whitening = examples.whitening()
        own = dict(network.layers)
        own["input_bias"] = own["input_bias"] + own["input"] @ mean
        own["input"] = np.linalg.solve(whitening.T.astype(np.float64), own["input"].T).T
        self.mean, self.whitening = as_tensor(mean), as_tensor(whitening)
        self.learned = {name: as_tensor(array.copy()).contiguous().requires_grad_() for name, array in own.items()}
        groups = [
            {"params": [each for each in self.learned.values() if each.ndim > 1], "weight_decay": _WEIGHT_DECAY},
            {"params": [each for each in self.learned.values() if each.ndim == 1], "weight_decay": 0.0},
        ]
        self.optimiser = self.torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)

    def weights(self) -> dict[str, Tensor]:
        matrix = self.learned["input"] @ self.whitening
        return {**self.learned, "input": matrix, "input_bias": self.learned["input_bias"] - matrix @ self.mean}

    def update(self, number: int, batch: Batch) -> float:
        """Learn from one of the two frames of each step, in turns. Returns the cross-entropy."""
        torch, network, frame = self.torch, self.network, number % FRAMES_A_STEP
        pdfs = torch.from_numpy(batch.pdfs[:, :, frame].ravel()).to(neural.device()).long()
        sides = as_tensor(network.side_inputs(batch.sides)) if batch.sides is not None and network.powers else None
        weights = self.weights()
        embeddings = embed(weights, network.dilations, as_tensor(batch.steps), sides, self._dropout(number))
        scores = logits(weights, embeddings[:, :, frame].flatten(0, 1))
        total = torch.nn.functional.cross_entropy(scores, pdfs, ignore_index=UNLABELLED, reduction="sum")
        loss = total / max(int((pdfs != UNLABELLED).sum()), 1)
        done = (number + 0.5) / self.descent.updates
        for group in self.optimiser.param_groups:
            group["lr"] = self.descent.learning_rate * min(done / _WARM_SHARE, (1 - done) / (1 - _WARM_SHARE))
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        return loss.item()

    def _dropout(self, number: int) -> Callable[[Tensor], Tensor]:
        generator, share = np.random.default_rng([self.descent.seed, 1, number]), self.descent.dropout

        def dropout(x: Tensor) -> Tensor:
            kept = generator.random(tuple(x.shape), np.float32) >= share
            return x * as_tensor(kept * np.float32(1 / (1 - share)))

        return dropout

    def save(self, path: Path, updates: int) -> None:
        arrays = {name: _array(each) for name, each in self.learned.items()}
        for name, each in self.learned.items():
            arrays |= {f"{name}.{key}": _array(value) for key, value in self.optimiser.state[each].items()}
        save_arrays(path, "descent", {"updates": updates}, arrays)

    def restore(self, path: Path) -> int:
        """Returns how many updates had been made."""
        header, arrays = load_arrays(path, "descent")
        with reading(path):
            for name, each in self.learned.items():
                each.data.copy_(as_tensor(arrays[name]))
                self.optimiser.state[each] = _tensors_under(f"{name}.", arrays)
            return int(header["updates"])


def _array(tensor: Tensor) -> Array:
    return tensor.detach().cpu().numpy()


def _tensors_under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Tensor]:
    return {name.removeprefix(prefix): as_tensor(array) for name, array in arrays.items() if name.startswith(prefix)}


def descend(network: Network, examples: Examples, descent: Descent, checkpoint: Path) -> Network:
    """`network` after the updates, with the priors of `examples`. It goes on from `checkpoint` if that exists."""
    learner = _Learner(network, examples, descent)
    done = learner.restore(checkpoint) if checkpoint.exists() else 0
    if done:
        logger.info("Resuming after update %d of %d", done, descent.updates)
    order: list[Array] = []
    generator, losses = np.random.default_rng([descent.seed, 0]), []
    for number in range(descent.updates):
        order = order or examples.shuffled(generator)
        chunks = order.pop()
        if number < done:
            continue
        losses.append(learner.update(number, examples.batch(chunks)))
        if not math.isfinite(losses[-1]):
            raise AsrkitError(f"The network's training diverged at update {number + 1}; lower its `learning_rate`.")
        if (number + 1) % _UPDATES_A_CHECKPOINT == 0 or number + 1 == descent.updates:
            learner.save(checkpoint, number + 1)
            logger.debug("update %d of %d: cross-entropy %.3f a frame", number + 1, descent.updates, np.mean(losses))
            losses = []
    weights = {name: _array(each) for name, each in learner.weights().items()}
    return replace(network, layers=weights, log_priors=examples.log_priors(network.pdfs))
