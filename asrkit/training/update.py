"""The M step, and mixture splitting."""

from dataclasses import dataclass, replace

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.base.arrays import Array, offsets, owners, ranges
from asrkit.training.statistics import FIRST_CROSS, SQUARES, SUMS, Statistics

_LEAST_WEIGHT = 1e-5
_LEAST_TRANSITION = 0.01  # an arc that training never took may still be needed
_LEAST_SWITCH = 1e-6
_LEAST_SIDE_VARIANCE = 0.01  # of the standardised side value
_SPLIT_POWER = 0.25  # Gaussians go with this power of a codebook's frames, so that rare ones get some
_FRAMES_PER_GAUSSIAN = 20
_SPLIT_STEP = 0.2  # standard deviations that the halves of a split move apart, each way


@dataclass(frozen=True)
class Rules:
    """What an update may change, and how far. The defaults are plain maximum likelihood."""

    variance_floor: float = 0.01
    """A share of the variance of all frames."""
    least_frames: float = 5.0
    """A Gaussian or a state with fewer keeps its parameters."""
    variance_smoothing: float = 0.0
    """Frames' worth of the codebook's mean variance that each Gaussian borrows."""
    prior_frames: float = 0.0
    """MAP: frames' worth of trust in the current parameters."""
    mode_smoothing: float = 0.0
    """Frames' worth of the pooled weights and transitions that each mode borrows."""
    means: bool = True
    variances: bool = True
    transitions: bool = True
    mode_weights: bool = True
    """False ties the mixture weights across modes."""
    mode_transitions: bool = True
    slope_ridge: float = 1.0
    """Frames' worth for each Gaussian that draw a slope to zero. One keeps it finite where its input hardly varies."""


def update(model: Model, statistics: Statistics, rules: Rules) -> Model:
    emissions = update_emissions(model.emissions, statistics, rules)
    return replace(model, emissions=emissions, dynamics=_dynamics(model.dynamics, statistics.dynamics, rules))


def with_prior(statistics: Statistics, current: Emissions, prior: Emissions, frames: float) -> Statistics:
    """As if each Gaussian, and each mixture, had also seen so many frames of `prior`. Updating from them is MAP.

    `Rules.prior_frames` trusts the current parameters, which drift over the iterations; this prior stays where it is.
    """
    apart, moments, inputs = (
        prior.means - current.means,
        statistics.moments.astype(np.float64),
        statistics.inputs.copy(),
    )
    moments[:, SUMS] += frames * apart
    moments[:, SQUARES] += frames * (prior.variances + apart**2)
    inputs[:, 0, 0] += frames
    return replace(statistics, weights=statistics.weights + frames * prior.weights, moments=moments, inputs=inputs)


def update_emissions(old: Emissions, statistics: Statistics, rules: Rules) -> Emissions:
    weights = _distributions(old.weights, statistics.weights, old.weight_pdfs, rules, rules.mode_weights)
    new = replace(old, weights=_floored(weights, _LEAST_WEIGHT, old.weight_pdfs))
    if old.side_gaussians is not None:
        new = replace(new, side_gaussians=_side_gaussians(old, statistics.side, rules))
    return _gaussians(new, statistics, rules) if rules.means else new


def _gaussians(old: Emissions, statistics: Statistics, rules: Rules) -> Emissions:
    counts = statistics.counts[:, None]
    squares, sums = (statistics.moments[:, row].astype(np.float64) for row in (SQUARES, SUMS))
    centre = (sums + counts * old.means).sum(axis=0) / counts.sum()
    apart = old.means - centre
    floor = rules.variance_floor * (squares + apart * (2 * sums + counts * apart)).sum(axis=0) / counts.sum()
    slopes = None
    if old.slopes is not None:  # from here on, the moments are of what the regression leaves
        slopes = _slopes(old, statistics, rules.slope_ridge)
        own, inputs = slopes[old.slope_classes], statistics.inputs
        sums = sums - np.einsum("gk,gkd->gd", inputs[:, 0, 1:], own)
        squares = squares + (own * (inputs[:, 1:, 1:] @ own - 2 * statistics.moments[:, FIRST_CROSS:])).sum(axis=1)

    trained = counts >= rules.least_frames
    total = np.maximum(counts + rules.prior_frames, 1e-10)
    step = np.where(trained, sums / total, 0)
    variances = old.variances
    if rules.variances:
        scatter = squares + rules.prior_frames * old.variances - total * step**2
        # A prior's variances have been smoothed before, so only the new frames' share borrows.
        borrowed = rules.variance_smoothing * (counts / total)
        if rules.variance_smoothing:
            starts = offsets(old.sizes)[:-1]
            pooled = np.add.reduceat(scatter, starts) / np.add.reduceat(total, starts)
            scatter = scatter + borrowed * np.repeat(pooled, old.sizes, axis=0)
        estimate = np.maximum(scatter / (total + borrowed), np.maximum(floor, 1e-8))
        variances = np.where(trained, estimate, old.variances)
    return replace(old, means=old.means32 + step, variances=variances, slopes=slopes)


