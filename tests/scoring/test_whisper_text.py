"""The scoring rules that are Whisper's normalisers."""

import json

import numpy as np
import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.scoring import whisper_text
from asrkit.scoring.rules import Rules
from asrkit.scoring.tuning import oracle_errors
from asrkit.search.nbest import NBest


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
