"""Estimators against the models that their data was sampled from."""

from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.surgery import with_slopes
from asrkit.corpus.dataset import Scratch
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.language.lexicon.entries import Lexicon
from asrkit.methods.auxiliary.conditional import with_auxiliary
from asrkit.methods.hidden_mode.modes import with_modes
from asrkit.search.aligning import with_labels
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.training.pronunciations import learn_lexicon
from asrkit.training.reestimation import Schedule, fit_mixture, reestimate
from asrkit.training.statistics import baum_welch_statistics, viterbi_statistics
from asrkit.training.transforms import estimate_fmllr, estimate_lda, mllt_statistics, rotated
from asrkit.training.tying import TreeRules, share_codebooks, tie
from asrkit.training.update import Rules, split, update

pytestmark = pytest.mark.slow

WIDE = AlignSettings(beam=50)
TRUTH = tiny.model(contexts=False, spread=3)
USED = TRUTH.emissions.weight_pdfs != 1  # no word has the phone for noise


def disturbed(model):
    e, generator = model.emissions, np.random.default_rng(5)
    e = replace(
        e,
        means=e.means + generator.normal(0, 0.4, e.means.shape),
        variances=0 * e.variances + 2,
        weights=0 * e.weights + 0.5,
    )
    moves = (model.dynamics.transitions > 0) / 2
    return replace(model, emissions=e, dynamics=model.dynamics._replace(transitions=moves))


def trained(model, data, iterations=8, baum_welch=False, rules=None):
    """Plain EM, which may never lower the likelihood."""
    data, history = with_labels(data, model), []
    for _ in range(iterations):
        statistics = data.sum(baum_welch_statistics, model, WIDE) if baum_welch else data.sum(viterbi_statistics, model)
        history.append(statistics.log_likelihood / statistics.frames)
        model = update(model, statistics, rules or Rules(variance_floor=1e-4))
    assert np.diff(history).min() > -1e-5 and history[-1] > history[0]
    return model


@pytest.fixture(scope="module")
def sampled():
    return tiny.corpus(TRUTH, 200)


@pytest.mark.parametrize("baum_welch", [False, True])
def test_em_recovers_the_model(sampled, baum_welch):
    found = trained(disturbed(TRUTH), sampled, 10, baum_welch)
    np.testing.assert_allclose(found.emissions.means[USED], TRUTH.emissions.means[USED], atol=0.25)
    np.testing.assert_allclose(found.emissions.variances[USED], TRUTH.emissions.variances[USED], rtol=0.3)
    np.testing.assert_allclose(found.emissions.weights[:, USED], TRUTH.emissions.weights[:, USED], atol=0.06)
    np.testing.assert_allclose(found.dynamics.transitions[0, 2:], TRUTH.dynamics.transitions[0, 2:], atol=0.05)


@pytest.mark.parametrize("baum_welch", [False, True])
def test_em_recovers_hidden_modes(baum_welch):
    truth = tiny.with_random_modes(TRUTH)
    found = trained(with_modes(TRUTH, 2), tiny.corpus(truth, 250), 10, baum_welch)
    np.testing.assert_allclose(found.emissions.side_gaussians, truth.emissions.side_gaussians, atol=0.04)
    np.testing.assert_allclose(found.dynamics.mode_switch, truth.dynamics.mode_switch, atol=0.02)
    np.testing.assert_allclose(found.dynamics.transitions[:, 2:], truth.dynamics.transitions[:, 2:], atol=0.08)
    np.testing.assert_allclose(found.emissions.weights[:, USED], truth.emissions.weights[:, USED], atol=0.1)


def test_modes_control_only_what_they_are_told_to():
    data = tiny.corpus(tiny.with_random_modes(TRUTH), 40)
    for weights in (True, False):
        found = trained(
            with_modes(TRUTH, 2, stay=1.0),
            data,
            3,
            rules=Rules(mode_weights=weights, mode_transitions=not weights, variances=False),
        )
        assert np.array_equal(*found.emissions.weights) != weights
        assert np.array_equal(*found.dynamics.transitions) == weights
        assert np.array_equal(found.dynamics.mode_switch, np.eye(2))
        assert np.array_equal(found.emissions.variances, TRUTH.emissions.variances)


