"""The network as an emission model, on speech sampled from a known model."""

from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit.acoustic.model import Model
from asrkit.align.search.word_aligner import GARBAGE, WordAligner
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Scratch
from asrkit.language import grammar
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.methods.base import Training, methods
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.training import descent

TRUTH = tiny.model(states=3, spread=3, mixtures=1, dims=5)
ALIGN = AlignSettings(beam=200, lm_weight=1)
SMALL = {"width": 32, "dilations": (1,), "learning_rate": 0.02, "scale": 1, "prior_scale": 1}
AS_IN_THE_RECIPE = {"mmi_share": 0.7, "bfloat16": True, "tempo_jitter": 0.15, "transform_jitter": 0.2}


def trained(name, data, parent=TRUTH, **settings):
    view = replace(data, scratch=settings.pop("scratch", None) or Scratch())
    return methods()[name](**settings).train(Training(view, parent.lexicon, parent.pipeline.settings, parent=parent))


def accuracy(model, data):
    rows = ((x, side, each) for s in data.shards for x, side, each in zip(s["features"], s["side"], s["alignment"]))
    hits = [model.emissions.scores(x, side).argmax(axis=1) == each.labels(model)[:, 0] for x, side, each in rows]
    return np.concatenate(hits).mean()


@pytest.fixture(scope="module")
def speech():
    return tiny.corpus(TRUTH, 100)


@pytest.fixture(scope="module")
def tdnn(torch, speech):
    return trained("tdnn", speech, epochs=20, **SMALL)


def recognised(network, speech, unseen):
    """How many utterances of `unseen` have no error."""
    words = grammar.from_ngrams(estimate((each.words for each in speech.utterances), order=2), network.lexicon)
    settings = DecodeSettings(beam=50, lm_weight=1, penalty=0)

    def phones(model, x):  # `a ba` and `ab a` sound the same
        return "".join(Recogniser(model, words, settings).decode(x, np.arange(len(x) + 1)).best(settings.weights))

    return sum(phones(network, x) == "".join(each.words) for each, x in unseen.items("features"))


def test_a_network_learns_the_states_and_the_decoder_finds_the_words_with_it(tdnn, speech):
    unseen = tiny.corpus(TRUTH, 10, seed=1)
    assert accuracy(tdnn, unseen) > 0.9
    assert recognised(tdnn, speech, unseen) >= 9


def test_mmi_alone_teaches_a_network_to_recognise(torch, speech, monkeypatch):
    monkeypatch.setattr(descent, "_CROSS_ENTROPY_WEIGHT", 0)
    network = trained("tdnn", speech, epochs=20, mmi_share=1, **SMALL)
    assert recognised(network, speech, tiny.corpus(TRUTH, 10, seed=1)) >= 9


def test_a_network_learns_through_jitter_and_in_bfloat16(torch, speech):
    network = trained("tdnn", speech, epochs=20, **AS_IN_THE_RECIPE, **SMALL)
    assert {array.dtype for array in network.network.layers.values()} == {np.dtype(np.float32)}
    assert recognised(network, speech, tiny.corpus(TRUTH, 10, seed=1)) >= 9


def test_scores_are_posteriors_over_priors(tdnn, speech):
    network, x = replace(tdnn.network, scale=2, prior_scale=0.5), speech.shards[0]["features"][0]
    labels = np.concatenate([each.labels(TRUTH)[:, 0] for _, each in speech.items("alignment")])
    np.testing.assert_allclose(np.exp(network.log_priors), np.bincount(labels, minlength=17) / len(labels), atol=0.003)
    np.testing.assert_allclose(np.exp(network.scores(x) / 2 + network.log_priors / 2).sum(axis=1), 1, rtol=1e-4)


