"""Genones (Digalakis, Monaco and Murveit): codebooks shared by states that use the same Gaussians.

All contexts of a phone's state first share one codebook. Those whose mixture weights are alike are
then merged, bottom-up, and each cluster takes the Gaussians that it uses most as its own codebook.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets, split
from asrkit.corpus.dataset import Dataset
from asrkit.training.reestimation import Schedule, reestimate
from asrkit.training.statistics import viterbi_statistics

_PHONE_CODEBOOK = 32  # Gaussians, enough for their weights to tell a phone's contexts apart
_PHONE_ITERATIONS = 9
_LEAST_SEED_FRAMES = 10.0


class _Merge(NamedTuple):
    loss: float
    kept: int
    dropped: int


def with_genones(model: Model, data: Dataset, genones: int, schedule: Schedule) -> Model:
    """From phonetic tied mixtures of one Gaussian. The genones get half of `schedule.gaussians`, to grow from."""
    gaussians = min(schedule.gaussians, _PHONE_CODEBOOK * len(model.emissions.sizes))
    first = replace(schedule, iterations=_PHONE_ITERATIONS, gaussians=gaussians, realign_every=0, before={})
    model, data = reestimate(model, data, replace(first, even_codebooks=True))
    emissions = model.emissions
    frames = data.sum(viterbi_statistics, model).weights[0]
    counts = split(frames, emissions.sizes[emissions.codebooks])
    clusters = cluster_states(counts, emissions.codebooks, genones)
    size = max(schedule.gaussians // (2 * (clusters.max() + 1)), 1)
    return replace(model, emissions=_seeded(emissions, counts, clusters, size))


def cluster_states(counts: list[Array], codebooks: Array, clusters: int) -> Array:
    """(pdfs,) each one's cluster. `counts` has each pdf's frames for every Gaussian of its codebook.

    Only pdfs of one codebook merge, so there are at least as many clusters as codebooks.
    """
    merges = []
    for codebook in np.unique(codebooks):
        pdfs = np.flatnonzero(codebooks == codebook)
        own = _merges(np.array([counts[pdf] for pdf in pdfs]))
        merges += [_Merge(merge.loss, pdfs[merge.kept], pdfs[merge.dropped]) for merge in own]
    merges.sort(key=lambda merge: merge.loss)
    cluster_of = np.arange(len(codebooks))
    for merge in merges[: max(len(codebooks) - clusters, 0)]:
        cluster_of[cluster_of == merge.dropped] = merge.kept
    return np.unique(cluster_of, return_inverse=True)[1]


def _information(counts: Array) -> Array:
    """The entropy of each row's weights, times its frames."""
    frames = counts.sum(axis=-1)
    return scipy.special.xlogy(frames, frames) - scipy.special.xlogy(counts, counts).sum(axis=-1)


def _merges(counts: Array) -> list[_Merge]:
    """Merge the two rows that lose the least information, down to one. No loss is listed below an earlier one."""
    counts, is_left = counts.copy(), np.ones(len(counts), bool)

    def losses_with(row: int) -> Array:
        loss = _information(counts + counts[row]) - _information(counts) - _information(counts[row])
        loss[~is_left] = loss[row] = np.inf
        return loss

    losses = np.array([losses_with(row) for row in range(len(counts))])
    merges, highest = [], 0.0
    for _ in range(len(counts) - 1):
        kept, dropped = divmod(int(losses.argmin()), len(counts))
        highest = max(highest, losses[kept, dropped])
        merges.append(_Merge(highest, kept, dropped))
        counts[kept] += counts[dropped]
        is_left[dropped] = False
        losses[dropped] = losses[:, dropped] = np.inf
        losses[kept] = losses[:, kept] = losses_with(kept)
    return merges


def _seeded(old: Emissions, counts: list[Array], clusters: Array, size: int) -> Emissions:
    """A codebook for each cluster: up to `size` of its old Gaussians, those with most of its frames."""
    first_gaussian = offsets(old.sizes)
    places, gaussians = [], []
    for cluster in range(clusters.max() + 1):
        pdfs = np.flatnonzero(clusters == cluster)
        frames = np.sum([counts[pdf] for pdf in pdfs], axis=0)
        usable = np.clip(np.count_nonzero(frames >= _LEAST_SEED_FRAMES), 1, size)
        places.append(np.argsort(-frames, kind="stable")[:usable])
        gaussians.append(first_gaussian[old.codebooks[pdfs[0]]] + places[-1])
    weights = []
    for own, cluster in zip(counts, clusters):
        frames = own[places[cluster]] + 1
        weights.append(frames / frames.sum())
    chosen, sizes = np.concatenate(gaussians), np.array([len(each) for each in gaussians])
    return Emissions(old.means[chosen], old.variances[chosen], sizes, clusters, np.concatenate(weights)[None])
