"""Lexicons as other tools write them, the marks that languages spell with, and vowels."""

import importlib.metadata

import pytest

from asrkit import AsrkitError
from asrkit.language.lexicon.entries import (
    Lexicon,
    Pronunciation,
    read_cmudict,
    read_lexicon,
    read_stored_lexicon,
    spelled_out,
)
from asrkit.language.lexicon.spelling import letter_marks
from asrkit.language.lexicon.vowels import vowels_of

PLAIN = {"'em": ["ah m"], "café": ["k ae f ey"], "no": ["n ow"]}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "lexicon.txt").write_text(text, encoding="utf-8")
        return read_lexicon(tmp_path / "lexicon.txt", **options)

    return read


def spelled(lexicon):
    return {word: [" ".join(entry.phones) for entry in lexicon.variants[word]] for word in lexicon.words[2:]}


@pytest.mark.parametrize(
    "text",
    [
        "'em\t0.99\t0.1\t1.0\t1.2\tah m\ncafé\t1\t0.0\t2.51\t1\tk ae f ey\nno\t0.5\t0.3\t1.0\t1.0\tn ow\n",
        "'em\t0.99\t0.1\t1.0\t1.2\tah m\ncafé\tk ae f ey\nno\t0.5\tn ow\n<unk>\tspn\n",
        "'em 1 0.20 1.00 1.00 ah m\ncafé 1 0.31 0.93 1.02 k ae f ey\nno 1 0.08 1.10 0.99 n ow\n",
        "'em 1.0 ah m #1\ncafé 1.0 k ae f ey\nno 1.0 n ow #2\n",
        "\\'em [them] ah m sp\n\\'em [them] ah m sil\ncaf\\303\\251 [a cafe] 0.5 k ae f ey sp\n'no' [] n ow sp\n"
        "<s> [] sil\n!NULL []\n",
        '"\'em" ah m sp\n"café" k ae f ey sp\nno sil n ow sil\n',
        "'em ah+m ah-m\ncafé k+ae k-ae+f ae-f+ey f-ey\nno n+ow n-ow\n",
        "## CMUdict 0.6\n;;; # 0.7\n'em  ah m\ncafé(1)  k ae . f ey # place, foreign\nno(2)  n ow\n",
        "My words\nIPA\tNote\tWord\nah m\tshort form\t'em\nk ae f ey\t\tcafé\nn ow\t1\tno\n",
        "My own words\n'em\tah\tm\n\x1b[32mcafé\x1b[0m\tk ae f ey\nno n ow\n",
        "Word\tPhones\n'em\tah m\ncafé\tk ae f ey\nno\tn ow\nno way\tn ow w ey\n",
    ],
)
def test_other_tools_lexicons_give_their_phones_and_nothing_else(read, text):
    assert spelled(read(text)) == PLAIN