@pytest.mark.parametrize("frames", [3, 8, 17])
def test_the_trellis_reads_the_same_scores_as_the_decoder(tdnn, speech, frames):
    x = speech.shards[0]["features"][0][:frames]
    scores, logs = tdnn.emissions.scores(x), tdnn.log_dynamics.transitions[0]
    best = max(
        scores[np.arange(frames), pdfs].sum() + logs[pdfs, slots].sum() + weight
        for pdfs, slots, weight in tiny.paths(tdnn, ["a"], frames)
    )
    graph = transcript_graph(tdnn, tdnn.dictionary.word_ids(["a"]))
    assert force(tdnn, graph, tdnn.emissions.cache(x), ALIGN).path.score == pytest.approx(best, abs=1e-3)


def test_speech_that_a_transcript_lacks_is_set_aside(tdnn):
    x, _, _ = tiny.sample(TRUTH, ["a", *["cab", "ba"] * 6, "a"], np.random.default_rng(0))
    aligner = WordAligner.of(tdnn, AlignSettings())
    assert GARBAGE in aligner.align(["a", "a"], x, len(x) / 100).alignment.words
    whole = aligner.align(["a", *["cab", "ba"] * 6, "a"], x, len(x) / 100)
    assert GARBAGE not in whole.alignment.words and whole.log_ratios.mean() > 1
    tempered = WordAligner.of(tdnn.with_network(replace(tdnn.network, prior_scale=0)), ALIGN)
    assert tempered.align(["a", *["cab", "ba"] * 6, "a"], x, len(x) / 100).log_ratios.mean() > 1


@pytest.mark.parametrize("options", [{}, AS_IN_THE_RECIPE])
def test_training_that_is_killed_resumes_and_ends_in_the_same_weights(torch, speech, tmp_path, monkeypatch, options):
    settings = {"epochs": 3, **options, **SMALL}
    whole, update, made = trained("tdnn", speech, **settings), descent._Learner.update, []

    def dying(self, number, batch):
        made.append(number)
        if len(made) == 11:
            raise KeyboardInterrupt
        return update(self, number, batch)

    monkeypatch.setattr(descent, "_UPDATES_A_CHECKPOINT", 4)
    monkeypatch.setattr(descent._Learner, "update", dying)
    with pytest.raises(KeyboardInterrupt):
        trained("tdnn", speech, scratch=Scratch(tmp_path), **settings)
    resumed = trained("tdnn", speech, scratch=Scratch(tmp_path), **settings)
    assert made[10:12] == [10, 8]
    for name, array in whole.network.layers.items():
        np.testing.assert_array_equal(resumed.network.layers[name], array)


def test_fine_tuning_learns_what_only_the_side_stream_tells(torch, tmp_path):
    deaf = replace(TRUTH, emissions=replace(TRUTH.emissions, means=0 * TRUTH.emissions.means))
    data = tiny.corpus(deaf, 60, side=lambda generator, pdf: 10.0 * (pdf == 0))
    parent = trained("tdnn", data, deaf, epochs=1, **SMALL)
    control = trained("fine_tune", data, parent, epochs=10, learning_rate=0.02)
    trained("fine_tune", data, parent, epochs=10, learning_rate=0.02, stream="pitch").save(tmp_path / "m.npz")
    listening, shard = Model.load(tmp_path / "m.npz"), data.shards[0]
    x, side = shard.joined("features")[:200], shard.joined("side")[:200]

    def silence_gain(model):
        scores = model.emissions.scores(x, side)[:, 0]
        return scores[side > 0].mean() - scores[side == 0].mean()

    assert silence_gain(listening) > 3 > 1 > silence_gain(control)


def test_methods_refuse_a_parent_of_the_wrong_kind(tdnn, speech):
    with pytest.raises(AsrkitError, match="needs a network"):
        trained("fine_tune", speech)
    for name in ("retrain", "tri", "hidden_mode", "regression", "auxiliary", "md", "sat", "lda_mllt"):
        with pytest.raises(AsrkitError, match="needs Gaussians"):
            trained(name, speech, tdnn)
