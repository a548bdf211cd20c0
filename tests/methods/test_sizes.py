"""The size of a tied model on little speech."""

import pytest
import tiny

from asrkit.frontend.mfcc import FeatureSettings
from asrkit.methods.base import Training
from asrkit.methods.baselines.sizes import LEAN, RICHER, Density
from asrkit.methods.baselines.triphones import Triphones, frame_count

PARENT = tiny.model(contexts=False, mixtures=1)


def trained(data, parent=PARENT, **settings):
    task = Training(data, parent.lexicon, FeatureSettings(), parent=parent)
    return Triphones(iterations=10, realign_every=0, **settings).train(task)


def test_speech_with_more_structure_gets_a_richer_model():
    plain = trained(tiny.corpus(PARENT))
    varied = trained(tiny.corpus(tiny.model(mixtures=8, spread=12)))
    assert Density.of(plain) == LEAN and Density.of(varied) == RICHER[-1]
    assert len(varied.emissions.means) > 2 * len(plain.emissions.means)


def test_the_recipes_figures_and_the_parents_choice_hold():
    data = tiny.corpus(PARENT)
    frames = frame_count(data, PARENT)
    assert len(trained(data, frames_per_gaussian=60).emissions.means) == int(frames / 60)
    assert len(trained(data, RICHER[0].kept_in(PARENT)).emissions.means) == int(frames / 50)


@pytest.mark.parametrize("utterances", [3, 12])
def test_there_are_never_fewer_states_or_gaussians_than_in_the_parent(utterances):
    parent = tiny.model(contexts=False, mixtures={3: 1, 12: 4}[utterances])
    model = trained(tiny.corpus(parent, utterances), parent)
    assert model.emissions.pdfs >= parent.emissions.pdfs
    assert len(model.emissions.means) >= len(parent.emissions.means)
