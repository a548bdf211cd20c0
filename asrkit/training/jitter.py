"""Random changes to each chunk that a network learns from, so that it never meets the same input twice."""

import math
from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.network import FRAMES_A_STEP
from asrkit.base.arrays import Array
from asrkit.training.examples import Batch, Examples


@dataclass(frozen=True)
class Jitter:
    tempo: float = 0.0
    """A chunk is played up to 1 + `tempo` times as fast, or as slowly."""
    transform: float = 0.0
    """How far a chunk's affine transform lies from none, in standard deviations of the features."""

    def batch(self, examples: Examples, chunks: Array, generator: np.random.Generator) -> Batch:
        length = examples.chunk_steps
        if self.tempo:
            tempos = (1 + self.tempo) ** generator.uniform(-1, 1, len(chunks))
            batch = at_tempos(examples.batch(chunks, math.ceil((1 + self.tempo) * length) + 1), tempos, length)
        else:
            batch = examples.batch(chunks)
        if self.transform:
            batch = batch._replace(steps=transformed(batch.steps, self.transform, generator))
        return batch


def at_tempos(batch: Batch, tempos: Array, length: int) -> Batch:
    """The first `length` steps of each chunk at its tempo. Features are interpolated, and labels are the nearest."""
    chunks = np.arange(len(tempos))[:, None]
    times = tempos[:, None] * np.arange(FRAMES_A_STEP * length)
    before, nearest = times.astype(int), times.round().astype(int)

    def at(steps: Array, frames: Array) -> Array:
        return _as_frames(steps)[chunks, frames]

    def in_steps(frames: Array) -> Array:
        return frames.reshape(len(tempos), length, -1)

    share = (times - before).astype(np.float32)[:, :, None]
    features = (1 - share) * at(batch.steps, before) + share * at(batch.steps, before + 1)
    sides = None if batch.sides is None else in_steps(at(batch.sides, nearest))
    return Batch(in_steps(features), sides, in_steps(at(batch.pdfs, nearest)))


def transformed(steps: Array, size: float, generator: np.random.Generator) -> Array:
    """Each chunk under an affine transform of its own, as if its speaker's transform were a little wrong."""
    frames = _as_frames(steps).astype(np.float32)
    chunks, _, dims = frames.shape
    mean, spread = frames.mean(axis=(0, 1)), np.maximum(frames.std(axis=(0, 1)), 1e-4)
    matrices = generator.standard_normal((chunks, dims, dims), np.float32) / math.sqrt(dims)
    offsets = generator.standard_normal((chunks, 1, dims), np.float32)
    change = ((frames - mean) / spread @ matrices + offsets) / math.sqrt(2)
    return (frames + size * spread * change).reshape(steps.shape)


def _as_frames(steps: Array) -> Array:
    return steps.reshape(len(steps), FRAMES_A_STEP * steps.shape[1], -1)
