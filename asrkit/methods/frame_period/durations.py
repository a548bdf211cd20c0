"""How long each phone usually lasts, as a yardstick for the rate that does not depend on which phones are said."""

from dataclasses import dataclass

import numpy as np

from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.corpus.columns import EDGES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.rate import lexical
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT


@dataclass(frozen=True)
class UsualDurations(ModelExtras):
    prefix = ""

    log_durations: Array
    """(units,) the mean logarithm of each one's seconds in training."""


def usual_durations(data: Dataset, model: Model) -> UsualDurations:
    """From `alignment`. One token of average length is added to each unit, so that an unseen one has a value."""
    tokens, logs = data.sum(_log_durations, model)
    overall = logs.sum() / tokens.sum()
    return UsualDurations((logs + overall) / (tokens + 1))


def log_excess(alignment: Alignment, model: Model, edges: Array) -> tuple[Array, Array]:
    """(units,) which are sounded phones, and the log ratio of each one's duration to its usual one."""
    counted, logs = _timed(alignment, model, edges)
    return counted, logs - model.extras_of(UsualDurations).log_durations[alignment.units]


def _timed(alignment: Alignment, model: Model, edges: Array) -> tuple[Array, Array]:
    """(units,) which are sounded phones, and the logarithm of their seconds."""
    counted = lexical.is_spoken(alignment, model.inventory) & (alignment.durations > 0)
    return counted, np.log(np.where(counted, np.diff(edges[offsets(alignment.durations)]), 1))


def _log_durations(shard: Shard, model: Model) -> Array:
    """(2, units) each unit's tokens, and the sum of their log durations."""
    size = len(model.inventory.units)
    tokens, totals = np.zeros(size), np.zeros(size)
    for alignment, edges in zip(shard[ALIGNMENT], shard[EDGES]):
        if alignment is not None:
            counted, logs = _timed(alignment, model, edges)
            tokens += np.bincount(alignment.units, counted, size)
            totals += np.bincount(alignment.units, logs, size)
    return np.array([tokens, totals])
