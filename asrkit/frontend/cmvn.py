"""Cepstral mean and variance normalisation (CMVN), by speaker or by utterance. Only the mean is normalised."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.columns import MEAN, TOTALS
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.mfcc import FeatureSettings


def with_means(data: Dataset, settings: FeatureSettings, *, into: Path | None = None) -> Dataset:
    """`data` with `mean` in place of `totals`. The feature pipeline subtracts it."""
    by_speaker: dict[str, Array] = defaultdict(lambda: np.zeros(settings.cepstra + 2))
    for utterance, total in data.items(TOTALS):
        by_speaker[utterance.speaker] += total
    return data.derive(_means, settings, dict(by_speaker), into=into).without(TOTALS)


def _means(shard: Shard, settings: FeatureSettings, by_speaker: Mapping[str, Array]) -> Columns:
    totals = shard[TOTALS]
    if settings.normalise == "speaker":
        totals = [by_speaker[utterance.speaker] for utterance in shard.utterances]
    scale = settings.normalise != "none"
    return {MEAN: [(scale * total[:-1] / max(total[-1], 1)).astype(np.float32) for total in totals]}