def _slopes(old: Emissions, statistics: Statistics, ridge: float) -> Array:
    """Weighted least squares for each class and dimension, jointly with the Gaussians' means."""
    assert old.slopes is not None and old.slope_classes is not None and old.slope_dims is not None
    classes, powers, dims = old.slopes.shape
    counts = np.maximum(statistics.counts, 1e-10)[:, None, None]
    z, precision = statistics.inputs[:, 1:, :1], 1 / old.variances
    zz = statistics.inputs[:, 1:, 1:] - z * z.transpose(0, 2, 1) / counts + ridge * np.eye(powers)
    zr = statistics.moments[:, FIRST_CROSS:] - z * statistics.moments[:, SUMS, None] / counts
    left, right = np.zeros((classes, dims, powers, powers)), np.zeros((classes, dims, powers, 1))
    np.add.at(left, old.slope_classes, precision[:, :, None, None] * zz[:, None])
    np.add.at(right, old.slope_classes, (precision[:, None] * zr).transpose(0, 2, 1)[..., None])
    solved = np.linalg.solve(left + 1e-12 * np.eye(powers), right)
    return solved[..., 0].transpose(0, 2, 1) * old.slope_dims


def _side_gaussians(old: Emissions, sums: Array, rules: Rules) -> Array:
    assert old.side_gaussians is not None
    if old.side_tying == "mode":
        sums = np.broadcast_to(sums.sum(axis=1, keepdims=True), sums.shape)
    mean, square = np.moveaxis(sums[..., 1:] / np.maximum(sums[..., :1], 1e-10), 2, 0)
    new = np.stack([mean, np.maximum(square - mean**2, _LEAST_SIDE_VARIANCE)], axis=2)
    return np.where(sums[..., :1] >= rules.least_frames, new, old.side_gaussians)


def _dynamics(old: Dynamics, counts: Dynamics, rules: Rules) -> Dynamics:
    modes, pdfs, slots = old.transitions.shape
    transitions, groups = old.transitions.reshape(modes, -1), np.repeat(np.arange(pdfs), slots)
    if rules.transitions:
        taken = counts.transitions.reshape(modes, -1)
        estimate = _distributions(transitions, taken, groups, rules, rules.mode_transitions)
        transitions = _floored(estimate, _LEAST_TRANSITION * (transitions > 0), groups)
    start, switch = old.mode_start, old.mode_switch
    if modes > 1:
        start = counts.mode_start + _LEAST_SWITCH
        switch = (counts.mode_switch + _LEAST_SWITCH) * (old.mode_switch > 0)
        start, switch = start / start.sum(), switch / switch.sum(axis=1, keepdims=True)
    return Dynamics(transitions.reshape(modes, pdfs, slots), start, switch)


def _totals(values: Array, groups: Array) -> Array:
    return np.array([np.bincount(groups, row)[groups] for row in values])


def _distributions(old: Array, counts: Array, groups: Array, rules: Rules, by_mode: bool) -> Array:
    """(modes, n) probabilities that add up to one within each group."""

    def estimate(counts: Array, prior: Array, fallback: Array) -> Array:
        counts = counts + prior
        totals = _totals(counts, groups)
        return np.where(totals >= rules.least_frames, counts / np.maximum(totals, 1e-10), fallback)

    average = old.mean(axis=0, keepdims=True)
    pooled = estimate(counts.sum(axis=0, keepdims=True), rules.prior_frames * average, average)
    if len(old) == 1 or not by_mode:
        return np.repeat(pooled, len(old), axis=0)
    return estimate(counts, rules.mode_smoothing * pooled, old)


def _floored(probabilities: Array, floor: float | Array, groups: Array) -> Array:
    raised = np.maximum(probabilities, floor)
    return raised / _totals(raised, groups)


def split(emissions: Emissions, counts: Array, target: int, *, seed: int = 0, even: bool = False) -> Emissions:
    """Split the heaviest Gaussians, towards `target` in all. A codebook at most doubles.

    `counts` is frames per Gaussian. With `even`, codebooks grow to one size whatever their frames.
    """
    sizes, owner = emissions.sizes, owners(emissions.sizes)
    frames = np.bincount(owner, counts)
    room = np.clip((frames // _FRAMES_PER_GAUSSIAN).astype(np.int64) - sizes, 0, sizes)
    # Each possible new Gaussian bids its codebook's claim over the size that it would bring.
    bidders = owners(room)
    bids = frames[bidders] ** (0 if even else _SPLIT_POWER) / ranges(sizes + 1, room)
    winners = bidders[np.argsort(-bids, kind="stable")[: max(target - len(owner), 0)]]
    extra = np.bincount(winners, minlength=len(sizes))
    heaviest_first = np.lexsort((-counts, owner))
    copies = np.ones(len(owner), np.int64)
    copies[heaviest_first[ranges(offsets(sizes)[:-1], extra)]] = 2

    source = np.repeat(np.arange(len(owner)), copies)
    means, halves = emissions.means[source], offsets(copies)[:-1][copies == 2]
    signs = np.random.default_rng(seed).integers(0, 2, (len(halves), means.shape[1])) * 2 - 1
    step = _SPLIT_STEP * signs * np.sqrt(emissions.variances[copies == 2])
    means[halves] += step
    means[halves + 1] -= step
    repeats = copies[emissions.weight_gaussians]
    return replace(
        emissions,
        means=means,
        variances=emissions.variances[source],
        sizes=sizes + extra,
        weights=np.repeat(emissions.weights / repeats, repeats, axis=1),
        slope_classes=None if emissions.slope_classes is None else emissions.slope_classes[source],
    )
