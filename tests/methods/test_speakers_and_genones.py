"""The methods `vtln`, `gender` and `genone` each recover what their speech was made with."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import soundfile
import tiny

from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.corpus.audio import Audio
from asrkit.frontend.extraction import extract, with_features
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.frontend.warping import feature_warp
from asrkit.language import grammar
from asrkit.language.ngram.model import word_loop
from asrkit.methods.base import Recognition, Training
from asrkit.methods.baselines.gender import Gender, chosen_groups, group_models
from asrkit.methods.baselines.genones import Genones
from asrkit.methods.baselines.speaker_groups import two_groups
from asrkit.methods.baselines.vocal_tract import VocalTract
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import AlignSettings
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.training.genones import cluster_states

ALIGN = AlignSettings(beam=200)
WORDS = {"ab": ["a b"], "ca": ["c a"], "bc": ["b c"]}
TRUTH = tiny.model(states=3, spread=4, contexts=False, mixtures=1, words=WORDS)
TRUTH = replace(
    TRUTH, dictionary=replace(TRUTH.dictionary, inventory=replace(TRUTH.inventory, units=TRUTH.inventory.units[:5]))
)
SMALL = {"iterations": 3, "frames_per_state": 20, "frames_per_gaussian": 20}


def task(parent, data):
    return Training(data, parent.lexicon, parent.pipeline.settings, ALIGN, parent=parent)


def changed(data, change):
    return replace(data, groups=[[change(utterance) for utterance in group] for group in data.groups])


def spoken_by(voices, seed, utterances=8):
    """`voices` has a model for each speaker."""
    generator, speakers = np.random.default_rng(seed), [name for name in voices for _ in range(utterances)]
    samples = [tiny.sample(voices[name], generator.choice(list(WORDS), 8), generator) for name in speakers]
    return changed(tiny.dataset(samples), lambda u: replace(u, speaker=speakers[int(u.id[1:])]))


def vowels(lengths, seed, folder):
    """Noise through three resonances for each state. A speaker's name is how many times as high they lie."""
    formants = np.random.default_rng(0).uniform([300, 1000, 2300], [800, 2000, 3300], (TRUTH.emissions.pdfs, 3))
    data, generator = spoken_by(dict.fromkeys(lengths, TRUTH), seed), np.random.default_rng(seed)
    alignments = dict(data.items("alignment"))

    def with_audio(utterance):
        pdfs = np.pad(np.repeat(alignments[utterance].labels(TRUTH)[:, 0], 160), 120, "edge")
        samples = np.zeros(len(pdfs))
        for pdf in np.unique(pdfs):
            sound = generator.normal(size=len(pdfs))
            for hz in formants[pdf] * float(utterance.speaker):
                sound = scipy.signal.lfilter(*scipy.signal.iirpeak(hz, 8, fs=16000), sound) + 0.03 * sound
            samples[pdfs == pdf] = 0.1 * sound[pdfs == pdf] / sound.std()
        path = folder / f"{seed}{utterance.id}.wav"
        soundfile.write(path, samples, 16000)
        return replace(utterance, audio=Audio(str(path)))

    return extract(changed(data, with_audio), FeatureSettings())


def test_vtln_recovers_how_much_higher_each_voice_is_without_its_words(tmp_path):
    parent = replace(TRUTH, pipeline=FeaturePipeline(FeatureSettings()))
    method = VocalTract(**SMALL, states=11, gaussians=11, generic_gaussians=16)
    model = method.train(task(parent, vowels(["0.92", "0.96", "1.0", "1.04", "1.08"], 1, tmp_path)))

    unseen = vowels(["0.88", "1.0", "1.12"], 2, tmp_path).without("alignment", "features").without_transcripts()
    warps = method.chosen_warps(model, with_features(unseen, model.pipeline))
    assert {name: warp / warps["1.0"] for name, warp in warps.items()} == pytest.approx(
        {"0.88": 0.88, "1.0": 1.0, "1.12": 1.12}, abs=0.03
    )

    prepared = method.prepare(Recognition(unseen, model, None, ALIGN, RateSettings(), None, "hyp", Notes()))

    def fit(data):
        frames = np.concatenate([x for _, x in with_features(data, model.pipeline).items("features")])
        return model.emissions.scores(frames).max(axis=1).mean()

    assert fit(prepared) > fit(unseen) + 1


@pytest.mark.parametrize(
    "settings", [{}, {"energy": "none"}, {"energy": "log", "static_energy": False, "deltas": 1, "lifter": 0}]
)
def test_a_warp_of_one_changes_no_feature(settings):
    pipeline = FeaturePipeline(FeatureSettings(**settings))
    dims = pipeline(np.zeros((1, 13)), np.zeros(13)).shape[1]
    assert feature_warp(pipeline.settings, 1.0) == pytest.approx(np.eye(dims))


