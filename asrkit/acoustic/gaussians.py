"""The kernels that score Gaussians, sixteen frames at a time.

A *tile* is sixteen frames turned on their side: one row for each feature, then one for each side
input. Every search and every accumulator scores through `_score_codebook`.
"""

from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.compiled import grown, inner, kernel
from asrkit.base.lanes import LANES, Lanes, exp, load, log, maximum, splat, store

_LEAST_POSTERIOR = 1e-4  # smaller shares of a frame cost as much to accumulate and change nothing
_UNSCORED = -1e4
_MOST_CACHED = 1 << 20  # blocks of scores; an hour-long recording empties the cache a few times


class Scorer(NamedTuple):
    """Emissions as kernels read them. An option that is off has no rows."""

    first: Array
    """(pdfs,) the first Gaussian of the pdf's codebook."""
    first_weight: Array
    """(pdfs + 1,)"""
    weights: Array
    """(modes, weights)"""
    scales: Array
    """(gaussians, dims) 1 / sqrt(2 variance)."""
    shifts: Array
    """(gaussians, dims) mean * scale."""
    constants: Array
    slopes: Array
    """(gaussians, inputs, dims) regression slope * scale."""
    factors: Array
    """(gaussians, dims) u, where a rank-one term lowers the distance r.r by (u.r) ** 2."""
    side: Array
    """(modes, pdfs, 3) scale, shift and constant of the side value's Gaussian."""
    by_codebook: Array
    """(pdfs,) an order in which pdfs that share a codebook are neighbours."""
    largest: int
    """Gaussians in the largest codebook."""


class ScoreCache(NamedTuple):
    """One utterance's scores, computed when a search first needs them and kept for the next search."""

    scorer: Scorer
    frames: int
    tiles: Array
    """(blocks, rows, LANES)"""
    places: Array
    """(blocks, pdfs) where in `scores` the first mode lies, or 0."""
    scores: Array
    """(places, LANES)"""
    used: Array
    work: Array


