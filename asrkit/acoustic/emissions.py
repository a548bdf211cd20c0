"""The one emission model of Gaussians. `network.py` has the other kind.

Diagonal Gaussians sit in codebooks, and a pdf is a weight vector over one codebook, per mode m:

    p(x, a | pdf, m) = p(a | pdf, m) ** side_weight * sum_i w[m, i] N(x; mean_i + B_i z(a), variance_i)

`a` is the frame's side value (a rate, a pitch) and z(a) its standardised powers. The regression B,
the density of `a` and modes beyond the first are each optional.
"""

import functools
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache, Scorer, score_all, score_cache, to_tiles
from asrkit.base.arrays import Array, offsets, owners, ranges

_SIDE_LIMIT = 4.0  # standard deviations; beyond it a cubic term would throw the means far off


@dataclass(frozen=True, eq=False)
class Emissions:
    means: Array
    """(gaussians, dims)"""
    variances: Array
    sizes: Array
    """(codebooks,) how many consecutive Gaussians each has."""
    codebooks: Array
    """(pdfs,)"""
    weights: Array
    """(modes, weights): each pdf's vector in turn."""

    side_centre: float = 0.0
    side_spread: float = 1.0
    slopes: Array | None = None
    """(classes, powers, dims)"""
    slope_classes: Array | None = None
    """(gaussians,)"""
    slope_dims: Array | None = None
    """(dims,) true where the mean may depend on the side value."""
    side_gaussians: Array | None = None
    """(modes, pdfs, 2) mean and variance of the standardised side value."""
    side_tying: Literal["mode", "pdf"] = "mode"
    side_weight: float = 1.0
    factors: Array | None = None
    """(gaussians, dims) f, where the covariance is diag(variance) + f f'."""

    @staticmethod
    def single(means: Array, variances: Array) -> "Emissions":
        """One Gaussian for each pdf."""
        count = len(means)
        return Emissions(means, variances, np.ones(count, np.int64), np.arange(count), np.ones((1, count)))

    @property
    def modes(self) -> int:
        return len(self.weights)

    @property
    def pdfs(self) -> int:
        return len(self.codebooks)

    @property
    def gaussians(self) -> int:
        return len(self.means)

    @property
    def powers(self) -> int:
        """Side inputs that a frame needs."""
        return int(self.side_gaussians is not None) if self.slopes is None else self.slopes.shape[1]

    @functools.cached_property
    def weight_pdfs(self) -> Array:
        """(weights,) the pdf that each weight belongs to."""
        return owners(self.sizes[self.codebooks])

    @functools.cached_property
    def weight_gaussians(self) -> Array:
        """(weights,) the Gaussian that each weight is for."""
        return ranges(offsets(self.sizes)[self.codebooks], self.sizes[self.codebooks])

    @functools.cached_property
    def means32(self) -> Array:
        return self.means.astype(np.float32)

    def side_inputs(self, values: Array | None, frames: int) -> Array:
        """(frames, powers) z(a)."""
        if not self.powers:
            return np.zeros((frames, 0), np.float32)
        if values is None:
            raise ValueError("this model reads a side stream, and none was given")
        standard = np.clip((values - self.side_centre) / self.side_spread, -_SIDE_LIMIT, _SIDE_LIMIT)
        return np.cumprod(np.tile(standard.astype(np.float32)[:, None], self.powers), axis=1)

    def scores(
        self, features: Array, side: Array | None = None, modes: Array | None = None, wanted: Array | None = None
    ) -> Array:
        """(frames, pdfs) log densities, in each frame's mode. Pdfs outside the mask `wanted` get a floor."""
        order = self.scorer.by_codebook
        scorer = self.scorer._replace(by_codebook=order if wanted is None else order[wanted[order]])
        out = np.empty((len(features), self.pdfs), np.float32)
        tiles = to_tiles(features, self.side_inputs(side, len(features)))
        score_all(scorer, tiles, np.zeros(len(features), np.int32) if modes is None else modes, out)
        return out

    def cache(self, features: Array, side: Array | None = None) -> ScoreCache:
        """Scores on demand, for a search that visits few pdfs."""
        return score_cache(self.scorer, features, self.side_inputs(side, len(features)))

    def marginalised(self) -> "Emissions":
        """The density of x alone, with a linearly regressed `a` integrated out exactly."""
        plain = replace(self, slopes=None, slope_classes=None, slope_dims=None, side_gaussians=None)
        if self.slopes is None and self.modes == 1:
            return plain
        shared = len(self.weight_gaussians) > len(self.means) and self.side_tying == "pdf"
        if self.slopes is None or self.powers > 1 or self.side_gaussians is None or self.modes > 1 or shared:
            raise ValueError("only a linear regression on a Gaussian side value has a closed marginal")
        side = np.empty((len(self.means), 2))
        side[self.weight_gaussians] = self.side_gaussians[0, self.weight_pdfs]
        side_mean, side_variance = np.hsplit(side, 2)
        slopes = self.slopes[self.slope_classes, 0]
        return replace(plain, means=self.means + slopes * side_mean, factors=slopes * np.sqrt(side_variance))

    @property
    def parameters(self) -> int:
        """Free parameters."""
        distinct_modes = 1 if (self.weights == self.weights[0]).all() else self.modes
        count = 2 * self.means.size + distinct_modes * (self.weights.shape[1] - self.pdfs)
        if self.slopes is not None:
            count += int(self.slopes[:, :, self.slope_dims].size)
        if self.side_gaussians is not None:
            count += 2 * self.modes * (self.pdfs if self.side_tying == "pdf" else 1)
        return count + (0 if self.factors is None else int(np.count_nonzero(self.factors)))

    @functools.cached_property
    def scorer(self) -> Scorer:
        variances = self.variances.astype(np.float32)
        dims, scales = variances.shape[1], 1 / np.sqrt(2 * variances)
        constants = np.log(scales).sum(axis=1, dtype=np.float64) - dims * np.log(np.pi) / 2
        slopes, factors, side = np.zeros((0, 0, dims)), np.zeros((0, dims)), np.zeros((0, 0, 3))
        if self.slopes is not None:
            slopes = self.slopes[self.slope_classes] * scales[:, None]
        if self.factors is not None:  # by the Sherman-Morrison formula and the determinant lemma
            stretch = 1 + (self.factors**2 / variances).sum(axis=1)
            factors = self.factors / np.sqrt(variances * stretch[:, None])
            constants -= np.log(stretch) / 2
        if self.side_gaussians is not None:
            mean, variance = np.moveaxis(self.side_gaussians, 2, 0)
            scale = np.sqrt(self.side_weight / (2 * variance))
            side = np.stack([scale, mean * scale, -self.side_weight / 2 * np.log(2 * np.pi * variance)], 2)
        return Scorer(
            first=offsets(self.sizes)[self.codebooks],
            first_weight=offsets(self.sizes[self.codebooks]),
            weights=_floats(self.weights),
            scales=_floats(scales),
            shifts=_floats(self.means * scales),
            constants=_floats(constants),
            slopes=_floats(slopes),
            factors=_floats(factors),
            side=_floats(side),
            by_codebook=np.argsort(self.codebooks, kind="stable"),
            largest=int(self.sizes.max()),
        )


def _floats(array: Array) -> Array:
    return np.ascontiguousarray(array, np.float32)
