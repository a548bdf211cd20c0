"""Clustering the segments of a long recording by voice."""

import numpy as np
import pytest

from asrkit.align.segment.voices import RecognisedWord, cluster_voices
from asrkit.corpus.cutting import Cut
from asrkit.corpus.labels import Interval


def clustered(voices, distance):
    """Segments of five seconds, each in one of `voices`, whose mean cepstra lie `distance` deviations apart."""
    generator, words = np.random.default_rng(0), []
    for segment, voice in enumerate(voices):
        for start_s in 5 * segment + np.arange(10) / 2:
            frames = generator.normal(voice * distance, 1, (50, 13)) * np.arange(1, 14)
            moments = np.stack([(frames**power).sum(axis=0) for power in range(3)])
            words.append(RecognisedWord(Interval(start_s, start_s + 0.45, "word"), moments))
    return cluster_voices([Cut(10 * at, 5.0 * at) for at in range(len(voices) + 1)], words)


@pytest.mark.parametrize("voices", [[0, 1, 0, 0, 1, 0], [2, 0, 1, 0, 2, 0, 1]])
def test_segments_share_a_cluster_just_where_they_share_a_voice(voices):
    found = np.array(clustered(voices, distance=0.6))
    assert (np.equal.outer(found, found) == np.equal.outer(voices, voices)).all()
    assert ((found == 0) == (np.array(voices) == 0)).all()  # the commonest keeps the speaker's own name


def test_one_voice_that_varies_a_little_stays_one():
    assert clustered([0, 1, 0, 1, 1, 0], distance=0.15) == [0] * 6


def test_without_recognised_words_there_is_one_voice():
    assert cluster_voices([Cut(0, 0.0), Cut(1, 5.0), Cut(2, 9.0)], []) == [0, 0]
