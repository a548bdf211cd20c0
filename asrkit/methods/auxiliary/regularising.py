"""How far to tie and shrink a regression, judged on speakers that it was not fitted to.

A value that is constant over an utterance says much about who is speaking. Slopes of each Gaussian's
own then learn the training speakers' voices, and mislead on anyone else's.
"""

import copy
import functools
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import with_slopes
from asrkit.base.arrays import Array, owners
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.reading import shuffled
from asrkit.search.aligning import with_labels
from asrkit.search.columns import ALIGNMENT
from asrkit.training.statistics import FIRST_CROSS, SQUARES, SUMS, Statistics, viterbi_statistics
from asrkit.training.update import Rules, update_emissions

Sharing = Literal["gaussian", "state", "phone", "all"]
_FOLDS = 4


class Restraint(NamedTuple):
    sharing: Sharing
    """The Gaussians that have one slope between them."""
    ridge: float
    """Frames' worth for each Gaussian that draw its slope to zero."""


def with_shared_slopes(model: Model, sharing: Sharing) -> Emissions:
    """The emissions of a model that has slopes, with these at zero and tied anew."""
    emissions = model.emissions
    assert emissions.slope_dims is not None
    classes = np.zeros(len(emissions.means), np.int64)
    if sharing == "gaussian":
        classes = np.arange(len(emissions.means))
    elif sharing == "state":
        classes = owners(emissions.sizes)
    elif sharing == "phone":
        classes[emissions.weight_gaussians] = model.pdf_phones[emissions.weight_pdfs]
    return replace(with_slopes(emissions, classes, emissions.powers), slope_dims=emissions.slope_dims)


def held_out_gains(model: Model, data: Dataset, restraints: Sequence[Restraint], rules: Rules) -> Array:
    """For each restraint, the log likelihood a frame that its slopes add on held-out speakers.

    Each fold is judged by one update on the other folds. Frames keep the Gaussians that `model` gives
    them, so one pass over the data serves every restraint.
    """
    folds = [with_labels(part, model).sum(viterbi_statistics, model) for part in _folds(data)]
    gains = np.zeros(len(restraints))
    if len(folds) < 2:
        return gains
    for judged in folds:
        first, *others = (fold for fold in folds if fold is not judged)
        fitted = functools.reduce(operator.iadd, others, copy.deepcopy(first))
        plain = update_emissions(replace(model.emissions, slopes=None), fitted, rules)
        gains -= _log_likelihood(plain, model.emissions, judged)
        for at, restraint in enumerate(restraints):
            start = with_shared_slopes(model, restraint.sharing)
            trained = update_emissions(start, fitted, replace(rules, slope_ridge=restraint.ridge))
            gains[at] += _log_likelihood(trained, model.emissions, judged)
    return gains / sum(fold.frames for fold in folds)


def _folds(data: Dataset) -> list[Dataset]:
    """Parts with different speakers; or different utterances, if there is only one speaker."""
    aligned = [utterance for utterance, _ in data.items(ALIGNMENT)]
    if data.selection is not None:
        aligned = [utterance for utterance in aligned if utterance.id in data.selection]
    by_speaker = len({utterance.speaker for utterance in aligned}) > 1
    groups = [utterance.speaker if by_speaker else utterance.id for utterance in aligned]
    fold_of = {group: at % _FOLDS for at, group in enumerate(shuffled(set(groups)))}
    return [
        data.only(utterance for utterance, group in zip(aligned, groups) if fold_of[group] == fold)
        for fold in sorted(set(fold_of.values()))
    ]


def _log_likelihood(trained: Emissions, start: Emissions, statistics: Statistics) -> float:
    """Of the frames whose `statistics` were gathered under `start`; weights and constants are left out."""
    counts, sums = statistics.counts[:, None], statistics.moments[:, SUMS]
    step = trained.means - start.means
    squares = statistics.moments[:, SQUARES] - 2 * step * sums + counts * step**2
    if trained.slopes is not None:
        slope = trained.slopes[trained.slope_classes, 0]
        side_sums, side_squares = statistics.inputs[:, 0, 1:], statistics.inputs[:, 1, 1:]
        cross = statistics.moments[:, FIRST_CROSS] - step * side_sums
        squares = squares - 2 * slope * cross + slope**2 * side_squares
    return -0.5 * float((counts * np.log(trained.variances) + squares / trained.variances).sum())
