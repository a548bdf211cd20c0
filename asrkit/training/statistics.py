"""The E step: sufficient statistics of one shard, which add up over shards."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.gaussians import ScoreCache, posteriors, prefetch_row
from asrkit.acoustic.model import Dynamics, Model
from asrkit.base.arrays import Array, offsets
from asrkit.base.kernels.compiled import group_by
from asrkit.base.kernels.in_place import in_place
from asrkit.base.kernels.lanes import LANES, empty_rows, load, load_from, store
from asrkit.corpus.columns import FEATURES, SIDE
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.search.aligning import searches
from asrkit.search.alignment import LABEL_PDF, LABEL_SLOT, AlignSettings
from asrkit.search.columns import LABELS
from asrkit.search.forward_backward import Occupancy, forward_backward
from asrkit.search.graphs.states import StateGraph, chain

SQUARES, SUMS, FIRST_CROSS = range(3)
"""The rows of `Statistics.moments`."""
_ROWS_AHEAD = 32  # how early a frame is fetched from memory


@dataclass
class Statistics:
    """Moments are of r = x - mean, the residual from the current mean, which keeps them small."""

    log_likelihood: float
    frames: float
    weights: Array
    """(modes, weights) frames for each mixture weight."""
    moments: Array
    """(gaussians, 2 + powers, dims) sums of r * r, of r, and of r times each side input z."""
    inputs: Array
    """(gaussians, 1 + powers, 1 + powers) sums of [1, z] times its transpose."""
    side: Array
    """(modes, pdfs, 3) sums of 1, z and z * z."""
    dynamics: Dynamics

    def __iadd__(self, other: "Statistics") -> Self:
        self.log_likelihood += other.log_likelihood
        self.frames += other.frames
        self.moments = self.moments.astype(np.float64, copy=False)
        for mine, theirs in zip(self._arrays(), other._arrays()):
            mine += theirs
        # Not in place: the defaults of `Dynamics` are shared with every model that has one mode.
        self.dynamics = Dynamics(*map(np.add, self.dynamics, other.dynamics))
        return self

    def _arrays(self) -> list[Array]:
        return [self.weights, self.moments, self.inputs, self.side]

    def of_pdfs(self, wanted: Array, emissions: Emissions) -> "Statistics":
        """A copy with only the `wanted` pdfs' share. A codebook's pdfs must all be wanted, or none."""
        weights, gaussians = wanted[emissions.weight_pdfs], np.zeros((len(emissions.means), 1, 1), bool)
        gaussians[emissions.weight_gaussians, 0, 0] = weights
        dynamics = self.dynamics._replace(transitions=self.dynamics.transitions * wanted[:, None])
        arrays = (
            self.weights * weights,
            self.moments * gaussians,
            self.inputs * gaussians,
            self.side * wanted[:, None],
        )
        return Statistics(0.0, float(arrays[0].sum()), *arrays, dynamics)

    @property
    def counts(self) -> Array:
        """(gaussians,)"""
        return self.inputs[:, 0, 0]


class Posteriors(NamedTuple):
    """Each row gives one Gaussian's share of one frame."""

    frames: Array
    gaussians: Array
    shares: Array


def fixed_occupancy(pdfs: Array) -> Occupancy:
    """One pdf for each frame, or -1 for none."""
    frames = np.flatnonzero(pdfs >= 0).astype(np.int32)
    return Occupancy(0.0, frames, pdfs[frames], np.ones((len(frames), 1), np.float32))


def gaussian_posteriors(
    emissions: Emissions, x: Array, z: Array, occupancy: Occupancy
) -> tuple[Posteriors, Array, float]:
    """Also the frames for each weight, and the expected log density."""
    order, starts = group_by(occupancy.pdfs.astype(np.int64), emissions.pdfs)
    counts = np.zeros(emissions.weights.shape)
    frames, shares = occupancy.frames.take(order), occupancy.shares.take(order, axis=0)
    pairs, values, total = posteriors(emissions.scorer, x, z, starts, frames, shares, counts)
    return Posteriors(pairs[:, 0], pairs[:, 1], values), counts, total


def accumulate(
    emissions: Emissions,
    x: Array,
    side: Array | None,
    occupancy: Occupancy,
    dynamics: Dynamics,
    *,
    target: Array | None = None,
) -> Statistics:
    """Statistics for `occupancy`. The moments are of `target`, if given, in place of `x`.

    The log likelihood is that of the emissions alone.
    """
    z = emissions.side_inputs(side, len(x))
    found, weights, log_likelihood = gaussian_posteriors(emissions, x, z, occupancy)
    regressors = z[:, :0] if emissions.slopes is None else z
    moments, inputs = _moments(x if target is None else target, regressors, emissions.means32, found)
    sums = np.zeros((emissions.modes, emissions.pdfs, 3))
    if emissions.side_gaussians is not None:
        values = z[occupancy.frames, 0].astype(np.float64)
        for mode, power in np.ndindex(emissions.modes, 3):
            weighted = occupancy.shares[:, mode] * values**power
            sums[mode, :, power] = np.bincount(occupancy.pdfs, weighted, emissions.pdfs)
    return Statistics(log_likelihood, float(weights.sum()), weights, moments, inputs, sums, dynamics)