def test_the_first_number_is_the_probability_and_digits_after_the_columns_are_phones(read):
    lexicon = read("neuf 0.25 0.1 1.0 1.0 n 9 f\noeuf 1.0 0.1 1.0 1.0 9 f\neux 0.5 2\n", probabilities=True)
    assert [(e.probability, e.phones) for e in lexicon.entries[2:]] == [
        (0.5, ("2",)),
        (0.25, ("n", "9", "f")),
        (1.0, ("9", "f")),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("no n ow 0.5\n", "line 1: 0.5 stands among the phones"),
        ("no -0.69 n ow\n", "lacks a probability"),
        ("no 12 n ow\ngo 7 g ow\n", "lacks a probability"),
        ("no 0.9 0.1 1.0 1.0\n", "has no phones"),
        ("no,n ow\ngo,g ow\n", "commas"),
        ("no\tn ow\tadverb\n", "line 1 has a column"),
        ("n ow\tno\n", "put the word first"),
        ("no\t/noʊ/\n", "slashes"),
        ("caf\\351 k ae f ey\n", "encoding"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, message):
    with pytest.raises(AsrkitError, match=message):
        read(text)


def test_pauses_and_noises_become_the_two_fillers(read):
    words = "no n ow\ngo g ow\nso s ow\nlow l ow\nsew s ow\nknow n ow\noh oh w\n"
    lexicon = read(words + "!sil sil\n<sp> sp\n[noise] nsn\nlaughs lau\n[cough] cgh\n++UH++ +UH+\n")
    assert lexicon.phones == ["SIL", "SPN", "g", "l", "n", "oh", "ow", "s", "w"]
    assert [spelled(lexicon)[word] for word in ("!sil", "<sp>", "laughs")] == [["SIL"], ["SIL"], ["SPN"]]


def test_a_language_may_use_those_names_for_speech(read):
    assert read("spin sp i n\nwasp w a sp\nlaut lau t\n").phones[2:] == ["a", "i", "lau", "n", "sp", "t", "w"]


def test_kaldis_lists_decide(read, tmp_path):
    (tmp_path / "silence_phones.txt").write_text("q\nzz\n")
    (tmp_path / "optional_silence.txt").write_text("q\n")
    (tmp_path / "nonsilence_phones.txt").write_text("a sp\n")
    assert spelled(read("asp a sp\nhush q\nbuzz zz\n")) == {"asp": ["a sp"], "buzz": ["SPN"], "hush": ["SIL"]}


def test_a_stored_lexicon_keeps_the_phones_that_its_models_have(tmp_path):
    lexicon = Lexicon([Pronunciation("a", ("0.10", "AH", "sp"), 0.5), Pronunciation('"b\\"', ("#", "."))])
    (tmp_path / "lexiconp.txt").write_text(lexicon.to_text())
    assert read_stored_lexicon(tmp_path / "lexiconp.txt").entries == lexicon.entries


def test_a_missing_cmudict_names_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr(importlib.metadata, "distribution", lambda _: importlib.metadata.PathDistribution(tmp_path))
    with pytest.raises(AsrkitError, match="pip install"):
        read_cmudict()


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("Kanien’kehá:ka, wa: wa.", ":'"),
        ("ka: ka ta:", ":"),
        ("Hawai‘i ‘āina", "‘"),
        ("He said: 'don't, it's the dogs' well-known hour', at 10:30 or five o'clock.", ""),
    ],
)
def test_text_shows_which_marks_are_letters(text, marks):
    assert letter_marks(text.split()) == marks


def test_look_up_keeps_letters_and_drops_punctuation(read):
    lexicon = read("ka k a\nka: k aa\nta: t aa\nha'a h a q a\n'a q a\nna n a\n")
    words = ("Ka:,", "“ka”", "ta", "Haʼa", "‘a", "'na", "‘na’")
    assert [lexicon.find(word) for word in words] == ["ka:", "ka", None, "ha'a", "'a", None, "na"]
    english = read("%PERCENT P\nPERCENT P ER\nSAID S EH D\nA. EY\nA AH\n")
    assert [english.find(word) for word in ("percent", "said:", "'said", "a.")] == ["PERCENT", "SAID", "SAID", "A."]


def test_letter_lexicons_spell_with_those_marks():
    assert spelled(spelled_out(["ka:", "ha’a", "ʻo"])) == {"ka:": ["k a :"], "ha’a": ["h a ' a"], "ʻo": ["ʻ o"]}
    assert spelled(spelled_out(["don't", "x-ray"])) == {"don't": ["d o n t"], "x-ray": ["x r a y"]}
    assert spelled_out(["mag-isa"], "-").letters == "-"


@pytest.mark.parametrize(
    ("words", "vowels"),
    [
        ("Y EH1 S, V AH0 N, B AA T EL", "AA AH0 EH1 EL"),
        ("t y, b ɔ̃, j aː, n̩, a i̯, aɪ̯ ʃ", "a aɪ̯ aː n̩ y ɔ̃"),
        ("k { t, l V v, @ b aU t, n 9 f", "9 @ V aU {"),
        ("м о й, я, y a", "a о я"),
        ("き ょ う, ほ ん", "う き ほ"),
        ("p1 p2, 7 V", ""),
    ],
)
def test_vowels_are_known_in_common_notations(words, vowels):
    lexicon = Lexicon(Pronunciation(word, tuple(word.split())) for word in words.split(", "))
    assert vowels_of(lexicon) == sorted(vowels.split())