def to_tiles(features: Array, side: Array) -> Array:
    frames, dims = features.shape
    padded = np.zeros((-(-frames // LANES) * LANES, dims + side.shape[1]), np.float32)
    padded[:frames, :dims], padded[:frames, dims:] = features, side
    return np.ascontiguousarray(padded.reshape(-1, LANES, padded.shape[1]).transpose(0, 2, 1))


def score_cache(scorer: Scorer, features: Array, side: Array) -> ScoreCache:
    tiles = to_tiles(features, side)
    places = np.zeros((len(tiles), len(scorer.first)), np.int32)
    scores = np.empty(((min(places.size, _MOST_CACHED) + 1) * len(scorer.weights) + 1, LANES), np.float32)
    work = np.empty((scorer.largest, LANES), np.float32)
    return ScoreCache(scorer, len(features), tiles, places, scores, np.ones(1, np.int64), work)


@inner
def _distance(g: Scorer, n: int, tile: Array) -> Lanes:
    dims = g.scales.shape[1]
    scales, shifts = g.scales[n], g.shifts[n]
    total, other = splat(0.0), splat(0.0)
    if len(g.slopes) or len(g.factors):
        for d in range(dims):
            r = load(tile, d) * scales[d] - shifts[d]
            for k in range(g.slopes.shape[1]):
                r -= load(tile, dims + k) * g.slopes[n, k, d]
            total += r * r
            if len(g.factors):
                other += r * g.factors[n, d]
        return total - other * other
    for half in range(dims // 2):  # two sums, so that no multiply-add waits for the one before
        r = load(tile, 2 * half) * scales[2 * half] - shifts[2 * half]
        s = load(tile, 2 * half + 1) * scales[2 * half + 1] - shifts[2 * half + 1]
        total += r * r
        other += s * s
    if dims % 2:
        r = load(tile, dims - 1) * scales[dims - 1] - shifts[dims - 1]
        total += r * r
    return total + other


@inner
def _score_codebook(g: Scorer, pdf: int, tile: Array, work: Array) -> Lanes:
    """Return the best log density in the pdf's codebook; leave each density over it in `work`."""
    size, best = g.first_weight[pdf + 1] - g.first_weight[pdf], splat(-1e30)
    for i in range(size):
        score = g.constants[g.first[pdf] + i] - _distance(g, g.first[pdf] + i, tile)
        store(work, i, score)
        best = maximum(best, score)
    for i in range(size):
        store(work, i, exp(load(work, i) - best))
    return best


@inner
def _mixture(g: Scorer, pdf: int, mode: int, work: Array) -> Lanes:
    weights, total = g.weights[mode, g.first_weight[pdf] : g.first_weight[pdf + 1]], splat(1e-30)
    for i in range(len(weights)):
        total += load(work, i) * weights[i]
    return total


@inner
def _log_density(g: Scorer, pdf: int, mode: int, tile: Array, work: Array, best: Lanes) -> Lanes:
    score = best + log(_mixture(g, pdf, mode, work))
    if len(g.side):
        r = load(tile, g.scales.shape[1]) * g.side[mode, pdf, 0] - g.side[mode, pdf, 1]
        score += g.side[mode, pdf, 2] - r * r
    return score


@kernel
def _fill(cache: ScoreCache, block: int, pdf: int) -> None:
    g, modes = cache.scorer, len(cache.scorer.weights)
    if cache.used[0] + modes > len(cache.scores):
        cache.places[:] = 0
        cache.used[0] = 1
    place, tile = cache.used[0], cache.tiles[block]
    best = _score_codebook(g, pdf, tile, cache.work)
    for mode in range(modes):
        store(cache.scores, place + mode, _log_density(g, pdf, mode, tile, cache.work, best))
    cache.places[block, pdf] = place
    cache.used[0] += modes


@inner
def score_place(cache: ScoreCache, frame: int, pdf: int) -> int:
    """The row of `cache.scores` for mode 0; the frame's column is `frame % LANES`."""
    if cache.places[frame // LANES, pdf] == 0:
        _fill(cache, frame // LANES, pdf)
    return cache.places[frame // LANES, pdf]


@kernel
def score_all(g: Scorer, tiles: Array, modes: Array, out: Array) -> None:
    """Fill `out` (frames, pdfs) with log densities, in each frame's mode, for the pdfs in `g.by_codebook`."""
    pdfs = len(g.first)
    work = np.empty((g.largest, LANES), np.float32)
    scores = np.full((len(g.weights) * pdfs, LANES), _UNSCORED, np.float32)
    for block in range(len(tiles)):
        tile, best, scored = tiles[block], splat(0.0), -1
        for pdf in g.by_codebook:
            if g.first[pdf] != scored:
                best, scored = _score_codebook(g, pdf, tile, work), g.first[pdf]
            for mode in range(len(g.weights)):
                store(scores, mode * pdfs + pdf, _log_density(g, pdf, mode, tile, work, best))
        for t in range(block * LANES, min((block + 1) * LANES, len(out))):
            column, row = scores[modes[t] * pdfs :, t % LANES], out[t]
            for pdf in range(pdfs):
                row[pdf] = column[pdf]


@kernel
def posteriors(
    g: Scorer, features: Array, side: Array, starts: Array, frames: Array, shares: Array, counts: Array
) -> tuple[Array, Array, float]:
    """Share out among Gaussians the frames that pdfs occupy.

    Pdf p occupies `frames[starts[p]:starts[p + 1]]` by `shares` (occupations, modes). Adds to
    `counts` (modes, weights). Returns rows of (frame, Gaussian), their posteriors, and the
    expected log density.
    """
    dims, modes = features.shape[1], len(g.weights)
    tile = np.zeros((dims + side.shape[1], LANES), np.float32)
    work, sums = np.empty((g.largest, LANES), np.float32), np.empty((g.largest, LANES), np.float32)
    share, row = np.zeros((modes, LANES), np.float32), np.empty((1, LANES), np.float32)
    pairs, values = np.empty((4 * len(frames), 2), np.int32), np.empty(4 * len(frames), np.float32)
    used, total = 0, 0.0
    for pdf in range(len(g.first)):
        first, size = g.first_weight[pdf], g.first_weight[pdf + 1] - g.first_weight[pdf]
        needed = used + (starts[pdf + 1] - starts[pdf]) * size + 1
        pairs, values = grown(pairs, needed), grown(values, needed)
        for at in range(starts[pdf], starts[pdf + 1], LANES):
            count = min(LANES, starts[pdf + 1] - at)
            for lane in range(count):
                t = frames[at + lane]
                for d in range(dims):
                    tile[d, lane] = features[t, d]
                for k in range(side.shape[1]):
                    tile[dims + k, lane] = side[t, k]
                for mode in range(modes):
                    share[mode, lane] = shares[at + lane, mode]
            best = _score_codebook(g, pdf, tile, work)
            for mode in range(modes):
                store(row, 0, load(share, mode) * _log_density(g, pdf, mode, tile, work, best))
                total += _sum(row, count)
                scale = load(share, mode) / _mixture(g, pdf, mode, work)
                for i in range(size):
                    posterior = load(work, i) * scale * g.weights[mode, first + i]
                    store(sums, i, posterior + load(sums, i) if mode else posterior)
                    store(row, 0, posterior)
                    counts[mode, first + i] += _sum(row, count)
            for i in range(size):
                for lane in range(count):
                    pairs[used, 0], pairs[used, 1] = frames[at + lane], g.first[pdf] + i
                    values[used] = sums[i, lane]
                    used += sums[i, lane] > _LEAST_POSTERIOR
    return pairs[:used], values[:used], total


@inner
def _sum(row: Array, count: int) -> float:
    total = np.float32(0)
    for lane in range(LANES):
        total += row[0, lane] if lane < count else np.float32(0)
    return float(total)