def test_em_recovers_a_tied_cubic_regression():
    start = with_slopes(TRUTH.emissions, TRUTH.pdf_phones[TRUTH.emissions.weight_pdfs], 3)
    truth = replace(start, slopes=np.random.default_rng(0).normal(0, 0.3, start.slopes.shape))
    data = tiny.corpus(replace(TRUTH, emissions=truth), 200, side=lambda generator, _: generator.uniform(-1.8, 1.8))
    found = trained(replace(TRUTH, emissions=replace(start, means=start.means + 0.5)), data).emissions
    np.testing.assert_allclose(found.slopes[2:], truth.slopes[2:], atol=0.12)
    np.testing.assert_allclose(found.means[4:], truth.means[4:], atol=0.25)  # silence's two Gaussians overlap


@pytest.mark.parametrize("form", ["both", "appended", "conditioned"])
def test_em_recovers_each_auxiliary_model(form):
    start, generator = with_auxiliary(TRUTH.emissions, form, first_dim=1), np.random.default_rng(0)
    centres = generator.normal(0, 0.5, start.pdfs) if form != "conditioned" else np.full(start.pdfs, 0.3)
    truth = replace(start, side_gaussians=np.column_stack([centres, 0 * centres + 0.6])[None])
    if form != "appended":
        truth = replace(truth, slopes=generator.normal(0, 0.6, start.slopes.shape) * start.slope_dims)
    found = trained(replace(TRUTH, emissions=start), tiny.corpus(replace(TRUTH, emissions=truth), 250)).emissions
    np.testing.assert_allclose(found.side_gaussians[0, 2:], truth.side_gaussians[0, 2:], atol=0.1)
    if form != "appended":
        np.testing.assert_allclose(found.slopes[USED], truth.slopes[USED], atol=0.25)
        assert not found.slopes[..., 0].any()


def test_neutral_parameters_give_the_baseline():
    x, _, _ = tiny.sample(TRUTH, ["ab", "cab"], np.random.default_rng(0))
    side, e = np.linspace(-1, 1, len(x)), TRUTH.emissions
    standard_normal = -(side**2 + np.log(2 * np.pi)).sum() / 2

    def score(model):
        graph = transcript_graph(model, model.dictionary.word_ids(["ab", "cab"]))
        return force(model, graph, model.emissions.cache(x, side), WIDE).path.score

    assert score(replace(TRUTH, emissions=with_slopes(e, np.arange(len(e.means)), 3))) == pytest.approx(
        score(TRUTH), abs=1e-3
    )
    for form in ("both", "appended", "conditioned"):
        assert score(replace(TRUTH, emissions=with_auxiliary(e, form))) == pytest.approx(
            score(TRUTH) + standard_normal, abs=1e-3
        )
        assert score(replace(TRUTH, emissions=with_auxiliary(e, form).marginalised())) == pytest.approx(
            score(TRUTH), abs=1e-3
        )
    modal = with_modes(TRUTH, 3, stay=1.0)
    modal = replace(modal, emissions=replace(modal.emissions, side_gaussians=np.tile([0.0, 1.0], (3, e.pdfs, 1))))
    assert score(modal) == pytest.approx(score(TRUTH) + standard_normal - np.log(3), abs=1e-3)


def test_splitting_finds_a_mixture_and_the_floor_holds():
    generator = np.random.default_rng(0)
    x = np.concatenate([generator.normal(-4, 1, (3000, 1)), np.full((1000, 1), 4.0)]).astype(np.float32)
    found = fit_mixture(x, 2, iterations=30)
    order = np.argsort(found.means[:, 0])
    np.testing.assert_allclose(found.means[order, 0], [-4, 4], atol=0.1)
    np.testing.assert_allclose(found.weights[0, order], [0.75, 0.25], atol=0.01)
    assert found.variances.min() == pytest.approx(0.01 * x.var(), rel=1e-3)


