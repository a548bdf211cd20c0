"""Clustering the segments of a long recording by voice, so that each cluster gets its own CMVN and fMLLR transform.

A transcript that names nobody may still be of an interview. One voice taken for two costs little, so that is risked.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.cutting import Cut
from asrkit.corpus.labels import Interval

_SAME_VOICE = 0.35  # root mean square distance between segments' mean cepstra, in standard deviations of a frame


class RecognisedWord(NamedTuple):
    span: Interval
    moments: Array
    """(3, cepstra) the sums of its frames' powers 0, 1 and 2."""


def cluster_voices(cuts: Sequence[Cut], words: Sequence[RecognisedWord]) -> list[int]:
    """A number for the voice of each segment between `cuts`; 0 for the commonest voice."""
    if len(cuts) <= 2 or not words:
        return [0] * (len(cuts) - 1)
    from scipy.cluster.hierarchy import fcluster, linkage

    moments = np.zeros((len(cuts) - 1, *words[0].moments.shape))
    segments = np.searchsorted([cut.time_s for cut in cuts[1:-1]], [word.span.end_s for word in words])
    np.add.at(moments, segments, [word.moments for word in words])
    frames, sums, squares = moments.transpose(1, 0, 2)
    means = sums / np.maximum(frames, 1)
    variances = (squares - sums * means).sum(axis=0) / frames.sum(axis=0)
    points = means / np.sqrt(variances * len(variances) + 1e-9)
    voices = fcluster(linkage(points, "average"), _SAME_VOICE, "distance")
    return np.where(voices == np.bincount(voices).argmax(), 0, voices).tolist()