def _moments(x: Array, z: Array, means: Array, found: Posteriors) -> tuple[Array, Array]:
    """`Statistics.moments` and `Statistics.inputs`."""
    (gaussians, dims), powers = means.shape, z.shape[1]
    moments = empty_rows(gaussians, FIRST_CROSS + powers, -(-dims // LANES))
    moments[:] = 0
    inputs = np.zeros((gaussians, 1 + powers, 1 + powers))
    _add_moments(np.ascontiguousarray(x, np.float32), z, means, found, moments, inputs)
    return moments.reshape(gaussians, FIRST_CROSS + powers, -1)[:, :, :dims], inputs


@in_place
def _add_moments(x: Array, z: Array, means: Array, found: Posteriors, moments: Array, inputs: Array) -> None:
    """`moments` has its dimensions in parts of sixteen: (gaussians, 2 + powers, parts, LANES)."""
    rows, powers = len(found.frames), z.shape[1]
    for row in range(rows):
        prefetch_row(x, found.frames[min(row + _ROWS_AHEAD, rows - 1)])
        frame, gaussian, share = np.uint64(found.frames[row]), np.uint64(found.gaussians[row]), found.shares[row]
        squares, sums = moments[gaussian, SQUARES], moments[gaussian, SUMS]
        inputs[gaussian, 0, 0] += share
        for part in range(len(sums)):
            r = load_from(x[frame], part * LANES) - load_from(means[gaussian], part * LANES)
            store(squares, part, load(squares, part) + share * r * r)
            store(sums, part, load(sums, part) + share * r)
        for k in range(powers):
            weighted, cross = share * z[frame, k], moments[gaussian, FIRST_CROSS + k]
            inputs[gaussian, 0, 1 + k] += weighted
            inputs[gaussian, 1 + k, 0] += weighted
            for j in range(powers):
                inputs[gaussian, 1 + k, 1 + j] += weighted * z[frame, j]
            for part in range(len(cross)):
                r = load_from(x[frame], part * LANES) - load_from(means[gaussian], part * LANES)
                store(cross, part, load(cross, part) + weighted * r)


def standardised(emissions: Emissions, data: Dataset) -> Emissions:
    """`emissions`, set to standardise side values by the mean and spread of the data's `side`."""
    count, total, squares = data.sum(_side_moments).tolist()
    spread = max(squares / count - (total / count) ** 2, 1e-12) ** 0.5
    return replace(emissions, side_centre=total / count, side_spread=spread)


def _side_moments(shard: Shard) -> Array:
    side = shard.joined(SIDE).astype(np.float64)
    return np.array([len(side), side.sum(), side @ side])


def no_counts(model: Model) -> Dynamics:
    return Dynamics(*(np.zeros(array.shape) for array in model.dynamics))


def viterbi_statistics(shard: Shard, model: Model, target: str = FEATURES) -> Statistics:
    """Statistics along the stored `labels`. Modes, if the model has any, stay hidden."""
    if model.emissions.modes > 1:
        rows = zip(shard.wanted, shard[FEATURES], shard[SIDE], shard[LABELS])
        paths = (
            (chain(*path.T), model.emissions.cache(frames, side)) if wanted and path[0, LABEL_PDF] >= 0 else None
            for wanted, frames, side, path in rows
        )
        return _summed_over_paths(shard, model, paths, [np.inf])
    side = shard.joined(SIDE) if model.emissions.powers else None
    other = None if target == FEATURES else shard.joined(target)
    return labelled_statistics(model, shard.joined(FEATURES), _wanted_labels(shard), side, other)


def _wanted_labels(shard: Shard) -> Array:
    """The labels of all frames, with -1 throughout an utterance that is not wanted."""
    if all(shard.wanted):
        return shard.joined(LABELS)
    rows = zip(shard.wanted, shard[LABELS])
    return np.concatenate([labels if wanted else np.full_like(labels, -1) for wanted, labels in rows])


def labelled_statistics(
    model: Model, x: Array, labels: Array, side: Array | None = None, target: Array | None = None
) -> Statistics:
    """For a model of one mode, from each frame's pdf and slot."""
    occupancy, counts = fixed_occupancy(labels[:, LABEL_PDF]), no_counts(model)
    used = occupancy.pdfs * counts.transitions.shape[2] + labels[:, LABEL_SLOT].take(occupancy.frames)
    counts.transitions.flat[:] = np.bincount(used, minlength=counts.transitions.size)
    statistics = accumulate(model.emissions, x, side, occupancy, counts, target=target)
    taken = counts.transitions > 0
    statistics.log_likelihood += float(counts.transitions[taken] @ model.log_dynamics.transitions[taken])
    return statistics


def baum_welch_statistics(shard: Shard, model: Model, settings: AlignSettings) -> Statistics:
    """Statistics over every path through each transcript."""
    beams = [beam * settings.lm_weight for beam in (settings.beam, settings.retry_beam)]
    return _summed_over_paths(shard, model, searches(shard, model), beams)


def _summed_over_paths(
    shard: Shard, model: Model, graphs: Iterable[tuple[StateGraph, ScoreCache] | None], beams: list[float]
) -> Statistics:
    counts, empty = no_counts(model), np.zeros(0, np.int32)
    parts = [Occupancy(0.0, empty, empty, np.zeros((0, model.emissions.modes), np.float32))]
    for start, search in zip(offsets(list(map(len, shard[FEATURES]))).tolist(), graphs):
        if search is None:
            continue
        for beam in beams:
            part = forward_backward(*search, model.dynamics, beam, counts)
            if part.log_likelihood > -np.inf:
                parts.append(part._replace(frames=part.frames + start))
                break
    log_likelihoods, *columns = zip(*parts)
    occupancy = Occupancy(sum(log_likelihoods), *map(np.concatenate, columns))
    side = shard.joined(SIDE) if model.emissions.powers else None
    statistics = accumulate(model.emissions, shard.joined(FEATURES), side, occupancy, counts)
    statistics.log_likelihood = occupancy.log_likelihood
    return statistics