def test_splitting_favours_heavy_states_and_spares_empty_ones():
    grown = split(Emissions.single(np.zeros((3, 2)), np.ones((3, 2))), np.array([1000.0, 5.0, 100.0]), 4)
    assert grown.sizes.tolist() == [2, 1, 1] and grown.weights.tolist() == [[0.5, 0.5, 1, 1]]


def test_training_stops_one_iteration_after_the_gain_is_small(sampled, tmp_path):
    reestimate(disturbed(TRUTH), replace(sampled, scratch=Scratch(tmp_path)), Schedule(30, tolerance=0.001))
    history = [
        TRUTH.at_checkpoint(tmp_path / f"checkpoint{n + 1}.npz")[1] for n in range(len(list(tmp_path.glob("*.npz"))))
    ]
    gains = np.diff(history) / np.abs(history[:-1])
    assert 2 < len(history) < 30 and gains[-1] < 0.001 <= gains[:-1].min()


def test_the_tree_finds_the_contexts_that_matter():
    truth = tiny.model(mixtures=1, spread=4)
    data = tiny.corpus(truth, 150)
    model = tie(data, truth.pipeline, truth.dictionary, TreeRules(100, least_frames=5, least_gain=30))
    for _, alignment in list(data.items("alignment"))[:20]:
        ours, true = (each.emissions.means[alignment.labels(each)[:, 0]] for each in (model, truth))
        np.testing.assert_allclose(ours, true, atol=0.5)
    assert 8 < model.emissions.pdfs <= truth.emissions.pdfs  # 8 without any context
    tied = share_codebooks(model).emissions
    assert tied.pdfs == model.emissions.pdfs and len(tied.sizes) == 8


def test_pronunciation_and_pause_probabilities_are_counted(sampled):
    wrong = Lexicon(entry._replace(probability=1.0, pause=0.9) for entry in TRUTH.lexicon.entries)
    lexicon = learn_lexicon(sampled, TRUTH.with_lexicon(wrong).dictionary)
    assert [entry.probability for entry in lexicon.variants["ba"]] == [1, pytest.approx(0, abs=0.01)]
    assert lexicon.variants["cab"][0].pause == pytest.approx(0.3, abs=0.06)
    assert lexicon.entries[0].pause == pytest.approx(0.5, abs=0.1)


def through(data, matrix, offset=0.0):
    def distort(shard):
        return dict.fromkeys(
            ("cepstra", "features"), tuple((x @ matrix.T + offset).astype(np.float32) for x in shard["cepstra"])
        )

    return with_labels(data.derive(distort), TRUTH)


MIXING = np.array([[1.2, 0.3, 0], [-0.2, 0.9, 0.2], [0.1, -0.3, 1.1]])


def test_fmllr_undoes_a_known_affine_distortion(sampled):
    offset, transforms = np.array([0.5, -0.4, 0.3]), {}
    data = through(sampled, MIXING, offset)
    for _ in range(6):
        transforms = estimate_fmllr(data, TRUTH, transforms)
        data = with_features(with_transforms(data, transforms), TRUTH.pipeline)
    undone = transforms["s"] @ np.vstack([np.column_stack([MIXING, offset]), [0, 0, 0, 1]])
    np.testing.assert_allclose(undone, np.eye(3, 4), atol=0.04)


def test_mllt_never_lowers_the_likelihood_and_unmixes(sampled):
    data = through(sampled, MIXING)
    emissions = replace(TRUTH.emissions, means=TRUTH.emissions.means @ MIXING.T)
    model, history = replace(TRUTH, emissions=emissions, pipeline=replace(TRUTH.pipeline, projection=np.eye(3))), []
    spoken = data.derive(lambda shard: {"labels": [np.where(own[:, :1] == 0, -1, own) for own in shard["labels"]]})
    gains = []
    for _ in range(8):
        statistics = spoken.sum(mllt_statistics, model)
        rotation = statistics.solve()
        gains.append(statistics.objective(rotation) - statistics.objective(np.eye(3)))
        model = rotated(model, rotation)
        spoken = with_features(spoken, model.pipeline)
        totals = spoken.sum(viterbi_statistics, model)
        history.append(totals.log_likelihood / totals.frames + np.linalg.slogdet(model.pipeline.projection)[1])
        model = update(model, totals, Rules(variance_floor=1e-4))
    assert gains[0] > 10 * gains[-1] >= 0
    assert np.diff(history).min() > -1e-5 and history[-1] > history[0]
    product = model.pipeline.projection @ MIXING
    np.testing.assert_allclose(product / np.diag(product)[:, None], np.eye(3), atol=0.15)


