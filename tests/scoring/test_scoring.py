import csv
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.stats
from helpers import SCLITE_COMMAND, invoke

import asrkit
from asrkit.base.tables import Table, write_csv
from asrkit.corpus.labels import to_trn
from asrkit.language.lexicon.entries import JOINER, split_multiwords
from asrkit.report.results import rate_quintiles
from asrkit.scoring.errors import SCLITE, count_against, count_errors
from asrkit.scoring.rules import Rules
from asrkit.scoring.significance import compare, holm, sign_test
from asrkit.scoring.tuning import errors_of_each, fewest_errors
from asrkit.search.lattices.nbest import NBest

needs_sclite = pytest.mark.skipif(not shutil.which(SCLITE_COMMAND[0]), reason="sclite (Debian: sctk) is not installed")


@needs_sclite
def test_error_counts_are_sclites(tmp_path):
    generator = np.random.default_rng(0)
    texts = [
        {f"s_{n:03d}": generator.choice(list("abcdef"), generator.integers(0, 14)).tolist() for n in range(300)}
        for _ in "rh"
    ]
    for name, text in zip("rh", texts):
        (tmp_path / name).write_text(to_trn(text))
    command = [
        *SCLITE_COMMAND,
        "-r",
        tmp_path / "r",
        "trn",
        "-h",
        tmp_path / "h",
        "trn",
        "-i",
        "rm",
        "-o",
        "pra",
        "stdout",
    ]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = re.findall(r"id: \((\S+)\)\nScores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", output)
    assert len(theirs) == 300
    same = 0
    for key, *counts in theirs:
        assert count_errors(texts[0][key], texts[1][key], SCLITE)[1:] == tuple(map(int, counts))
        fewest = count_errors(texts[0][key], texts[1][key])
        assert fewest.errors <= sum(map(int, counts))
        same += fewest[1:] == tuple(map(int, counts))
    assert same > 280


def test_missing_and_empty_transcripts(tmp_path):
    (tmp_path / "ref").write_text("a one two\nb\nc Three, four\n")
    (tmp_path / "hyp").write_text("c three five\nb six\n")
    result = invoke("score", tmp_path / "ref", tmp_path / "hyp", "--json")
    assert json.loads(result.stdout) == {
        "wer": 100,
        "errors": 4,
        "words": 4,
        "substitutions": 1,
        "deletions": 2,
        "insertions": 1,
    }
    assert "1 hypotheses are missing" in result.stderr


def test_character_error_rate_ignores_spaces(tmp_path):
    (tmp_path / "ref").write_text("a 今日は 晴れ です。\nb Привет мир\n")
    (tmp_path / "hyp").write_text("a 今日 は 雨です\nb привет мор\n")
    errors = asrkit.score(tmp_path / "ref", tmp_path / "hyp", characters=True)
    assert (errors.words, errors.errors) == (16, 3)


def test_the_nbest_oracle_is_the_best_entry():
    zeros = np.zeros(3)
    nbest = NBest(
        np.array(["a", "b", "c\u2009a"]), np.array([0, 0, 1, 2]), np.array([2, 0, 2]), zeros, zeros, zeros, zeros
    )
    assert [fewest_errors(list(text), nbest, False) for text in ("bca", "bcaa", "", "xyz")] == [0, 1, 0, 3]


@pytest.mark.parametrize(("better", "worse"), [(3, 12), (40, 22), (5, 5), (1, 0)])
def test_the_sign_test_is_scipys(better, worse):
    assert sign_test(better, worse) == pytest.approx(scipy.stats.binomtest(better, better + worse).pvalue)


def test_the_bootstrap_interval_matches_the_normal_one():
    generator = np.random.default_rng(0)
    errors, control = generator.poisson(2.0, 800), generator.poisson(2.3, 800)
    found, half = compare(errors, control, np.full(800, 10)), 1.96 * 10 * (errors - control).std() / np.sqrt(800)
    assert (found.low, found.high) == pytest.approx((found.change - half, found.change + half), abs=0.12 * half)


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_fifths_count_words():
    rates, words = dict(zip("abcdef", range(6))), dict(zip("abcdef", [1, 1, 2, 2, 2, 2]))
    assert rate_quintiles(rates, words) == [["a", "b"], ["c"], ["d"], ["e"], ["f"]]


def test_text_stays_text_in_tables(tmp_path):
    write_csv(tmp_path / "t.csv", [["=1+1", "-0.5", 'a "b", c', "@x"]])
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines())) == [["'=1+1", "-0.5", 'a "b", c', "'@x"]]
    assert r"a\_b & $<$1\%" in Table("t", ["x", "y"], [["a_b", "<1%"]]).to_latex()


@pytest.mark.parametrize(
    "rules",
    [
        Rules(letters=""),
        Rules.named("switchboard", letters=""),
        Rules(normaliser=lambda text: text.replace("uh uh", "")),
    ],
)
@pytest.mark.parametrize("odd", [[], ["'tis", "dogs'"], ["(the", "uh)"]])
def test_tuning_counts_many_hypotheses_as_scoring_counts_each(rules, odd):
    generator = np.random.default_rng(0)
    vocabulary = ["the", "Dogs,", "tis", "uh", "<unk>", "well-known", f"the{JOINER}dogs", *odd]
    hypotheses = [generator.choice(vocabulary, generator.integers(0, 8)).tolist() for _ in range(200)]
    reference = rules.reference(["tis", "the", "well-known", "dogs"])
    each = [count_against(reference, rules.hypothesis(split_multiwords(words))).errors for words in hypotheses]
    assert errors_of_each(reference, hypotheses, rules).tolist() == each
