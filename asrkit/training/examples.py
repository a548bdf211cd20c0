"""What a network learns from: batches of chunks from anywhere in a set of aligned speech, read from disk."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.network import FRAMES_A_STEP
from asrkit.base.arrays import Array
from asrkit.corpus.columns import CEPSTRA, FEATURES, SIDE, StoredRows
from asrkit.corpus.dataset import Dataset
from asrkit.search.alignment import LABEL_PDF
from asrkit.search.columns import LABELS

UNLABELLED = -1
BATCH_STEPS = 1024
_SAMPLED_STEPS = 30_000  # for the mean and covariance of the input
_WHITENING_FLOOR = 0.3  # of the mean variance; directions with less are mostly noise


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

    def __init__(self, data: Dataset, reach: int, least_steps: int = 0) -> None:
        """The further a network looks, in steps, the longer its chunks: few of their steps should lack context."""
        shards = data.shards
        self._data = data  # its scratch columns last as long as it does
        self._features = [shard.rows(FEATURES) for shard in shards]
        self._labels = [shard.rows(LABELS) for shard in shards]
        self._sides = [shard.rows(SIDE) for shard in shards if SIDE in shard.columns]
        self._steps = [len(own) // FRAMES_A_STEP for own in self._features]
        self.chunk_steps = max(8 * (reach + 1), least_steps)

    def alignments(self) -> Iterator[Array]:
        """For each shard, the pdf of every frame."""
        return (own.whole()[:, LABEL_PDF] for own in self._labels)

    def log_priors(self, pdfs: int) -> Array:
        counts = 1 + sum(np.bincount(own[own != UNLABELLED], minlength=pdfs) for own in self.alignments())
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
            starts = np.arange(0, steps, self.chunk_steps) + generator.integers(steps)
            chunks.append(np.column_stack([np.full(len(starts), shard), starts]))
        mixed = generator.permutation(np.concatenate(chunks))
        return np.array_split(mixed, max(len(mixed) * self.chunk_steps // BATCH_STEPS, 1))

    def batch(self, chunks: Array, length: int | None = None) -> Batch:
        """With `length` steps from each start, if not the usual number."""
        steps = length or self.chunk_steps

        def cut(column: Sequence[StoredRows]) -> Array:
            frames = FRAMES_A_STEP * steps
            return np.stack([column[shard].cyclic(FRAMES_A_STEP * start, frames) for shard, start in chunks.tolist()])

        def in_steps(frames: Array) -> Array:
            return frames.reshape(len(chunks), steps, -1)

        sides = in_steps(cut(self._sides)) if self._sides else None
        return Batch(in_steps(cut(self._features)), sides, in_steps(cut(self._labels)[:, :, LABEL_PDF]))


def _paired(frames: Array) -> Array:
    return frames.reshape(-1, FRAMES_A_STEP * frames.shape[1])
