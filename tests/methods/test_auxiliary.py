"""How held-out speakers restrain the regression on a value that each speaker keeps."""

from dataclasses import replace

import numpy as np
import tiny

from asrkit.frontend.mfcc import FeatureSettings
from asrkit.methods.auxiliary.conditional import Auxiliary
from asrkit.methods.base import Training

PARENT = tiny.model(spread=8, contexts=False, mixtures=1)
SHAPE = PARENT.emissions.means.shape


def speech(slopes, voice):
    """Eight speakers, each with one rate, and with means of their own that lie about `voice` off."""
    generator, samples = np.random.default_rng(0), []
    for rate in np.linspace(-1.5, 1.5, 8):
        means = PARENT.emissions.means + rate * slopes + generator.normal(0, voice, SHAPE)
        speaker = replace(PARENT, emissions=replace(PARENT.emissions, means=means))
        for _ in range(8):
            words = generator.choice(list(tiny.WORDS), 20).tolist()
            samples.append(tiny.sample(speaker, words, generator, lambda *_, rate=rate: rate))
    data = tiny.dataset(samples)
    return replace(data, groups=[[replace(u, speaker=f"s{int(u.id[1:]) // 8}") for u in own] for own in data.groups])


def slopes_of(data, **settings):
    task = Training(data, PARENT.lexicon, FeatureSettings(), parent=PARENT)
    emissions = Auxiliary(iterations=2, **settings).train(task).emissions
    return emissions.slopes[emissions.slope_classes, 0]


def test_slopes_do_not_learn_the_training_speakers_voices():
    data = speech(0, voice=1)
    unrestrained = slopes_of(data, slope_sharing=("gaussian",), slope_ridges=(1,))
    assert np.abs(slopes_of(data)).mean() < np.abs(unrestrained).mean() / 3


def test_slopes_that_all_speakers_follow_stay_each_gaussians_own():
    slopes = np.random.default_rng(1).normal(0, 1, SHAPE)
    np.testing.assert_allclose(slopes_of(speech(slopes, voice=0.1))[2:], slopes[2:], atol=0.25)
