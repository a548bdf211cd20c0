"""The kernels that score Gaussians, sixteen frames at a time.

A *tile* is sixteen frames turned on their side: one row for each feature, then one for each side
input. Alignment and the accumulators score one tile, through `_score_codebook`. The decoder wants every
pdf at every frame, so `score_all` takes four tiles at once.
"""

from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import in_place, step
from asrkit.base.kernels.lanes import LANES, Lanes, empty_rows, exp, load, log, maximum, prefetch, splat, store

SIDE_SCALE, SIDE_SHIFT, SIDE_CONSTANT = range(3)
"""The last axis of `Scorer.side`."""
_TILES_AT_ONCE = 4  # that a Gaussian scores each time it is loaded
_PDFS_AT_ONCE = 64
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
    tiles = empty_rows(-(-len(features) // LANES), features.shape[1] + side.shape[1])
    _turn(np.ascontiguousarray(features, np.float32), np.ascontiguousarray(side, np.float32), tiles)
    return tiles


@in_place
def _turn(features: Array, side: Array, tiles: Array) -> None:
    for frame in range(len(tiles) * LANES):  # the last frame also fills the spare lanes
        _put_frame(features, side, min(frame, len(features) - 1), tiles[frame // LANES], frame % LANES)


@step
def _put_frame(features: Array, side: Array, frame: int, tile: Array, lane: int) -> None:
    dims = features.shape[1]
    for d in range(dims):
        tile[d, lane] = features[frame, d]
    for k in range(side.shape[1]):
        tile[dims + k, lane] = side[frame, k]


def score_cache(scorer: Scorer, features: Array, side: Array) -> ScoreCache:
    tiles = to_tiles(features, side)
    places = np.zeros((len(tiles), len(scorer.first)), np.int32)
    scores = empty_rows((min(places.size, _MOST_CACHED) + 1) * len(scorer.weights) + 1)
    return ScoreCache(scorer, len(features), tiles, places, scores, np.ones(1, np.int64), empty_rows(scorer.largest))


@step
def _two_distances(scales: Array, shifts: Array, a: int, b: int, tile: Array) -> tuple[Lanes, Lanes]:
    """From the Gaussians `a` and `b`. With four sums, no multiply-add waits for the one before."""
    dims = scales.shape[1]
    a_scales, a_shifts, b_scales, b_shifts = scales[a], shifts[a], scales[b], shifts[b]
    a_even = a_odd = b_even = b_odd = splat(0.0)
    for half in range(dims // 2):
        even, odd = np.uint64(2 * half), np.uint64(2 * half + 1)
        r = load(tile, even) * a_scales[even] - a_shifts[even]
        a_even += r * r
        r = load(tile, even) * b_scales[even] - b_shifts[even]
        b_even += r * r
        r = load(tile, odd) * a_scales[odd] - a_shifts[odd]
        a_odd += r * r
        r = load(tile, odd) * b_scales[odd] - b_shifts[odd]
        b_odd += r * r
    if dims % 2:
        r = load(tile, dims - 1) * a_scales[-1] - a_shifts[-1]
        a_even += r * r
        r = load(tile, dims - 1) * b_scales[-1] - b_shifts[-1]
        b_even += r * r
    return a_even + a_odd, b_even + b_odd


@step
def _general_distance(g: Scorer, gaussian: int, tile: Array) -> Lanes:
    """With a regression on the side inputs, or a rank-one term."""
    dims = g.scales.shape[1]
    squares = along_factor = splat(0.0)
    for d in range(dims):
        r = load(tile, d) * g.scales[gaussian, d] - g.shifts[gaussian, d]
        for k in range(g.slopes.shape[1]):
            r -= load(tile, dims + k) * g.slopes[gaussian, k, d]
        squares += r * r
        if len(g.factors):
            along_factor += r * g.factors[gaussian, d]
    return squares - along_factor * along_factor


@step
def _is_plain(g: Scorer) -> bool:
    return len(g.slopes) == 0 and len(g.factors) == 0


@step
def _score_codebook(g: Scorer, pdf: int, tile: Array, work: Array) -> Lanes:
    """Return the best log density in the pdf's codebook; leave each density over it in `work`."""
    first, size = g.first[pdf], g.first_weight[pdf + 1] - g.first_weight[pdf]
    if not _is_plain(g):
        for i in range(size):
            store(work, i, g.constants[first + i] - _general_distance(g, first + i, tile))
    else:
        for i in range(0, size, 2):
            j = min(i + 1, size - 1)
            to_i, to_j = _two_distances(g.scales, g.shifts, first + i, first + j, tile)
            store(work, i, g.constants[first + i] - to_i)
            store(work, j, g.constants[first + j] - to_j)
    return _relative_to_best(work, size)


@step
def _score_codebook_in_four_tiles(g: Scorer, pdf: int, tiles: Array, work: Array, best: Array) -> None:
    """`_score_codebook` for plain Gaussians, each of which is loaded once for all four `tiles`."""
    first, size = g.first[pdf], g.first_weight[pdf + 1] - g.first_weight[pdf]
    for i in range(size):
        gaussian = np.uint32(first + i)
        scales, shifts = g.scales[gaussian], g.shifts[gaussian]
        a = b = c = d = splat(g.constants[gaussian])
        for dim in range(len(scales)):
            scale, shift = splat(scales[dim]), splat(shifts[dim])
            a -= _square(load(tiles[0], dim) * scale - shift)
            b -= _square(load(tiles[1], dim) * scale - shift)
            c -= _square(load(tiles[2], dim) * scale - shift)
            d -= _square(load(tiles[3], dim) * scale - shift)
        store(work[0], i, a)
        store(work[1], i, b)
        store(work[2], i, c)
        store(work[3], i, d)
    for at in range(_TILES_AT_ONCE):
        store(best, at, _relative_to_best(work[at], size))


@step
def _square(x: Lanes) -> Lanes:
    return x * x


@step
def _relative_to_best(work: Array, size: int) -> Lanes:
    """Turn the log densities in `work` into densities over the best one, whose logarithm is returned."""
    best = splat(-1e30)
    for i in range(size):
        best = maximum(best, load(work, i))
    for i in range(size):
        store(work, i, exp(load(work, i) - best))
    return best


@step
def _mixture(g: Scorer, pdf: int, mode: int, work: Array) -> Lanes:
    first, total = g.first_weight[pdf], splat(1e-30)
    for i in range(g.first_weight[pdf + 1] - first):
        total += load(work, i) * g.weights[mode, first + i]
    return total


@step
def _log_density(g: Scorer, pdf: int, mode: int, tile: Array, work: Array, best: Lanes) -> Lanes:
    score = best + log(_mixture(g, pdf, mode, work))
    if len(g.side):
        side = g.side[mode, pdf]
        r = load(tile, g.scales.shape[1]) * side[SIDE_SCALE] - side[SIDE_SHIFT]
        score += side[SIDE_CONSTANT] - r * r
    return score


@step
def score_place(cache: ScoreCache, frame: int, pdf: int) -> int:
    """The row of `cache.scores` for mode 0; the frame's column is `frame % LANES`."""
    block = frame // LANES
    if cache.places[block, pdf] == 0:
        g, modes = cache.scorer, len(cache.scorer.weights)
        if cache.used[0] + modes > len(cache.scores):
            _forget(cache.places)
            cache.used[0] = 1
        place, tile = cache.used[0], cache.tiles[block]
        best = _score_codebook(g, pdf, tile, cache.work)
        for mode in range(modes):
            store(cache.scores, place + mode, _log_density(g, pdf, mode, tile, cache.work, best))
        cache.places[block, pdf] = place
        cache.used[0] += modes
    return cache.places[block, pdf]


@step
def _forget(places: Array) -> None:
    for block in range(len(places)):
        for pdf in range(places.shape[1]):
            places[block, pdf] = 0


def score_all(g: Scorer, tiles: Array, modes: Array, out: Array) -> None:
    """Fill `out` (frames, pdfs) with log densities, in each frame's mode, for the pdfs in `g.by_codebook`."""
    is_scored = np.zeros(out.shape[1], bool)
    is_scored[g.by_codebook] = True
    out[:, ~is_scored] = _UNSCORED
    padded = empty_rows(len(tiles) + -len(tiles) % _TILES_AT_ONCE, tiles.shape[1])
    padded[: len(tiles)], padded[len(tiles) :] = tiles, 0
    work, best = empty_rows(_TILES_AT_ONCE, g.largest), empty_rows(_TILES_AT_ONCE)
    _score_all(g, padded, modes, work, best, empty_rows(_TILES_AT_ONCE, len(g.weights), _PDFS_AT_ONCE), out)


@in_place
def _score_all(g: Scorer, tiles: Array, modes: Array, work: Array, best: Array, scores: Array, out: Array) -> None:
    """A few pdfs go through all frames while their Gaussians are in the processor's cache."""
    for first_pdf in range(0, len(g.by_codebook), _PDFS_AT_ONCE):
        pdfs = g.by_codebook[first_pdf : first_pdf + _PDFS_AT_ONCE]
        for block in range(0, len(tiles), _TILES_AT_ONCE):
            _score_pdfs(g, pdfs, tiles[block : block + _TILES_AT_ONCE], work, best, scores)
            for at in range(_TILES_AT_ONCE):
                _turn_back(scores[at], pdfs, modes, (block + at) * LANES, out)


@step
def _score_pdfs(g: Scorer, pdfs: Array, tiles: Array, work: Array, best: Array, scores: Array) -> None:
    """Fill `scores` (tiles, modes, pdfs, LANES)."""
    scored = -1  # the codebook whose densities are in `work`
    for place in range(len(pdfs)):
        pdf = pdfs[place]
        if g.first[pdf] != scored and _is_plain(g):
            _score_codebook_in_four_tiles(g, pdf, tiles, work, best)
        elif g.first[pdf] != scored:
            for at in range(_TILES_AT_ONCE):
                store(best, at, _score_codebook(g, pdf, tiles[at], work[at]))
        scored = g.first[pdf]
        for mode in range(len(g.weights)):
            for at in range(_TILES_AT_ONCE):
                store(scores[at, mode], place, _log_density(g, pdf, mode, tiles[at], work[at], load(best, at)))


@step
def _turn_back(scores: Array, pdfs: Array, modes: Array, first_frame: int, out: Array) -> None:
    """Copy the scores (modes, pdfs, LANES) of one block to its frames' rows."""
    for frame in range(first_frame, min(first_frame + LANES, len(out))):
        source, target = scores[modes[frame], :, frame - first_frame], out[frame]
        for at in range(len(pdfs)):
            target[np.uint32(pdfs[at])] = source[at]


class _Tile(NamedTuple):
    """Up to sixteen frames that one pdf occupies."""

    features: Array
    shares: Array
    """(modes, LANES) how much of each frame the pdf has."""
    work: Array
    posteriors: Array
    """(largest, LANES)"""
    spare: Array
    """(1, LANES)"""


def posteriors(
    g: Scorer, features: Array, side: Array, starts: Array, frames: Array, shares: Array, counts: Array
) -> tuple[Array, Array, float]:
    """Share out among Gaussians the frames that pdfs occupy.

    Pdf p occupies `frames[starts[p]:starts[p + 1]]` by `shares` (occupations, modes). Adds to
    `counts` (modes, weights). Returns rows of (frame, Gaussian), their posteriors, and the
    expected log density.
    """
    rows = features.shape[1] + side.shape[1], len(g.weights), g.largest, g.largest, 1
    tile = _Tile(*map(empty_rows, rows))
    tile.features[:] = tile.shares[:] = 0
    room = int(np.diff(starts) @ np.diff(g.first_weight)) + 1
    pairs, values = np.empty((2, room), np.int32), np.empty(room, np.float32)
    features = np.ascontiguousarray(features, np.float32)
    used, total = _share_out(g, features, side, starts, frames, shares, counts, tile, pairs[0], pairs[1], values)
    return pairs.T[:used], values[:used], total


@in_place
def _share_out(
    g: Scorer,
    features: Array,
    side: Array,
    starts: Array,
    frames: Array,
    shares: Array,
    counts: Array,
    tile: _Tile,
    found_frames: Array,
    found_gaussians: Array,
    found_shares: Array,
) -> tuple[int, float]:
    used, total = 0, 0.0
    for pdf in range(len(g.first)):
        for at in range(starts[pdf], starts[pdf + 1], LANES):
            count = min(LANES, starts[pdf + 1] - at)
            for lane in range(count):
                prefetch_row(features, frames[min(at + lane + LANES, len(frames) - 1)])
                _put_frame(features, side, frames[at + lane], tile.features, lane)
                for mode in range(len(g.weights)):
                    tile.shares[mode, lane] = shares[at + lane, mode]
            total += _tile_posteriors(g, pdf, tile, count, counts)
            tile_frames = frames[at : at + count]
            for i in range(g.first_weight[pdf + 1] - g.first_weight[pdf]):
                gaussian, of_gaussian = g.first[pdf] + i, tile.posteriors[i]
                for lane in range(count):
                    share, row = of_gaussian[lane], np.uint64(used)
                    found_frames[row], found_gaussians[row], found_shares[row] = tile_frames[lane], gaussian, share
                    used += share > _LEAST_POSTERIOR
    return used, total


@step
def prefetch_row(features: Array, frame: int) -> None:
    dims = features.shape[1]
    for d in range(0, dims + LANES - 1, LANES):
        prefetch(features, frame * dims + d)


@step
def _tile_posteriors(g: Scorer, pdf: int, tile: _Tile, count: int, counts: Array) -> float:
    """Fill `tile.posteriors`, and add them to `counts`. Returns the expected log density of `count` frames."""
    first, total = g.first_weight[pdf], 0.0
    best = _score_codebook(g, pdf, tile.features, tile.work)
    for mode in range(len(g.weights)):
        share = load(tile.shares, mode)
        total += _sum(share * _log_density(g, pdf, mode, tile.features, tile.work, best), count, tile.spare)
        scale = share / _mixture(g, pdf, mode, tile.work)
        for i in range(g.first_weight[pdf + 1] - first):
            posterior = load(tile.work, i) * scale * g.weights[mode, first + i]
            store(tile.posteriors, i, posterior + load(tile.posteriors, i) if mode else posterior)
            counts[mode, first + i] += _sum(posterior, count, tile.spare)
    return total


@step
def _sum(lanes: Lanes, count: int, row: Array) -> float:
    """Of the first `count` lanes."""
    store(row, 0, lanes)
    total = np.float32(0)
    for lane in range(LANES):
        total += row[0, lane] if lane < count else np.float32(0)
    return float(total)
