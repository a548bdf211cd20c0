"""Isolated words, each utterance with a list of its own."""

import shutil

import pytest
from helpers import invoke, write_data

from asrkit.corpus.text import read_transcripts

pytestmark = pytest.mark.slow


@pytest.fixture
def isolated(small, prompts, exp, tmp_path):
    """Twelve one-word prompts as dev, and the flags that recognise them with the small recipe's `tri`."""
    said = [each for own in prompts.values() for each in own if len(each.words) == 1]
    utterances = list({each.words: each for each in said if each.id.startswith("digits")}.values())[:12]
    corpus = shutil.copytree(small[3], tmp_path / "corpus", ignore=shutil.ignore_patterns("dev"))
    write_data(corpus / "dev", utterances)
    changes = ["decode.grammar=word_list", f"language.word_lists={tmp_path / 'lists'}", "sets.evaluate=[dev]"]
    changes += ["systems.tri.control=null"]
    flags = [*small[:2], "--corpus", corpus, "--exp", exp, "--system", "tri", *(f"--set={each}" for each in changes)]
    return {each.id: each.words[0] for each in utterances}, flags


def test_each_utterance_is_recognised_as_a_word_of_its_own_list(isolated, exp, tmp_path):
    truth, flags = isolated
    words = list(truth.values())
    # Every second list lacks the word that was said, which the other lists have.
    lists = {key: [words[at - 1], words[at - 2], *[word] * (at % 2)] for at, (key, word) in enumerate(truth.items())}
    (tmp_path / "lists").write_text("".join(f"{key} {' '.join(own).upper()}\n" for key, own in lists.items()))
    invoke("run", *flags)
    heard = read_transcripts(exp / "score/tri/dev.hyp.txt")
    assert len(heard) == 12 and all(len(heard[key]) == 1 and heard[key][0] in lists[key] for key in truth)
    assert sum(heard[key] == [word] for key, word in truth.items()) >= 5


@pytest.mark.parametrize(("left_out", "extra", "message"), [(1, "", "no word list for 1"), (0, "zorpish", "zorpish")])
def test_a_missing_list_and_an_unknown_word_are_refused(isolated, tmp_path, left_out, extra, message):
    truth, flags = isolated
    (tmp_path / "lists").write_text("".join(f"{key} {word} {extra}\n" for key, word in list(truth.items())[left_out:]))
    assert message in invoke("prepare", *flags, ok=False).output
