"""The study of rate, on errors whose causes are known."""

import numpy as np
import pytest
from scipy.special import expit

from asrkit.pipeline.stages.reporting.utterance_rates import at_the_same_rank
from asrkit.report.comparisons import Comparisons
from asrkit.report.rate.attributes import predictions
from asrkit.report.rate.share import RateRegression, Sentence, wrong_words
from asrkit.report.rate.study import RateStudy
from asrkit.report.results import rate_quintiles
from asrkit.report.scored import Scored

TOKENS = [f"w{at}" for at in range(20)]


def regressed(slope, seed):
    """Fast speakers are also hard ones, and fast words short ones, but only `slope` is owed to the rate itself."""
    generator, sentences, heard, expected = np.random.default_rng(seed), {}, {}, np.zeros(2)
    habits = np.linspace(-0.2, 0.2, 30)
    for at in range(600):
        log_rate = habits[at % 30] + generator.normal(0, 0.15)
        lengths = generator.integers(1, 7 if log_rate < 0 else 5, 20)
        is_unknown, log_odds = generator.random(20) < 0.03, 4 * habits[at % 30] - 0.7 * np.log(lengths)
        log_odds += 4 * is_unknown
        p = expit(log_odds + slope * log_rate**2)
        expected += p.sum(), expit(log_odds).sum()
        rates = 12 * np.exp(log_rate), np.full(20, np.nan)
        sentences[str(at)] = Sentence(TOKENS, str(at % 30), *rates, lengths, np.zeros(20), is_unknown)
        heard[str(at)] = np.where(generator.random(20) < p, "wrong", TOKENS).tolist()
    shares = RateRegression(sentences, lambda keys: np.array([int(key) % 30 for key in keys])).shares(heard)
    assert list(shares) == ["utterance"]
    return shares["utterance"], 100 * (1 - expected[1] / expected[0])


@pytest.mark.parametrize("slope", [0, 8])
def test_the_share_owed_to_rate_is_recovered_beside_what_goes_with_rate(slope):
    found = [regressed(slope, seed) for seed in range(20)]
    assert np.mean([share.value - truth for share, truth in found]) == pytest.approx(0, abs=0.7)
    assert sum(share.low < truth < share.high for share, truth in found) >= 17
    assert all(share.high - share.low < 8 and (truth > 10) == bool(slope) for share, truth in found)


def test_an_insertion_counts_against_a_word():
    assert wrong_words(list("abcd"), list("axbcdy")).tolist() == [False, True, False, True]


def test_a_gain_on_fast_speech_alone_is_said_to_depend_on_rate():
    generator, rates = np.random.default_rng(0), {f"u{at:03d}": 8 + at / 100 for at in range(500)}
    speakers = {key: str(at % 25) for at, key in enumerate(rates)}

    def scored(name, control, fast, usual):
        errors = generator.binomial(20, np.where(np.arange(500) < 400, usual, fast))
        counts = {key: [20, int(own), 0, 0, 0, 0, 0] for key, own in zip(rates, errors)}
        return Scored(name, control, {"oracle": False, "unit": "word"}, {"test": counts})

    systems = [scored("base", None, 0.5, 0.3), scored("mends", "base", 0.3, 0.3), scored("all", "base", 0.4, 0.2)]
    comparisons = Comparisons(systems, lambda name: speakers)
    study = RateStudy(comparisons, systems, "test", "phones", rates, rate_quintiles(rates, dict.fromkeys(rates, 20)))
    found = study.to_json()

    def holds(estimate, value):
        return estimate[1] < value < estimate[2] and estimate[2] - estimate[1] < 10

    assert [(each["utterances"], each["words"]) for each in found["quintiles"]] == [(100, 2000)] * 5
    assert holds(found["quintiles"][4]["wer"]["base"], 50) and holds(found["excess"]["base"]["fastest"], 20)
    assert holds(found["gain_by_rate"]["mends"]["fastest_minus_slowest"], -20)
    assert holds(found["gain_by_rate"]["all"]["fastest_minus_slowest"], 0)
    assert [row[6] == "<0.001" for row in study.tables["outer_quintiles"].rows] == [False, True, True, True]
    files = study.plots["errors_by_rate"].files
    assert files["pdf"].startswith(b"%PDF") and b"Speaking rate (phones/s)" in files["svg"]


def test_a_rate_from_the_signal_keeps_its_rank_among_aligned_rates():
    found = at_the_same_rank({"slow": 1.0, "middle": 5.05, "fast": 9.0}, np.linspace(4, 6, 21), np.linspace(10, 14, 99))
    assert found == pytest.approx({"slow": 10, "middle": 12, "fast": 14}, abs=0.15)


def predicted(rate_slope, speaker_effect=0):
    """Rare words are hard, fast ones if `rate_slope` says so, and length has no part. Each speaker has one rate."""
    generator, sentences, heard = np.random.default_rng(0), {}, {}
    habits, hardness = generator.normal(0, 0.2, 30), speaker_effect * generator.choice([-1, 1], 30)
    for at in range(600):
        lengths, frequencies = generator.integers(1, 8, 20), generator.normal(0, 1, 20)
        log_rates = habits[at % 30] + generator.normal(0, 0.3, 20)
        p = expit(-1.5 - frequencies + rate_slope * log_rates + hardness[at % 30])
        rates = 12 * np.exp(habits[at % 30]), 12 * np.exp(log_rates)
        sentences[str(at)] = Sentence(TOKENS, str(at % 30), *rates, lengths, frequencies, np.zeros(20, bool))
        heard[str(at)] = np.where(generator.random(20) < p, "wrong", TOKENS).tolist()
    return predictions(sentences, heard, lambda keys: np.array([int(key) % 30 for key in keys]))


def test_only_the_attributes_that_cause_errors_are_missed():
    with_rate, without = predicted(4), predicted(0)
    assert with_rate["without rate"].change.high < -3 and with_rate["without frequency"].change.high < -1
    assert abs(with_rate["without length"].change.value) < 1 and abs(without["without rate"].change.value) < 1.5
    assert without["without frequency"].accuracy == pytest.approx(50, abs=2)


def test_an_attribute_that_only_names_the_speaker_gains_nothing_on_other_speakers():
    assert predicted(0, speaker_effect=1.5)["all"].change.low < 0
