"""Linear feature transforms: LDA, MLLT and fMLLR.

MLLT and fMLLR both maximise, over the rows w_d of a transform whose square part is A,

    frames * log |det A| + sum_d (w_d . k_d - w_d G_d w_d / 2)

and differ only in their statistics G and k. One row at a time has a closed form.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.base.kernels.in_place import in_place, step
from asrkit.corpus.columns import FEATURES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.frontend.extraction import Transforms, features
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.search.alignment import LABEL_PDF
from asrkit.search.columns import LABELS
from asrkit.training.statistics import Posteriors, fixed_occupancy, gaussian_posteriors

_SWEEPS = 40
_BLOCK = 256
LEAST_SPEAKER_FRAMES = 500  # a full transform has some 1,600 parameters; five seconds can carry them


@dataclass(frozen=True)
class TransformStatistics:
    frames: float
    quadratic: Array
    """(dims, inputs, inputs) G"""
    linear: Array
    """(dims, inputs) k"""

    def __add__(self, other: "TransformStatistics") -> "TransformStatistics":
        return TransformStatistics(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))

    def objective(self, transform: Array) -> float:
        quadratic = np.einsum("di,dij,dj->", transform, self.quadratic, transform)
        log_det = np.linalg.slogdet(transform[:, : len(transform)])[1]
        return float(self.frames * log_det + (transform * self.linear).sum() - quadratic / 2)

    def solve(self) -> Array:
        """The best transform, from the identity."""
        dims, inputs = self.linear.shape
        ridge = 1e-8 * np.trace(self.quadratic, axis1=1, axis2=2)[:, None, None] / inputs * np.eye(inputs)
        transform = np.eye(dims, inputs)
        _sweep(
            transform,
            np.eye(dims),
            np.linalg.inv(self.quadratic + ridge),
            self.linear,
            float(self.frames),
            np.empty((4, inputs)),
        )
        return transform


@in_place
def _sweep(transform: Array, inverse: Array, inverses: Array, linear: Array, frames: float, spare: Array) -> None:
    """Improve each row in turn. `inverse` follows the square part, and `inverses` are those of G."""
    dims = len(transform)
    cofactors, change, row = spare[0][:dims], spare[1][:dims], spare[2]
    for turn in range(_SWEEPS * dims):
        d = turn % dims
        for i in range(dims):
            cofactors[i], change[i] = inverse[i, d], 0.0
        _best_row(inverses[d], linear[d], cofactors, frames, spare[3], row)
        for i in range(dims):  # the Sherman-Morrison formula, for a change to one row
            _add_multiple(change, row[i] - transform[d, i], inverse[i])
        for i in range(dims):
            _add_multiple(inverse[i], -cofactors[i] / (1 + change[d]), change)
        for i in range(len(row)):
            transform[d, i] = row[i]


@step
def _best_row(inverse_g: Array, k: Array, cofactors: Array, frames: float, towards: Array, row: Array) -> None:
    """row = (scale * cofactors + k) / G, where the scale is the better root of a quadratic."""
    for i in range(len(row)):
        row[i], towards[i] = _dot(inverse_g[i], k), _dot(inverse_g[i], cofactors)
    a, b = _dot(towards, cofactors), _dot(row, cofactors)
    scale = (math.copysign(math.sqrt(b * b + 4 * a * frames), b) - b) / (2 * a)
    _add_multiple(row, scale, towards)


@step
def _add_multiple(total: Array, factor: float, part: Array) -> None:
    for i in range(len(total)):
        total[i] += factor * part[i]


@step
def _dot(longer: Array, shorter: Array) -> float:
    total = 0.0
    for i in range(len(shorter)):
        total += longer[i] * shorter[i]
    return total


def weighted_scatters(x: Array, weights: Array) -> Array:
    """(columns of weights, dims, dims): the sum over t of weights[t, c] x_t x_t'."""
    rows, columns = np.tril_indices(x.shape[1])
    products = np.empty((_BLOCK, len(rows)), np.float32)
    triangles = np.zeros((weights.shape[1], len(rows)))
    for at in range(0, len(x), _BLOCK):
        block = x[at : at + _BLOCK]
        _lower_products(block, products)
        triangles += weights[at : at + _BLOCK].T @ products[: len(block)]
    scatters = np.empty((len(triangles), x.shape[1], x.shape[1]))
    scatters[:, rows, columns] = scatters[:, columns, rows] = triangles
    return scatters


