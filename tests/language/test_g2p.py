"""Guessing pronunciations."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

from asrkit.language.g2p.graphones import align_letters
from asrkit.language.g2p.model import G2P
from asrkit.language.g2p.pronouncer import CMUDICT_G2P, Pronouncer
from asrkit.language.lexicon.entries import Lexicon, Pronunciation, cmudict_path, read_cmudict
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.pruning import pruned

SYLLABLES = {
    "ca": "k a", "ci": "s i", "co": "k o", "cé": "s E", "cha": "S a", "ho": "o", "xi": "k s i", "ta": "t a",
    "que": "k e", "ni": "n i", "so": "s o", "te": "t e",
}  # fmt: skip


def invented(count, seed):
    """A language with a silent letter, a letter of two phones, and letters that depend on the next."""
    generator = random.Random(seed)
    words = (generator.choices(list(SYLLABLES), k=generator.randint(2, 5)) for _ in range(count))
    return [Pronunciation("".join(own), tuple(" ".join(map(SYLLABLES.get, own)).split())) for own in words]


def english(every, phone=lambda name: name.rstrip("012")):
    rows = [line.split(" #")[0].split() for line in cmudict_path().read_text().splitlines()[::every]]
    return Lexicon(Pronunciation(word.upper(), tuple(map(phone, phones))) for word, *phones in rows if word.isalpha())


@pytest.fixture(scope="module")
def guesser():
    return G2P.learn(invented(400, seed=0))


def test_letters_share_out_the_phones():
    words = [(entry.word, entry.phones) for entry in invented(200, seed=0)]
    graphones, paths = align_letters(words)
    spelled = [[graphones[token] for token in path] for path in paths]
    assert sorted(("".join(c for c, _ in own), sum((p for _, p in own), ())) for own in spelled) == sorted(words)
    assert {phones for letter, phones in graphones if letter in "xt"} == {("k", "s"), ("t",)}


def test_the_rules_of_a_language_are_recovered_and_survive_storing(guesser, tmp_path):
    seen = set(invented(400, seed=0))
    new = list(dict.fromkeys(entry for entry in invented(200, seed=1) if entry not in seen))
    guesser.save(tmp_path / "guesser.npz")
    for each in (guesser, G2P.load(tmp_path / "guesser.npz")):
        assert each.guess([entry.word for entry in new], most=1) == new


def test_a_stored_guesser_of_version_1_opens():
    stored = G2P.load(Path(__file__).parents[1] / "stored/2/guesser.npz")
    assert stored.guess(["Xicachacé"], most=1)[0].phones == tuple("ksikaSasE")


def test_the_search_finds_what_trying_every_reading_finds():
    guesser = G2P.learn(english(100).entries)
    for word in ("ceo", "gis", "thu"):
        options = [[at for at, (c, _) in enumerate(guesser.graphones) if c == letter] for letter in word[::-1]]
        rows = np.array([(0, *(at + 2 for at in path), 1) for path in itertools.product(*options)])
        scores = sum(guesser.ngrams.log_probs(rows[:, :stop]) for stop in range(2, rows.shape[1] + 1))
        totals = {}
        for row, score in zip(rows.tolist(), scores):
            phones = sum((guesser.graphones[at - 2][1] for at in row[-2:0:-1]), ())
            totals[phones] = totals.get(phones, 0) + np.exp(score)
        best = sorted(totals, key=totals.get, reverse=True)
        found = guesser.guess([word])
        assert [guess.phones for guess in found] == best[: len(found)]
        assert found[-1].probability == pytest.approx(totals[found[-1].phones] / totals[best[0]], abs=0.01)


def test_what_cannot_be_spelled_gets_no_guess(guesser):
    assert guesser.guess(["кот", "ta5", "zeta", "...", "", "ta" * 100]) == []
    assert guesser.guess(["tàni"])[0].phones == ("t", "a", "n", "i")
    assert all("k" not in guess.phones for guess in guesser.guess(["caco"], phones=set("aost")))
    assert G2P.learn([Pronunciation("[noise]", ("SPN",)), Pronunciation("1", ("w", "n"))]) is None


def test_a_pruned_model_is_smaller_and_still_sums_to_one():
    sentences = [list(entry.word) for entry in invented(300, seed=0)]
    model = pruned(estimate(sentences, order=4), sentences, 200)
    assert 200 <= sum(len(order.keys) for order in model.orders) < 220
    for history in np.random.default_rng(0).permutation(estimate(sentences, order=4).ngrams(3))[:50]:
        rows = np.array([[*history, word] for word in range(1, len(model.words))])
        assert np.exp(model.log_probs(rows)).sum() == pytest.approx(1)


def test_the_shipped_guesser_is_small_and_knows_english():
    assert CMUDICT_G2P.stat().st_size < 1.5e6
    guesses = G2P.load(CMUDICT_G2P).guess(["glimping", "snackability", "phrightless"], most=1)
    assert [" ".join(guess.phones) for guess in guesses] == [
        "G L IH M P IH NG",
        "S N AE K AH B IH L IH T IY",
        "F R AY T L AH S",
    ]


@pytest.mark.parametrize(
    ("phone", "cafe", "needs_own_g2p"),
    [
        (lambda name: name.rstrip("012"), "K AH F EY", False),
        (lambda name: name.rstrip("012").lower(), "k ah f ey", False),
        (str, "K AH0 F EY1", True),
        (lambda name: name.rstrip("012")[::-1] + "_", None, True),
    ],
)
def test_cmudict_serves_a_lexicon_in_its_own_phones_only(phone, cafe, needs_own_g2p):
    lexicon = english(200, phone)
    pronouncer = Pronouncer(lexicon)
    assert pronouncer.is_english and pronouncer.needs_own_g2p == needs_own_g2p
    assert [" ".join(entry.phones) for entry in pronouncer.look_up(["“Café,”"])[:1]] == ([cafe] if cafe else [])
    guesses = pronouncer.guess(["'Blorp',", "[cough]", "xxx"])
    assert {guess.word for guess in guesses} == {"Blorp"} and set(guesses[0].phones) <= set(lexicon.phones)


def test_another_language_is_not_english_though_it_borrows_words_and_phones():
    words = "aber alles andere arbeit bitte danke deutsch gestern haben heute immer kinder machen morgen nicht schule"
    words += (
        " sprechen wasser werden wieder zwischen vielleicht the and that with have this from they which would there"
    )
    pronouncer = Pronouncer(Lexicon(Pronunciation(word, ("AH", "N")) for word in words.split()))
    assert not pronouncer.is_english and pronouncer.look_up(["hand"]) == []


def test_a_short_word_may_be_initials():
    said = Pronouncer(read_cmudict()).as_initials(["qnh", "A.B.", "x", "eurowings"])
    assert {entry.word: " ".join(entry.phones) for entry in said}["qnh"] == "K Y UW EH N EY CH"
    assert [" ".join(entry.phones) for entry in said if entry.word != "qnh"] == ["EY B IY"]
