import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
import tiny

from asrkit.pipeline.experiment import Experiment
from asrkit.rate import lexical, signal
from asrkit.rate.regressor import Regressor, windows
from asrkit.rate.relative import chance_of_longer
from asrkit.search.alignment import Alignment

INVENTORY = tiny.model().inventory


def alignment(units, durations):
    states = np.concatenate([np.arange(n) >= n / 2 if unit > 1 else np.zeros(n) for unit, n in zip(units, durations)])
    words = np.array(["w" if unit else "<sil>" for unit in units])
    ones = np.ones(len(units), int)
    return Alignment(words, 0 * ones, ones, np.array(units), np.array(durations), states.astype(np.int8))


def test_state_rate_is_equation_5_with_normalised_weights():
    found = alignment([2, 2, 3] * 6, [4, 10, 20] * 6)
    inverse = np.repeat(1 / np.repeat([2, 5, 10] * 6, 2), np.repeat([2, 5, 10] * 6, 2))
    expected = sum(inverse[100 + s] * (20 - abs(s)) for s in range(-20, 21)) / 400
    assert lexical.state_rate(found, shift_ms=10)[100] == pytest.approx(100 * expected)
    np.testing.assert_allclose(lexical.state_rate(alignment([2], [8]), shift_ms=10), 25)


def test_rates_are_counted_between_pauses_in_configured_units():
    found, edges = alignment([0, 2, 3, 0, 2, 4, 0, 2], [30, 10, 10, 40, 5, 5, 10, 10]), np.arange(121) / 100
    phones, morae = lexical.unit_counts(INVENTORY), lexical.unit_counts(INVENTORY, {"A": 2, "c": 1})
    assert lexical.utterance_rate(found, INVENTORY, edges, phones) == pytest.approx(5 / 0.4)
    assert lexical.stretch_rate(found, INVENTORY, edges, phones)[[0, 60, 80, 119]] == pytest.approx([10, 10, 15, 15])
    assert lexical.stretch_rate(found, INVENTORY, edges, morae)[[40, 100]] == pytest.approx([10, 25])


def test_the_convolution_against_enumeration():
    distributions = np.random.default_rng(0).dirichlet(np.ones(6), 3)
    for frames in range(17):
        longer = (c for c in itertools.product(range(6), repeat=3) if sum(c) > frames)
        expected = sum(distributions[range(3), choice].prod() for choice in longer)
        assert chance_of_longer(distributions, frames) == pytest.approx(expected, abs=1e-12)


def test_relative_rates_are_near_uniform_on_real_alignments(finished):
    data = Experiment.open(finished).dataset("train", "rate/train")
    rates = np.concatenate([labels.relative for _, labels in data.items("rates")])
    shares = np.histogram(rates[np.isfinite(rates)], 4, (0, 1))[0] / np.isfinite(rates).sum()
    assert len(rates) > 1000 and np.abs(shares - 0.25).max() < 0.1

    # Any noise would be uniform too: among the tokens of one word, the shorter are the faster.
    words = np.concatenate([labels.words for _, labels in data.items("rates")])
    seconds = np.concatenate([np.diff(labels.times)[:, 0] for _, labels in data.items("rates")])
    assert (words == "please").sum() > 20
    assert scipy.stats.spearmanr(seconds[words == "please"], rates[words == "please"]).statistic < -0.7


@pytest.mark.parametrize("measure", [signal.enrate, signal.mrate, signal.vowel_rate])
@pytest.mark.parametrize("hertz", [3, 6])
def test_signal_measures_find_the_rate_of_a_pulsing_vowel(measure, hertz):
    t = np.arange(6 * 16000) / 16000
    vowel = sum(np.sin(2 * np.pi * 120 * k * t) / k for k in range(1, 30))
    samples = (0.1 * vowel * np.sin(np.pi * hertz * t) ** 2).astype(np.float32)
    assert np.median(measure(samples, sample_rate=16000, window_s=1.5)) == pytest.approx(hertz, rel=0.08)


def test_the_regressor_learns_a_function_of_neighbouring_frames(tmp_path):
    x = np.random.default_rng(0).normal(3, 2, (20000, 2)).astype(np.float32)
    y = np.abs(np.roll(x[:, :1], 2) - x[:, 1:]) + 10
    Regressor.fit(windows(x, np.arange(len(x))), y).save(tmp_path / "r.npz")
    errors = Regressor.load(tmp_path / "r.npz").predict(x) - y
    assert np.sqrt(np.mean(errors**2)) < 0.25 * y.std()


def test_a_zero_length_phone_counts_but_takes_no_time():
    found = replace(alignment([2, 3], [10, 10]), units=np.array([2, 7, 3]), durations=np.array([10, 0, 10]))
    assert lexical.utterance_rate(
        found, INVENTORY, np.arange(21) / 100, lexical.unit_counts(INVENTORY)
    ) == pytest.approx(15)