@in_place
def _lower_products(x: Array, out: Array) -> None:
    for t in range(len(x)):
        for i in range(x.shape[1]):
            row, value = out[t, i * (i + 1) // 2 :], x[t, i]
            for j in range(i + 1):
                row[j] = value * x[t, j]


def _speech_pdfs(shard: Shard, model: Model) -> Array:
    """Each frame's pdf, with -1 for pauses: how quiet a room is says nothing about its speaker."""
    pauses = [pdf for state in range(model.inventory.tables.size[0]) for pdf in model.tree.leaves(0, state)]
    pdfs = shard.joined(LABELS)[:, LABEL_PDF]
    return np.where(np.isin(pdfs, pauses), -1, pdfs)


def _posteriors(model: Model, x: Array, pdfs: Array) -> Posteriors:
    return gaussian_posteriors(model.emissions, x, np.zeros((len(x), 0), np.float32), fixed_occupancy(pdfs))[0]


def estimate_lda(data: Dataset, model: Model, spliced: FeaturePipeline, dims: int) -> Array:
    """The projection that best separates the pdfs in `labels`, with unit variance within them."""
    import scipy.linalg

    table = data.sum(_lda_statistics, model, spliced)
    size = table.shape[1] - 1
    scatter, classes = table[:size, 1:], table[size:][table[size:, 0] > 0]
    counts, sums = classes[:, :1], classes[:, 1:]
    explained, total = sums.T @ (sums / counts), sums.sum(axis=0)
    between = explained - np.outer(total, total) / counts.sum()
    within = (scatter - explained) / counts.sum()
    vectors = scipy.linalg.eigh(between / counts.sum(), within + 1e-7 * np.diag(np.diag(within)))[1]
    return np.ascontiguousarray(vectors[:, ::-1][:, :dims].T)


def _lda_statistics(shard: Shard, model: Model, spliced: FeaturePipeline) -> Array:
    """The scatter matrix above each pdf's count and sum, in one table so that shards add up."""
    import scipy.sparse

    pdfs = _speech_pdfs(shard, model)
    x, pdfs = np.concatenate(features(shard, spliced))[pdfs >= 0], pdfs[pdfs >= 0]
    count = model.emissions.pdfs
    members = scipy.sparse.csr_array((np.ones(len(x), np.float32), (pdfs, np.arange(len(x)))), (count, len(x)))
    scatter = sum((part.T @ part).astype(np.float64) for part in np.array_split(x, len(x) // 4096 + 1))
    return np.block([[np.zeros((x.shape[1], 1)), scatter], [members.sum(axis=1)[:, None], members @ x]])


def mllt_statistics(shard: Shard, model: Model, stride: int = 1) -> TransformStatistics:
    """From every `stride`th frame."""
    x, emissions = np.ascontiguousarray(shard.joined(FEATURES)[::stride]), model.emissions
    found = _posteriors(model, x, _speech_pdfs(shard, model)[::stride])
    residuals = x[found.frames] - emissions.means32[found.gaussians]
    weights = (found.shares[:, None] / emissions.variances[found.gaussians]).astype(np.float32)
    zeros = np.zeros((x.shape[1], x.shape[1]))
    return TransformStatistics(float(found.shares.sum()), weighted_scatters(residuals, weights), zeros)


def rotated(model: Model, rotation: Array) -> Model:
    """The model for features that `rotation` has been applied to."""
    pipeline = replace(model.pipeline, projection=rotation @ model.pipeline.projection)
    return replace(
        model, pipeline=pipeline, emissions=replace(model.emissions, means=model.emissions.means @ rotation.T)
    )


def fmllr_statistics(shard: Shard, model: Model) -> dict[str, TransformStatistics]:
    """For each speaker of the shard, from `features` and `labels`."""
    import scipy.sparse

    x, emissions, pdfs = shard.joined(FEATURES), model.emissions, _speech_pdfs(shard, model)
    found = _posteriors(model, x, pdfs)
    shares = scipy.sparse.coo_array((found.shares, (found.frames, found.gaussians)), (len(x), len(emissions.means)))
    terms = np.hstack([emissions.means, np.ones_like(emissions.means)]) / np.tile(emissions.variances, 2)
    pulls, precisions = np.hsplit(shares @ terms.astype(np.float32), 2)
    edges = offsets(list(map(len, shard[FEATURES])))
    frames = defaultdict(list)
    for utterance, start, stop in zip(shard.utterances, edges, edges[1:]):
        frames[utterance.speaker].append(start + np.flatnonzero(pdfs[start:stop] >= 0))
    statistics = {}
    for speaker, parts in frames.items():
        rows = np.concatenate(parts)
        inputs = np.column_stack([x[rows], np.ones(len(rows), np.float32)])
        linear = (pulls[rows].T @ inputs).astype(np.float64)
        statistics[speaker] = TransformStatistics(len(rows), weighted_scatters(inputs, precisions[rows]), linear)
    return statistics


def estimate_fmllr(data: Dataset, model: Model, current: Transforms) -> dict[str, Array]:
    """Each speaker's transform, where `features` were made with the `current` ones.

    A speaker is solved as soon as their last shard is in. With too little speech, nothing changes.
    """
    last_shard = {utterance.speaker: at for at, group in enumerate(data.groups) for utterance in group}
    open_: dict[str, TransformStatistics] = {}
    transforms = dict(current)
    for at, part in enumerate(data.map(fmllr_statistics, model)):
        for speaker, statistics in part.items():
            open_[speaker] = open_[speaker] + statistics if speaker in open_ else statistics
            if last_shard[speaker] == at and (whole := open_.pop(speaker)).frames >= LEAST_SPEAKER_FRAMES:
                change = whole.solve()
                before = np.eye(change.shape[1])
                before[:-1] = current.get(speaker, before[:-1])
                transforms[speaker] = (change @ before).astype(np.float32)
    return transforms
