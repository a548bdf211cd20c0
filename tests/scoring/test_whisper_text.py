"""The scoring rules that are Whisper's normalisers."""

import json
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.report.rate.words import word_outcomes
from asrkit.scoring import whisper_text
from asrkit.scoring.errors import CORRECT, DELETION, SUBSTITUTION
from asrkit.scoring.rules import Rules
from asrkit.scoring.tuning import oracle_errors
from asrkit.search.lattices.nbest import NBest


def test_both_sides_are_normalised_a_sentence_at_a_time(whisper_tiny, tmp_path):
    (tmp_path / "ref").write_text("u1 MISTER GREY WON'T PAY TWENTY ONE DOLLARS\nu2 THE COLOUR OF IT\n")
    (tmp_path / "hyp").write_text("u1 Mr. Gray, um, will not pay $21.\nu2 The color of him!\n")
    counts = json.loads(invoke("score", tmp_path / "ref", tmp_path / "hyp", "--rules", "whisper", "--json").stdout)
    assert (counts["words"], counts["errors"], counts["substitutions"]) == (10, 1, 1)


def test_a_list_of_hypotheses_is_normalised_across_its_words(whisper_tiny):
    scores = [np.zeros(2)] * 4
    nbest = NBest(np.array(["twenty", "one", "two"]), np.array([0, 2, 0, 1]), np.array([2, 2]), *scores)
    assert oracle_errors(["21"], nbest, Rules.named("whisper")) == 0


def test_the_basic_rule_keeps_numbers_and_accents(torch):
    assert Rules.named("whisper_basic").hypothesis(["Été,", "(bruit)", "twenty-one"]) == ["été", "twenty", "one"]
    assert Rules.named("whisper_basic", characters=True).reference(["Ab,", "c"]).tokens == ["a", "b", "c"]


def test_missing_spellings_are_refused_with_a_remedy(torch, monkeypatch, tmp_path):
    monkeypatch.setattr(whisper_text, "SPELLINGS", (str(tmp_path), "normalizer.json"))
    with pytest.raises(AsrkitError, match="whisper_basic"):
        whisper_text._english_normaliser.__wrapped__()


def test_errors_by_word_follow_the_normalised_text(whisper_tiny):
    words = np.array(["MISTER", "GREY", "PAID", "TWENTY", "ONE", "MEN"])
    times = np.column_stack([np.arange(6), np.arange(1, 7)])
    labels = SimpleNamespace(words=words, times=times, relative=np.zeros(6), lengths=np.arange(6))
    heard = {"u": ["Mr.", "Gray", "made", "21"]}
    found = word_outcomes({"u": labels}, heard, Counter(), Rules.named("whisper"))
    assert found.outcomes.tolist() == [CORRECT, CORRECT, SUBSTITUTION, DELETION]  # the number is no one word
    assert found.attributes[:, 2].tolist() == [0, 1, 2, 5]


@pytest.mark.parametrize("words", [["नमस्ते", "दुनिया"], ["สวัสดี", "ครับ"], ["বাংলা", "ভাষা"]])
def test_the_basic_rule_keeps_combining_marks_in_their_words(torch, words):
    assert Rules.named("whisper_basic").hypothesis([words[0] + ",", "(noise)", words[1] + "!"]) == words
