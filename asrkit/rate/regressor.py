"""A small neural regressor from a window of cepstra to values for its middle frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.rate import network

_NEIGHBOURS = np.array([-16, -12, -9, -6, -4, -2, -1, 0, 1, 2, 4, 6, 9, 12, 16])
_BLOCK = 8192


def windows(cepstra: Array, frames: Array) -> Array:
    """The inputs for `frames`: normalised cepstra at the neighbours, and how fast they change there."""
    change = (
        np.abs(np.gradient(cepstra, axis=0)).mean(axis=1, keepdims=True) if len(cepstra) > 1 else 0 * cepstra[:, :1]
    )
    both = np.hstack([cepstra, change]).astype(np.float32)
    return both.take(frames[:, None] + _NEIGHBOURS, axis=0, mode="clip").reshape(len(frames), -1)


@dataclass(frozen=True)
class Regressor:
    layers: list[Array]

    @staticmethod
    def fit(inputs: Array, targets: Array, *, hidden: tuple[int, ...] = (96, 48), epochs: int = 6) -> "Regressor":
        """`targets` is (rows, outputs)."""
        x_mean, x_spread, y_mean, y_spread = (f(a, axis=0) for a in (inputs, targets) for f in (np.mean, np.std))
        x_spread, y_spread = x_spread + 1e-6, y_spread + 1e-6
        x, y = (((inputs - x_mean) / x_spread).astype(np.float32), ((targets - y_mean) / y_spread).astype(np.float32))
        layers = network.fit(x, y[:, 0] if y.shape[1] == 1 else y, hidden, epochs, 1e-3)
        layers[0][:-1] /= x_spread[:, None]  # the scaling of both ends goes into the layers
        layers[0][-1] -= x_mean @ layers[0][:-1]
        layers[-1] *= y_spread
        layers[-1][-1] += y_mean
        return Regressor(layers)

    def predict(self, cepstra: Array) -> Array:
        """(frames, outputs)"""
        parts = []
        for at in range(0, len(cepstra), _BLOCK):
            first = max(at - _NEIGHBOURS[-1] - 1, 0)
            frames = np.arange(at, min(at + _BLOCK, len(cepstra)))
            x = windows(cepstra[first : frames[-1] + _NEIGHBOURS[-1] + 2], frames - first)
            parts.append(network.apply(self.layers, x))
        return np.concatenate(parts)

    def save(self, path: Path) -> None:
        save_arrays(path, "regressor", {}, {str(at): layer for at, layer in enumerate(self.layers)})

    @staticmethod
    def load(path: Path) -> "Regressor":
        arrays = load_arrays(path, "regressor")[1]
        with reading(path):
            return Regressor([arrays[str(at)] for at in range(len(arrays))])
