"""Whisper as a system. The choice of periods and windows needs no model; the rest runs `whisper-tiny`."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from helpers import invoke, rows_of, write_data

from asrkit import AsrkitError
from asrkit.base.neural import pretrained
from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval
from asrkit.corpus.stretching import stretch
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.whisper import Whisper, WhisperByRate, WhisperKnown
from asrkit.methods.neural.whisper_network import WhisperNetwork, looped
from asrkit.methods.neural.whisper_times import best_starts, in_order, without_pause
from asrkit.rate.syllables import adapted_rate

pytestmark = pytest.mark.slow

RATE = 8000
RECIPE = """
include: conf/whisper.yaml
corpus: {name: custom}
sets: {tempo: [test], tempos: [2.5]}
systems: {whisper_known: null, whisper_fp_slow: null}
"""


@pytest.fixture
def recorded(wav):
    def record(samples, tempo=1.0):
        samples = stretch(samples, sample_rate=RATE, tempo=tempo) if tempo != 1 else samples
        path = wav(f"{len(samples)}.wav", samples)
        return Utterance("u", "s", (), Audio(str(path)), len(samples) / RATE, tempo=tempo)

    return record


@pytest.fixture(scope="module")
def sentences(prompts):
    """A few of different lengths."""
    by_id = {utterance.id: utterance for own in prompts.values() for utterance in own}
    chosen = [by_id[key] for key in ("agent-alreadyon", "agent-pass", "agent-incorrect", "agent-loginok")]
    return [replace(each, duration_s=soundfile.info(each.audio.source).duration) for each in chosen]


@pytest.mark.parametrize(("tempo", "expected"), [(1, 10), (2, 5), (0.6, 16.7)])
def test_the_period_undoes_a_stretch_untold(speech, recorded, tempo, expected):
    stretched = recorded(speech[0], tempo)
    assert WhisperByRate(slow_from=0.7).period_ms(replace(stretched, tempo=1.0)) == pytest.approx(expected, rel=0.25)
    assert WhisperKnown().period_ms(stretched) == pytest.approx(expected, abs=0.1)


def test_by_default_slow_speech_keeps_10_ms(speech, recorded):
    assert WhisperByRate().period_ms(recorded(speech[0], 0.6)) == 10


def test_counting_again_comes_nearer_the_rate_of_very_fast_speech(speech):
    truth = 2.5 * adapted_rate(speech[0], sample_rate=RATE)
    fast = stretch(speech[0], sample_rate=RATE, tempo=2.5)
    once, thrice = (adapted_rate(fast, sample_rate=RATE, passes=passes) for passes in (1, 3))
    assert abs(thrice - truth) < abs(once - truth)


def test_windows_cover_a_long_utterance_and_each_fits_at_its_period(speech, recorded):
    whole = recorded(np.tile(speech[0], 13), 2)
    windows = WhisperByRate().windows(whole)
    assert whole.duration_s > 30 and len(windows) >= 3
    assert all(window.period_ms < 7 and window.duration_s <= 3 * window.period_ms for window in windows)
    assert sum(window.duration_s for window in windows) == pytest.approx(whole.duration_s)


def test_silence_and_steady_noise_are_not_decoded(recorded):
    for samples in (np.zeros(RATE), np.random.default_rng(0).normal(0, 0.05, 2 * RATE), np.zeros(10)):
        assert WhisperByRate().windows(recorded(samples)) == []


def test_a_loop_is_cut_to_one_round_and_a_few_repeats_are_speech():
    assert looped([9, *[1, 2, 3] * 8]) == 21
    assert looped([*range(10)] * 4) == 30
    assert not looped([9, *[1, 2] * 6]) and not looped([*range(10)] * 3) and not looped([*range(50)])


def test_the_path_through_the_attention_is_the_best():
    def total(match, starts):
        return sum(row[a:b].sum() for row, (a, b) in zip(match, itertools.pairwise([*starts, match.shape[1]])))

    for match in np.random.default_rng(0).normal(size=(20, 4, 6)):
        every = ((0, *later) for later in itertools.combinations_with_replacement(range(7), 3))
        assert total(match, best_starts(match)) == pytest.approx(max(total(match, starts) for starts in every))


def test_words_lose_their_pauses_and_keep_a_length():
    speech = np.repeat([True, False, True], [5, 60, 35])
    assert without_pause(Interval(0, 0.9, "a"), speech)[:2] == (0.65, 0.9)
    words = in_order([Interval(0.5, 0.5, "a"), Interval(0.5, 1, "b"), Interval(1, 1, "c")], 1.0)
    assert np.array([word[:2] for word in words]) == pytest.approx(np.array([[0.5, 0.52], [0.52, 0.98], [0.98, 1]]))


def test_at_10_ms_the_words_are_those_of_the_library(whisper_tiny, sentences):
    chosen = [sentences[at] for at in (0, 3)]  # one ends long before the other
    audio = [each.audio.read(16000) for each in chosen]
    features = pretrained("WhisperFeatureExtractor", whisper_tiny)(audio, sampling_rate=16000, return_tensors="pt")
    network = pretrained("WhisperForConditionalGeneration", whisper_tiny)
    tokens = network.generate(features.input_features.to(network.device), language="en", task="transcribe")
    expected = pretrained("WhisperTokenizer", whisper_tiny).batch_decode(tokens, skip_special_tokens=True)
    assert Whisper().transcribe(chosen) == [text.strip() for text in expected]


def test_an_unknown_language_is_refused(whisper_tiny):
    with pytest.raises(AsrkitError, match="no language english; set spoken_language to af, "):
        WhisperNetwork(whisper_tiny, "english")


@pytest.fixture(scope="module")
def heard(whisper_tiny, sentences, tmp_path_factory):
    root = tmp_path_factory.mktemp("whisper")
    for name, own in (("train", sentences[3:]), ("dev", sentences[1:2]), ("test", sentences[0:3:2])):
        write_data(root / name, own)
    (root / "recipe.yaml").write_text(RECIPE)
    invoke("run", "--recipe", root / "recipe.yaml", "--corpus", root, "--exp", root / "exp", "--nj", 2)
    return root / "exp"


def test_the_adapted_period_mends_fast_speech_and_leaves_natural_speech_alone(heard):
    rows = rows_of(heard)
    natural, fast, mended = (
        rows["whisper", "test"],
        rows["whisper", "test_tempo2.5"],
        rows["whisper_fp", "test_tempo2.5"],
    )
    assert natural["wer"] < 15 and rows["whisper_fp", "test"]["change"] == 0
    assert fast["errors"] - mended["errors"] >= (fast["errors"] - natural["errors"]) / 2 > 0
    assert not mended["oracle"] and 37e6 < mended["parameters"] < 39e6


def test_a_long_recording_gets_its_words_at_their_times(heard, sentences, wav, tmp_path):
    natural = sentences[1].audio.read(RATE)
    fast = stretch(sentences[0].audio.read(RATE), sample_rate=RATE, tempo=2)
    samples = np.zeros(70 * RATE)
    samples[2 * RATE :][: len(natural)], samples[60 * RATE :][: len(fast)] = natural, fast
    flags = "--system", "whisper_fp", "--json", "--textgrid", tmp_path / "grids"
    [record] = json.loads(invoke("transcribe", heard, wav("long.wav", samples), *flags).stdout)
    words = {word["word"].lower().strip(".,"): word for word in reversed(record["words"])}
    assert 2 < words["password"]["start_s"] < words["password"]["end_s"] < 4
    assert 60.2 < words["already"]["start_s"] < words["already"]["end_s"] < 61.2
    assert 0.5 < words["password"]["confidence"] <= 1
    assert (tmp_path / "grids/long.TextGrid").exists()
