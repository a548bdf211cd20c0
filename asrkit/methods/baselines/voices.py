"""What the methods that choose something for each speaker share: a sample of each one's speech."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.columns import CEPSTRA, FEATURES
from asrkit.corpus.dataset import Dataset, Shard

_FRAMES_PER_SPEAKER = 3000  # ample for one choice among a few
_FRAMES_PER_S = 50  # that are loud, at the usual frame period

Scores = Callable[[Array], Array]
"""From (frames, dims) features to the log likelihood of each alternative."""


def strides(data: Dataset) -> dict[str, int]:
    """For each speaker, every how many of the loud frames to take."""
    seconds: dict[str, float] = defaultdict(float)
    for utterance in data.utterances:
        seconds[utterance.speaker] += utterance.duration_s
    return {speaker: max(int(total * _FRAMES_PER_S / _FRAMES_PER_SPEAKER), 1) for speaker, total in seconds.items()}


def loud_frames(shard: Shard, stride_of: dict[str, int]) -> Iterator[tuple[str, Array]]:
    """Each speaker's `features`, sampled from the louder half of each utterance, which is mostly voiced."""
    parts = defaultdict(list)
    for utterance, cepstra, x in zip(shard.utterances, shard[CEPSTRA], shard[FEATURES]):
        energy = cepstra[:, 0]
        parts[utterance.speaker].append(x[energy >= np.median(energy)][:: stride_of[utterance.speaker]])
    return ((speaker, np.concatenate(own)) for speaker, own in parts.items())


def likeliest(data: Dataset, scores: Scores) -> dict[str, int]:
    """The alternative that suits each speaker best. It reads no words."""
    totals: dict[str, Array] = {}
    for of_shard in data.map(_scored, strides(data), scores):
        for speaker, own in of_shard.items():
            totals[speaker] = totals.get(speaker, 0) + own
    return {speaker: int(total.argmax()) for speaker, total in totals.items()}


def _scored(shard: Shard, stride_of: dict[str, int], scores: Scores) -> dict[str, Array]:
    return {speaker: scores(x) for speaker, x in loud_frames(shard, stride_of)}
