from dataclasses import replace

import numpy as np
import pytest
import scipy.special
import tiny

from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.surgery import with_slopes
from asrkit.base.kernels import lanes
from asrkit.base.kernels.compiled import kernel
from asrkit.methods.auxiliary.conditional import with_auxiliary
from asrkit.search.forward_backward import Occupancy
from asrkit.training.statistics import accumulate, fixed_occupancy
from asrkit.training.transforms import weighted_scatters

generator = np.random.default_rng(0)
X, SIDE = generator.normal(0, 2, (37, 5)).astype(np.float32), generator.normal(size=37).astype(np.float32)


def variants():
    plain = tiny.model(dims=5, mixtures=3)
    e = plain.emissions
    sloped = with_slopes(e, np.arange(len(e.means)) % 4, 3)
    return {
        "plain": e,
        "tied": replace(e, codebooks=np.arange(e.pdfs) % 3),
        "modes": replace(tiny.with_random_modes(plain).emissions, side_weight=2.5),
        "regression": replace(sloped, slopes=np.random.default_rng(1).normal(0, 0.3, sloped.slopes.shape)),
    }


@kernel
def exp_and_log(values, out):
    lanes.store(out, 0, lanes.exp(lanes.load(values, 0)))
    lanes.store(out, 1, lanes.log(lanes.load(values, 1)))


def test_lane_functions_match_numpy():
    values, out = (
        np.array([np.linspace(-50, 0, 16), np.geomspace(1e-20, 1e4, 16)], np.float32),
        np.empty((2, 16), np.float32),
    )
    exp_and_log(values, out)
    np.testing.assert_allclose(out, [np.exp(values[0]), np.log(values[1])], rtol=1e-5)


@pytest.mark.parametrize("name", variants())
def test_scores_match_the_formula(name):
    emissions = variants()[name]
    modes = (np.arange(len(X)) % emissions.modes).astype(np.int32)
    expected = tiny.log_densities(emissions, X, SIDE)[np.arange(len(X)), modes]
    np.testing.assert_allclose(emissions.scores(X, SIDE, modes), expected, rtol=2e-5, atol=2e-4)


@pytest.mark.parametrize("name", variants())
def test_statistics_match_numpy(name):
    e = variants()[name]
    frames, pdfs = np.tile(np.arange(len(X), dtype=np.int32), 2), (np.arange(2 * len(X), dtype=np.int32) % 3)
    shares = np.random.default_rng(2).uniform(0.1, 1, (len(frames), e.modes)).astype(np.float32)
    found = accumulate(e, X, SIDE, Occupancy(0.0, frames, pdfs, shares), Dynamics(np.zeros(0)))
    z = e.side_inputs(SIDE, len(X))[:, : 0 if e.slopes is None else 3]
    weights, moments = np.zeros(e.weights.shape), np.zeros(found.moments.shape)
    for t, pdf, share in zip(frames, pdfs, shares):
        own = np.flatnonzero(e.weight_pdfs == pdf)
        g = e.weight_gaussians[own]
        r = X[t] - e.means[g]
        left = r if e.slopes is None else r - z[t] @ e.slopes[e.slope_classes[g]]
        logs = np.log(e.weights[:, own]) - (left**2 / e.variances[g] + np.log(e.variances[g])).sum(axis=1) / 2
        posteriors = share[:, None] * scipy.special.softmax(logs, axis=1)
        weights[:, own] += posteriors
        moments[g] += posteriors.sum(axis=0)[:, None, None] * np.stack(
            [r * r, r, *(power * r for power in z[t])], axis=1
        )
    np.testing.assert_allclose(found.weights, weights, atol=1e-4)
    np.testing.assert_allclose(found.moments, moments, atol=0.03)
    assert found.log_likelihood == pytest.approx(
        (tiny.log_densities(e, X, SIDE)[frames, :, pdfs] * shares).sum(), rel=1e-5
    )


def test_adding_statistics_leaves_models_as_they_were():
    model = tiny.model(dims=5)
    occupancy = fixed_occupancy(np.zeros(len(X), np.int32))
    total, more = (accumulate(model.emissions, X, None, occupancy, Dynamics(np.ones(2))) for _ in range(2))
    total += more
    assert total.dynamics.transitions.tolist() == [2, 2]
    assert model.dynamics.mode_start.item() == model.dynamics.mode_switch.item() == 1


def test_weighted_scatters_match_numpy():
    x, weights = (np.random.default_rng(seed).normal(size=(700, 6)).astype(np.float32) for seed in (0, 1))
    np.testing.assert_allclose(weighted_scatters(x, weights), np.einsum("tc,ti,tj->cij", weights, x, x), atol=1e-3)


def test_the_marginal_density_is_the_integral():
    e, random = with_auxiliary(variants()["plain"], "both"), np.random.default_rng(3)
    side = np.stack([random.normal(0, 0.3, (1, e.pdfs)), random.uniform(0.1, 0.3, (1, e.pdfs))], axis=2)
    e = replace(e, slopes=random.normal(0, 0.6, e.slopes.shape), side_gaussians=side)
    grid, step = np.linspace(-4, 4, 801, retstep=True)
    for x, ours in zip(X[:5], e.marginalised().scores(X[:5])):
        joint = tiny.log_densities(e, np.tile(x, (len(grid), 1)), grid)[:, 0]
        np.testing.assert_allclose(ours, scipy.special.logsumexp(joint, axis=0) + np.log(step), atol=2e-3)


def test_a_model_survives_its_file(tmp_path):
    model = tiny.with_random_modes(tiny.model(dims=5))
    model = replace(model, speakers={"a b": np.eye(5, 6)}, extras={"x": np.ones(2)}, unadapted=variants()["regression"])
    model.save(tmp_path / "model.npz")
    again = Model.load(tmp_path / "model.npz")
    assert (again.lexicon.entries, again.inventory, again.parameters) == (
        model.lexicon.entries,
        model.inventory,
        model.parameters,
    )
    assert np.array_equal(again.speakers["a b"], np.eye(5, 6)) and again.extras["x"].tolist() == [1, 1]
    for part in ("emissions", "unadapted"):
        assert np.array_equal(getattr(again, part).scores(X, SIDE), getattr(model, part).scores(X, SIDE))