def test_vtln_refuses_projected_features():
    parent = replace(TRUTH, pipeline=replace(TRUTH.pipeline, projection=np.eye(3)))
    with pytest.raises(AsrkitError, match="start it from mono or tri"):
        VocalTract().train(task(parent, tiny.corpus(TRUTH, 8)))


def voices(names):
    """Those that begin with f say each state one way, and the others another. The average voice is TRUTH."""
    shift = np.random.default_rng(3).normal(0, 1.5, TRUTH.emissions.means.shape)
    means = {name: TRUTH.emissions.means + (shift if name[0] == "f" else -shift) for name in names}
    return {name: replace(TRUTH, emissions=replace(TRUTH.emissions, means=own)) for name, own in means.items()}


def test_two_groups_of_unequal_size_are_found_by_voice():
    groups = two_groups(spoken_by(voices(["f1", "f2", "m1", "m2", "m3", "m4", "m5"]), 0), TRUTH)
    assert groups == {name: "group1" if name[0] == "f" else "group2" for name in groups} and len(groups) == 7


def test_gender_learns_each_groups_voice_and_gives_it_to_new_speakers(tmp_path):
    (tmp_path / "spk2gender").write_text("f1 f\nf2 F\nm1 m\nm2 m\nabsent m\n")
    method = Gender(labels=tmp_path / "spk2gender", prior_frames=0, iterations=2)
    model = method.train(task(TRUTH, spoken_by(voices(["f1", "f2", "m1", "m2"]), 0, 16)))
    assert len(model.emissions.means) == 2 * len(TRUTH.emissions.means)
    for name, own in group_models(model).items():
        assert own.emissions.means[2:] == pytest.approx(voices([name])[name].emissions.means[2:], abs=0.3)
        assert own.emissions.weights == pytest.approx(TRUTH.emissions.weights)

    unseen = spoken_by(voices(["f9", "m9"]), 1, 4).without("alignment")
    assert chosen_groups(model, unseen.without_transcripts()) == {"f9": "f", "m9": "m"}
    words, settings = grammar.from_ngrams(word_loop(list(WORDS)), model.lexicon), DecodeSettings(beam=50, lm_weight=2)
    heard = method.decode(unseen.without_transcripts(), Recogniser(model, words, settings), Notes())
    rows = zip(heard.items("lattice"), unseen.items("features"), unseen.items("edges"), strict=True)
    for (utterance, lattice), (_, x), (_, edges) in rows:
        own = Recogniser(group_models(model)[utterance.speaker[0]], words, settings)
        assert lattice.acoustic == pytest.approx(own.decode(x, edges).acoustic)


def test_gender_names_the_speakers_without_a_label(tmp_path):
    (tmp_path / "spk2gender").write_text("f1 f\nm1\n")
    with pytest.raises(AsrkitError, match="no label for 2 of the 3 training speakers, such as m1"):
        Gender(labels=tmp_path / "spk2gender").train(task(TRUTH, spoken_by(voices(["f1", "m1", "m2"]), 0, 3)))


def test_states_cluster_by_their_weights_and_only_within_a_codebook():
    generator, kinds = np.random.default_rng(0), np.array([0, 1, 2, 1, 0, 2, 0, 0, 0])
    weights = generator.dirichlet(np.ones(8), 3)
    counts = [generator.multinomial(generator.integers(100, 1000), weights[kind]).astype(float) for kind in kinds]
    clusters = cluster_states(counts, np.array([0] * 7 + [1] * 2), 4)
    expected = np.array([0, 1, 2, 1, 0, 2, 0, 3, 3])
    assert np.array_equal(clusters[:, None] == clusters, expected[:, None] == expected)


def test_genones_join_the_contexts_that_use_the_same_gaussians():
    """After a and after c, a phone's first state has the same two Gaussians, at other weights; after b, two others."""
    generator, phones = np.random.default_rng(0), "abc"
    truth = TRUTH.with_lexicon(tiny.lexicon({x + y: [f"{x} {y}"] for x in phones for y in phones}))
    samples = []
    for _ in range(150):
        x, side, alignment = tiny.sample(truth, generator.choice(truth.lexicon.words[2:], 8), generator)
        left = np.repeat(alignment.contexts(truth.inventory)[0], alignment.durations)
        is_first = (alignment.states == 0) & np.repeat(alignment.units >= 2, alignment.durations)
        is_high = generator.random(len(x)) < np.where(left == 2, 0.3, 0.7)
        x[:, 0] += is_first * (8 * is_high + 30 * (left == 3))
        samples.append((x, side, alignment))
    options = {**SMALL, "iterations": 4, "realign_every": 0}
    model = Genones(**options, states=17, gaussians=56, states_per_genone=17 / 14).train(
        task(truth, tiny.dataset(samples))
    )

    emissions = model.emissions
    for unit in (2, 3, 4):
        pdfs = model.tree.pdfs(np.array([2, 3, 4]), np.full(3, unit), np.full(3, 2), np.zeros(3, int))
        after_a, after_b, after_c = emissions.codebooks[pdfs]
        assert len(set(pdfs)) == 3 and after_a == after_c != after_b
