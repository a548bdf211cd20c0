"""From stored cepstra to the vectors that a model reads.

Subtract the mean (CMVN); add deltas, or splice neighbours and project them; apply the speaker's affine
transform. Every step counts in frames, so the pipeline holds at any frame period.
"""

from dataclasses import dataclass

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import in_place
from asrkit.frontend.encoder import Encoder
from asrkit.frontend.mfcc import FeatureSettings


@dataclass(frozen=True, eq=False)
class FeaturePipeline:
    settings: FeatureSettings
    splice: int = 0
    """Frames on each side that take the place of deltas."""
    projection: Array | None = None
    """(dims, spliced dims), from LDA and MLLT."""
    encoder: Encoder | None = None
    """What makes the features in place of all these steps, from the audio at the cepstra's frames."""

    def __call__(self, cepstra: Array, mean: Array, transform: Array | None = None) -> Array:
        """(frames, dims). `transform` is (dims, dims + 1), with the offset last."""
        settings = self.settings
        static = np.ascontiguousarray((cepstra - mean)[:, int(settings.energy == "none") :], np.float32)
        if self.splice:
            features = _splice(static, self.splice)
        else:
            orders = [static]
            for _ in range(settings.deltas):
                orders.append(deltas(orders[-1], settings.delta_window))
            drop = int(settings.energy != "none" and not settings.static_energy)
            features = np.concatenate([static[:, drop:], *orders[1:]], axis=1)
        if self.projection is not None:
            features = features @ self.projection.T.astype(np.float32)
        if transform is not None:
            transform = transform.astype(np.float32)
            features = features @ transform[:, :-1].T + transform[:, -1]
        return features

    @property
    def static_dims(self) -> int:
        """How many leading dimensions are static cepstra, where deltas follow them."""
        return self.settings.cepstra + int(self.settings.energy != "none" and self.settings.static_energy)


def deltas(x: Array, window: int) -> Array:
    """The least-squares slope over `window` frames on each side, with the end frames repeated."""
    out = np.zeros(x.shape, np.float32)
    _add_slopes(x, window, out)
    return out


@in_place
def _add_slopes(x: Array, window: int, out: Array) -> None:
    frames, dims = x.shape
    norm = window * (window + 1) * (2 * window + 1) / 3
    for t in range(frames):
        for k in range(1, window + 1):
            later, earlier, weight = min(t + k, frames - 1), max(t - k, 0), np.float32(k / norm)
            for d in range(dims):
                out[t, d] += weight * (x[later, d] - x[earlier, d])


def _splice(x: Array, context: int) -> Array:
    neighbours = np.arange(len(x))[:, None] + np.arange(-context, context + 1)
    return x.take(neighbours, axis=0, mode="clip").reshape(len(x), -1)
