"""What trains each path of a multi-duration HMM, and which speech each of POMD's parts has seen."""

from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit import AsrkitError
from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import in_parallel, reshaped
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.methods.base import Training
from asrkit.methods.baselines.controls import Retraining
from asrkit.methods.multi_duration import choosing
from asrkit.methods.multi_duration.choosing import CommonThreshold, Optimised, PhoneThresholds
from asrkit.methods.multi_duration.paths import TOPOLOGIES
from asrkit.methods.multi_duration.second_set import FirstSet, SlowSpeakers
from asrkit.methods.multi_duration.tokens import rerouted, with_skips
from asrkit.scoring.phone_recognition import recognise_phones
from asrkit.search.alignment import Alignment, AlignSettings

PARENT = tiny.model(states=3, spread=8, contexts=False, mixtures=1)
A = 2  # the unit of the phone a


def task(parent, data):
    return Training(data, parent.lexicon, FeatureSettings(), AlignSettings(beam=200), parent=parent)


def test_the_skip_and_the_priors_are_those_of_the_short_tokens():
    truth = with_skips(PARENT)
    truth.dynamics.transitions[0, 2:] = [0.3, 0.7, 0, 0]
    truth.dynamics.transitions[0, 2::3] = [0.3, 0.6, 0.1, 0]
    data = tiny.corpus(truth, 100)
    tokens = [
        states.tolist()
        for _, said in data.items("alignment")
        for unit, states in zip(said.units, np.split(said.states, np.cumsum(said.durations)))
        if unit == A
    ]
    short = [states for states in tokens if len(states) <= 3]
    skipped = np.mean([1 not in states for states in short])

    def trained(**settings):
        model = CommonThreshold(**settings).train(task(PARENT, data))
        _, onward, skip, _ = model.dynamics.transitions[0, model.tree.leaves(A, 3)[0]]
        return skip / (onward + skip), model.inventory.units[A].topology.entry[3]

    share, prior = trained(skip_exponent=1)
    assert 0.1 < skipped < 0.35 and share == pytest.approx(skipped, abs=0.04)
    assert prior == pytest.approx(len(short) / len(tokens), abs=0.03)
    assert trained(skip_exponent=3)[0] == pytest.approx(share**3)


@pytest.mark.parametrize(("shape", "short"), [("T-2", [3, 4, 5]), ("T-3", [3, 4, 4])])
def test_a_token_on_the_wrong_path_is_moved_to_that_of_its_duration(shape, short):
    paths = [PARENT, reshaped(PARENT, {"a": TOPOLOGIES[shape]})]
    model = in_parallel(paths, np.array([[1, 1, 1, 1, 1], [0, 0, 1, 0, 0]]))
    last = short[-1]
    taken = [[0, 1, 2], [3, 3, 3, 3, 3, last], [0, 0, 0, 1, 2], [3, last], [0, 1, 2]]
    units, durations = np.array([A, A, A, A, A + 1]), np.array([len(token) for token in taken])
    alignment = Alignment(np.array(["w"]), np.zeros(1), np.array([5]), units, durations, np.concatenate(taken))
    expected = [short, [0, 0, 1, 1, 2, 2], *taken[2:]]
    assert rerouted(alignment, model, np.full(5, 3)).states.tolist() == np.concatenate(expected).tolist()


@pytest.mark.parametrize("path_iterations", [0, 2])
def test_variance_smoothing_draws_a_states_variances_together(path_iterations):
    parent = tiny.model(states=3, spread=8, contexts=False, mixtures=2)
    data = tiny.corpus(parent, 30)

    def apart(frames):
        method = CommonThreshold(threshold_ms=50, least_tokens=10, path_iterations=path_iterations)
        variances = (
            method.model_copy(update={"variance_smoothing": frames}).train(task(parent, data)).emissions.variances
        )
        return np.abs(variances[::2] - variances[1::2]).mean()

    assert apart(1e5) < apart(0) / 10


def two_speakers():
    """The slow speaker's features are higher by one."""
    generator, samples = np.random.default_rng(0), []
    for at in range(60):
        stay = 0.7 if at % 2 else 0.4
        transitions = np.tile([stay, 1 - stay, 0, 0], (1, PARENT.emissions.pdfs, 1))
        truth = replace(PARENT, dynamics=PARENT.dynamics._replace(transitions=transitions))
        x, side, said = tiny.sample(truth, generator.choice(list(tiny.WORDS), 8).tolist(), generator)
        samples.append((x + at % 2, side, said))
    data = tiny.dataset(samples)
    groups = [[replace(u, speaker="slow" if int(u.id[1:]) % 2 else "fast") for u in group] for group in data.groups]
    return replace(data, groups=groups)


def offset(model):
    """How far the speech states' means lie above the truth's."""
    return model.emissions.means[model.pdf_phones >= A].mean() - PARENT.emissions.means[2:].mean()


@pytest.mark.slow
def test_only_the_second_set_model_sees_the_speakers_that_the_first_left_out(tmp_path):
    data = two_speakers()
    FirstSet(iterations=2, states=11, gaussians=11).train(task(PARENT, data)).save(tmp_path / "model.npz")
    first = Model.load(tmp_path / "model.npz")
    assert offset(first) == pytest.approx(0, abs=0.1)
    for method in (CommonThreshold(least_tokens=1000), Optimised(least_tokens=1000)):
        assert offset(method.train(task(first, data))) == pytest.approx(0, abs=0.1)
    assert offset(SlowSpeakers(share=1).train(task(first, data))) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [PhoneThresholds, Optimised])
def test_thresholds_and_candidates_are_judged_by_models_that_have_not_heard_that_speech(kind, monkeypatch):
    data, offsets = two_speakers(), []
    fast, slow = ([u for u in data.utterances if u.speaker == name] for name in ("fast", "slow"))
    parent = Retraining(iterations=2).train(task(PARENT, data))
    assert offset(parent) > 0.4

    def spying(heard, model, *others):
        assert {utterance.speaker for utterance in heard.wanted} == {"slow"}
        offsets.append(offset(model))
        return recognise_phones(heard, model, *others)

    parts = (slow[:15], slow[15:], fast) if kind is Optimised else (slow, fast[:15], fast[15:])
    monkeypatch.setattr(kind, "held_out", lambda *_: parts)
    monkeypatch.setattr(choosing, "recognise_phones", spying)
    kind(least_tokens=1000).train(task(parent, data))
    assert len(offsets) == (23 if kind is Optimised else 1) and offsets == pytest.approx([0] * len(offsets), abs=0.1)


def test_a_second_set_of_everyone_is_refused():
    with pytest.raises(AsrkitError, match="whole training set"):
        FirstSet(speakers=("slow", "fast")).train(task(PARENT, two_speakers()))
