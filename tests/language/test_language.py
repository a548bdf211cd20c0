import gzip

import arpa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrkit import AsrkitError
from asrkit.base.logs import DETAIL
from asrkit.language import grammar
from asrkit.language.lexicon.entries import JOINER, Lexicon, Pronunciation, read_lexicon, spelled_out
from asrkit.language.ngram.arpa import read_arpa, write_arpa
from asrkit.language.ngram.kneser_ney import estimate

CLEAN = "'EM AH M\nA AH\nA EY\nNO N OW\n"
BIGRAM = """\\data\\
ngram 1=4
ngram 2=2

\\1-grams:
-99 <s> -0.3
-0.5 </s>
-0.4 A -0.2
-0.6 NO

\\2-grams:
-0.1 <s> A
-0.2 A NO

\\end\\
"""


@pytest.fixture
def file(tmp_path):
    def write(content):
        (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "NO\tN OW\n'EM\t\tAH M\nA(2)  EY\nA AH",
        ";;; CMUdict's kind of comment\n# and another kind\n#terse\nA AH # a remark\nA(1) EY\n\nNO N OW\n'EM AH M\n",
        "A 1.0 AH\nA 1 EY\nNO 1.0 N OW\n'EM 1.0 AH M\n",
        CLEAN.replace(" ", "\u00a0").replace("\n", "\r\n").encode("utf-16"),
    ],
)
def test_lexicon_forms_are_the_same(file, text):
    assert read_lexicon(file(text)).entries == read_lexicon(file(CLEAN)).entries


def test_probabilities_and_digit_phones_are_told_apart(file):
    assert read_lexicon(file("A 0.25 AH\nB 1 B IY\n")).variants["A"][0][1:3] == (("AH",), 0.25)
    assert read_lexicon(file("A 1 2\nB 3 1\n")).variants["A"][0].phones == ("1", "2")
    assert read_lexicon(file("A 1 2\nB 1 3\n"), probabilities=False).variants["B"][0].phones == ("1", "3")


def test_a_word_with_no_phones_is_refused_with_its_line(file):
    with pytest.raises(AsrkitError, match="line 3: B has no phones"):
        read_lexicon(file("A AH\n\nB\n"))


def test_look_up_is_exact_first_and_then_normalised(file):
    lexicon = read_lexicon(file("US Y UW EH S\nus AH S\ncafé K AE F EY\ndon't D OW N T\n"))
    found = [lexicon.find(word) for word in ("US", "us", "CAFE\u0301,", "“Don’t”", "them")]
    assert found == ["US", "us", "café", "don't", None]


def test_letters_serve_as_phones_in_any_script():
    entries = spelled_out(["Ёлка", "がっこう", "[noise]", "-"]).entries[2:]
    assert {e.word: e.phones for e in entries} == {
        "Ёлка": tuple("ёлка"),
        "がっこう": tuple("がっこう"),
        "[noise]": ("SPN",),
    }


words = st.text("abcé'Ж", min_size=1, max_size=5)


@given(
    st.dictionaries(
        words,
        st.tuples(st.lists(st.sampled_from(["a", "7", "r\\"]), min_size=1), st.sampled_from([1.0, 0.5])),
        min_size=1,
    )
)
def test_lexicons_survive_a_round_trip(tmp_path_factory, entries):
    lexicon = Lexicon(Pronunciation(word, tuple(phones), p) for word, (phones, p) in entries.items())
    (path := tmp_path_factory.mktemp("lexicon") / "lexiconp.txt").write_text(lexicon.to_text())
    assert read_lexicon(path).entries == lexicon.entries


@given(st.text("\\data-:= \n\t12.5egrmsnd<>/A", max_size=40), st.integers(0, len(BIGRAM)))
def test_mangled_files_are_read_or_refused_but_never_crash(tmp_path_factory, noise, at):
    (path := tmp_path_factory.mktemp("noise") / "file").write_text(BIGRAM[:at] + noise + BIGRAM[at + len(noise) // 2 :])
    for read in (read_arpa, read_lexicon):
        try:
            assert read(path).words
        except AsrkitError as error:
            assert str(path) in str(error)


def sentence_score(model, sentence):
    ids = [model.words.index(word) for word in ["<s>", *sentence, "</s>"]]
    return sum(model.log_probs(np.array([ids[: at + 1]]))[0] for at in range(1, len(ids)))


@pytest.mark.parametrize(
    "text",
    [
        "Some prose.\nBeginning of data mark: \\data\\\nngram 1=nr\n\\1-grams:\nend mark: \\end\\\n" + BIGRAM,
        BIGRAM.replace("ngram 1=4", "ngram  1=     4").replace("\n\n", "\n").replace(" A", "\tA"),
        gzip.compress(BIGRAM.encode()),
    ],
)
def test_arpa_forms_are_read(file, text):
    assert sentence_score(read_arpa(file(text)), ["A", "NO", "A"]) / np.log(10) == pytest.approx(-0.1 - 0.2 - 0.4 - 0.7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BIGRAM[:-20], "cut short"),
        (gzip.compress(BIGRAM.encode())[:-9], "cut short"),
        (BIGRAM.replace("2=2", "2=3"), "declares 3"),
    ],
)
def test_broken_arpa_is_refused(file, text, cause):
    with pytest.raises(AsrkitError, match=cause):
        read_arpa(file(text))


