"""The random changes to a network's training chunks."""

import numpy as np
import pytest

from asrkit.training.examples import Batch
from asrkit.training.jitter import Jitter, at_tempos, transformed


class Ramps:
    """Examples in which every feature, side value and label is its frame's number."""

    chunk_steps = 10

    def batch(self, chunks, length=None):
        frames = np.tile(np.arange(2 * (length or self.chunk_steps)), (len(chunks), 1)).reshape(len(chunks), -1, 2)
        return Batch(frames.repeat(3, axis=2).astype(np.float16), frames.astype(float), frames)


def test_features_are_interpolated_at_each_chunks_tempo_and_labels_follow_them():
    found = at_tempos(Ramps().batch(range(2)), np.array([0.8, 1.4]), 2)
    np.testing.assert_allclose(found.steps[:, :, ::3].reshape(2, 4), [[0, 0.8, 1.6, 2.4], [0, 1.4, 2.8, 4.2]], 1e-6)
    assert found.pdfs.reshape(2, 4).tolist() == found.sides.reshape(2, 4).tolist() == [[0, 1, 2, 2], [0, 1, 3, 4]]


def test_tempos_reach_as_far_below_one_as_above_it():
    found = Jitter(tempo=1).batch(Ramps(), range(2000), np.random.default_rng(0))
    tempos = found.steps[:, -1, -1] / 19
    np.testing.assert_allclose(np.quantile(tempos, [0, 0.5, 1]), [0.5, 1, 2], atol=0.03)


def test_a_transform_is_affine_within_a_chunk_and_moves_every_feature_by_its_share_of_the_spread():
    generator, spreads = np.random.default_rng(0), np.array([0.1, 1, 30])
    frames = 5 + spreads * generator.normal(size=(3000, 8, 3))
    moved = transformed(frames.reshape(3000, 4, 6), 0.2, generator).reshape(frames.shape)
    assert (moved - frames).std(axis=(0, 1)) == pytest.approx(0.2 * spreads, rel=0.05)
    inputs = np.column_stack([frames[0], np.ones(8)])
    np.testing.assert_allclose(inputs @ np.linalg.lstsq(inputs, moved[0])[0], moved[0], atol=1e-3)
