"""Small feed-forward networks: fitted by scikit-learn, kept and applied as plain arrays.

A network is a list of layers, each (inputs + 1, outputs) with the bias last. Rectifiers stand between them.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from asrkit.base.arrays import Array

_BATCH = 256


def fit(
    x: Any, y: Array, hidden: tuple[int, ...], epochs: int, decay: float, *, classify: bool = False, seed: int = 0
) -> list[Array]:
    """Least squares on `y`, or else a logit for each distinct value of it. By Adam."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    network = (MLPClassifier if classify else MLPRegressor)(
        hidden_layer_sizes=hidden, batch_size=min(_BATCH, len(y)), alpha=decay, random_state=seed, warm_start=True
    )
    # The filter stays, because `catch_warnings` is not safe among threads.
    warnings.filterwarnings("ignore", "Stochastic Optimizer", ConvergenceWarning)
    for step, passes in ((2e-3, max(epochs - 2, 1)), (4e-4, 1), (5e-5, 1)):
        network.set_params(learning_rate_init=step, max_iter=passes).fit(x, y)
    layers = [np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_)]
    if classify and layers[-1].shape[1] == 1:  # of two classes, scikit-learn gives only the second's logit
        layers[-1] = np.pad(layers[-1], ((0, 0), (1, 0)))
    return layers


def apply(layers: Sequence[Array], x: Any) -> Array:
    """(rows, outputs). `x` may be sparse."""
    for layer in layers[:-1]:
        x = np.maximum(x @ layer[:-1] + layer[-1], 0)
    return x @ layers[-1][:-1] + layers[-1][-1]