def test_lm_words_outside_the_lexicon_are_dropped(file):
    model, lexicon = read_arpa(file(BIGRAM)), read_lexicon(file("a AH\nzoo Z UW\n"))
    assert set(grammar.from_ngrams(model, lexicon).words.tolist()) == {lexicon.ids["a"]}


def walk(graph, ids):
    state, total = graph.start, 0.0
    for word in ids:
        while word not in (own := graph.words[graph.first_arc[state] : graph.first_arc[state + 1]].tolist()):
            state, total = graph.backoff[state], total + graph.backoff_weights[state]
        arc = graph.first_arc[state] + own.index(word)
        state, total = graph.targets[arc], total + graph.weights[arc]
    return total + graph.final[state]


@pytest.mark.parametrize(("order", "min_count"), [(1, 1), (2, 1), (3, 1), (3, 2)])
def test_scores_agree_with_another_arpa_reader(prompts, tmp_path, order, min_count):
    model = estimate((u.words for u in prompts["train"]), order=order, min_count=min_count)
    write_arpa(tmp_path / "lm.arpa", model)
    theirs, again = arpa.loadf(tmp_path / "lm.arpa")[0], read_arpa(tmp_path / "lm.arpa")
    lexicon = Lexicon(Pronunciation(word, ("a",)) for word in model.words[2:])
    graph = grammar.from_ngrams(model, lexicon)
    for utterance in prompts["dev"][:25]:
        tokens = ("<s>", *utterance.words, "</s>")
        expected = sum(theirs.log_p_raw(tokens[max(at - order + 1, 0) : at + 1]) for at in range(1, len(tokens)))
        ours = [sentence_score(each, utterance.words) for each in (model, again)]
        ours.append(walk(graph, [lexicon.ids[word] for word in utterance.words]))
        assert np.array(ours) / np.log(10) == pytest.approx(expected, abs=1e-4)


@given(
    st.lists(st.lists(st.sampled_from("abcde"), min_size=1, max_size=6), min_size=1),
    st.integers(1, 3),
    st.integers(1, 2),
)
def test_kneser_ney_distributions_add_up_to_one(sentences, order, min_count):
    model = estimate(sentences, order=order, min_count=min_count)
    every = np.arange(1, len(model.words))
    for history in ([0], [0, 2], [2, 2], [len(model.words) - 1]):
        ngrams = np.column_stack([np.tile(history, (len(every), 1)), every])
        assert np.exp(model.log_probs(ngrams)).sum() == pytest.approx(1)


def test_kneser_ney_by_hand_with_its_logged_fallback(caplog):
    with caplog.at_level(DETAIL, "asrkit"):
        model = estimate([["a", "b"], ["a", "b"], ["b"]])
    assert "falling back" in caplog.text
    unigram_b = (2 - 1) / 4 + (2 / 4) / 3  # b follows two different words, of four kinds of bigram in all
    assert np.exp(model.log_probs(np.array([[2, 3]]))[0]) == pytest.approx((2 - 1) / 2 + 0.5 * unigram_b)


def test_a_multiword_has_the_probability_of_its_parts(file):
    joined = JOINER.join(["A", "NO", "A"])
    lexicon = Lexicon([*read_lexicon(file(CLEAN)).entries, Pronunciation(joined, ("AH",))])
    graph = grammar.from_ngrams(read_arpa(file(BIGRAM)), lexicon)
    apart = [lexicon.ids[word] for word in ("A", "NO", "A", "NO")]
    assert walk(graph, [lexicon.ids[joined], lexicon.ids["NO"]]) == pytest.approx(walk(graph, apart))