def test_lda_keeps_the_direction_that_separates_the_states():
    truth = tiny.model(mixtures=1, contexts=False)
    truth = replace(truth, emissions=replace(truth.emissions, means=truth.emissions.means * [3, 0, 0]))
    data = with_labels(through(tiny.corpus(truth, 80), MIXING), truth)
    direction = (estimate_lda(data, truth, truth.pipeline, 1) @ MIXING)[0]
    assert abs(direction[0]) / np.linalg.norm(direction) > 0.99


def test_a_prior_that_outweighs_the_frames_keeps_its_variances_under_smoothing(sampled):
    statistics = with_labels(sampled, TRUTH).sum(viterbi_statistics, TRUTH)
    kept = update(TRUTH, statistics, Rules(1e-4, prior_frames=1e8, variance_smoothing=1e8))
    pooled = update(TRUTH, statistics, Rules(1e-4, variance_smoothing=1e8))
    np.testing.assert_allclose(kept.emissions.variances, TRUTH.emissions.variances, rtol=1e-3)
    assert not np.allclose(pooled.emissions.variances, TRUTH.emissions.variances, rtol=0.05)


def minutes_of(data):
    return sum(utterance.duration_s for utterance in data.utterances) / 60


def test_samples_take_turns_and_the_last_iterations_read_everything(sampled):
    schedule = Schedule(10, sample_minutes=minutes_of(sampled) / 3.5)
    samples = [schedule.sample_at(iteration, sampled) for iteration in range(10)]
    assert sorted(u.id for sample in samples[:3] for u in sample) == sorted(u.id for u in sampled.utterances)
    assert samples[3] == samples[0] and samples[7] and samples[8:] == [None, None]
    assert replace(schedule, sample_minutes=minutes_of(sampled) / 1.9).sample_at(0, sampled) is None


def test_statistics_leave_out_utterances_that_are_not_wanted(sampled):
    labelled, half = with_labels(sampled, TRUTH), sampled.utterances[::2]
    chosen_later = labelled.only(half).sum(viterbi_statistics, TRUTH)
    chosen_first = with_labels(sampled.only(half), TRUTH).sum(viterbi_statistics, TRUTH)
    assert chosen_later.frames == chosen_first.frames < 0.6 * labelled.sum(viterbi_statistics, TRUTH).frames
    np.testing.assert_array_equal(chosen_later.moments, chosen_first.moments)


@pytest.mark.parametrize("options", [{"realign_every": 1}, {"realign_every": 4}, {"baum_welch": True}])
def test_training_on_samples_gains_as_much_and_resumes(sampled, tmp_path, options):
    schedule = Schedule(10, align=WIDE, sample_minutes=minutes_of(sampled) / 3.5, **options)
    found, data = reestimate(disturbed(TRUTH), replace(sampled, scratch=Scratch(tmp_path)), schedule)
    usual, _ = reestimate(disturbed(TRUTH), sampled, replace(schedule, sample_minutes=None))
    start, ours, theirs = (data.sum(viterbi_statistics, model) for model in (disturbed(TRUTH), found, usual))
    assert ours.frames == pytest.approx(sum(len(x) for _, x in data.items("features")))
    assert ours.log_likelihood != theirs.log_likelihood
    assert (ours.log_likelihood - start.log_likelihood) / (theirs.log_likelihood - start.log_likelihood) > 0.98
    for number in range(4, 11):
        (tmp_path / f"checkpoint{number}.npz").unlink()
    resumed, _ = reestimate(disturbed(TRUTH), replace(sampled, scratch=Scratch(tmp_path)), schedule)
    np.testing.assert_array_equal(resumed.emissions.means, found.emissions.means)
