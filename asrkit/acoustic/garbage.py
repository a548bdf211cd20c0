"""The garbage model: a density for any speech at all, made from a trained model's own Gaussians.

It has one Gaussian for each state of each phone. The right words explain their frames better than it
does and wrong words worse, so it gives a confidence, and can stand for speech that no word is known for.
A network's scores are measured against that density already, so for a network it scores 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, ranges
from asrkit.language.lexicon.entries import UNKNOWN_PHONE


class _Level(Emissions):
    def scores(self, features: Array, *_: Any, **__: Any) -> Array:
        return np.zeros((len(features), 1), np.float32)


def garbage_model(model: Model) -> Emissions:
    """One mixture. Each component has the mean and variance of a phone state over all its contexts."""
    if model.network:
        return _Level(**vars(Emissions.single(np.zeros((1, 1)), np.ones((1, 1)))))
    emissions, means, variances = model.emissions, [], []
    first_weight = offsets(emissions.sizes[emissions.codebooks])
    for (phone, _), pdfs in _pdfs_by_state(model).items():
        if phone != UNKNOWN_PHONE:  # it may never have been trained
            own = ranges(first_weight[pdfs], np.diff(first_weight)[pdfs])
            gaussians, shares = emissions.weight_gaussians[own], emissions.weights[0, own] / len(pdfs)
            mean = shares @ emissions.means[gaussians]
            means.append(mean)
            variances.append(shares @ (emissions.variances[gaussians] + (emissions.means[gaussians] - mean) ** 2))
    count = len(means)
    weights = np.full((1, count), 1 / count)
    return Emissions(np.array(means), np.array(variances), np.array([count]), np.zeros(1, np.int64), weights)


def with_garbage_model(model: Model, mixture: Emissions) -> Model:
    """`model` with `mixture` in every state of the unknown word."""
    if model.network:
        unknown = [pdfs for (phone, _), pdfs in _pdfs_by_state(model).items() if phone == UNKNOWN_PHONE]
        return model.with_network(replace(model.network, background_pdfs=np.concatenate(unknown)))
    old = model.emissions
    codebooks, weights = old.codebooks.copy(), np.split(old.weights[0], np.cumsum(old.sizes[old.codebooks])[:-1])
    for unit in _units_of(model, UNKNOWN_PHONE):
        for state in range(model.inventory.tables.size[unit]):
            for pdf in model.tree.leaves(unit, state):
                codebooks[pdf], weights[pdf] = len(old.sizes), mixture.weights[0]
    emissions = Emissions(
        np.concatenate([old.means, mixture.means]),
        np.concatenate([old.variances, mixture.variances]),
        np.concatenate([old.sizes, mixture.sizes]),
        codebooks,
        np.concatenate(weights)[None],
    )
    return replace(model, emissions=emissions)


def _units_of(model: Model, phone: str) -> list[int]:
    return [index for index, unit in enumerate(model.inventory.units) if unit.phone == phone]


def _pdfs_by_state(model: Model) -> dict[tuple[str, int], Array]:
    found: dict[tuple[str, int], set[int]] = {}
    for index, unit in enumerate(model.inventory.units):
        for state in range(unit.topology.size):
            found.setdefault((unit.phone, state), set()).update(model.tree.leaves(index, state))
    return {key: np.array(sorted(pdfs)) for key, pdfs in found.items()}
