"""A small neural regressor from a window of cepstra to values for its middle frame."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_arrays, reading, save_arrays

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
    """Each is (inputs + 1, outputs), with the bias last. Rectifiers stand between them."""

    @staticmethod
    def fit(inputs: Array, targets: Array, *, hidden: tuple[int, ...] = (96, 48), epochs: int = 6) -> "Regressor":
        """Least squares by Adam, from a fixed seed. `targets` is (rows, outputs)."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        x_mean, x_spread, y_mean, y_spread = (f(a, axis=0) for a in (inputs, targets) for f in (np.mean, np.std))
        x_spread, y_spread = x_spread + 1e-6, y_spread + 1e-6
        x, y = (((inputs - x_mean) / x_spread).astype(np.float32), ((targets - y_mean) / y_spread).astype(np.float32))
        network = MLPRegressor(
            hidden_layer_sizes=hidden, batch_size=min(256, len(x)), alpha=1e-3, random_state=0, warm_start=True
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            for step, passes in ((2e-3, max(epochs - 2, 1)), (4e-4, 1), (5e-5, 1)):
                network.set_params(learning_rate_init=step, max_iter=passes).fit(x, y[:, 0] if y.shape[1] == 1 else y)
        layers = [np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_)]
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
            for layer in self.layers[:-1]:
                x = np.maximum(x @ layer[:-1] + layer[-1], 0)
            parts.append(x @ self.layers[-1][:-1] + self.layers[-1][-1])
        return np.concatenate(parts)

    def save(self, path: Path) -> None:
        save_arrays(path, "regressor", {}, {str(at): layer for at, layer in enumerate(self.layers)})

    @staticmethod
    def load(path: Path) -> "Regressor":
        arrays = load_arrays(path, "regressor")[1]
        with reading(path):
            return Regressor([arrays[str(at)] for at in range(len(arrays))])
