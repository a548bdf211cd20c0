import numpy as np
import pytest

from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.normalisation.books import sentences, without_overlap


def test_a_book_becomes_sentences_as_they_are_spoken():
    book = "“Mr. Lee’s café—is it\nopen?” It was 1842.\n\nThe 'end'"
    assert list(map(" ".join, sentences(book))) == ["MISTER LEE'S CAFE IS IT OPEN", "THE END"]


def test_ten_shared_words_drop_a_sentence_and_nine_do_not():
    held_out, nine, ten = list("xabcdefghijy"), list("zabcdefghizz"), list("zzabcdefghij")
    assert list(without_overlap([nine, ten, ["a"]], [held_out])) == [nine, ["a"]]


def test_words_of_the_vocabulary_get_a_share_of_the_probability():
    model = estimate([["a", "b"], ["a"]], vocabulary=["b", "unseen"])
    after_a = np.exp(model.log_probs(np.array([[model.words.index("a"), word] for word in range(1, 5)])))
    assert model.words[4] == "unseen" and after_a[3] > 0.01 and after_a.sum() == pytest.approx(1)
