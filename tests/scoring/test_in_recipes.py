"""Scoring rules and letters in a recipe."""

import pytest
from helpers import invoke, write_data

import asrkit
from asrkit.corpus.audio import Audio
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.stages.recognition import references
from asrkit.pipeline.stages.reporting import scoring


@pytest.mark.slow
def test_a_recipe_scores_by_its_rules(small, exp, monkeypatch):
    def with_a_hesitation(*arguments):
        return {key: ["uh", "[noise]", *words] for key, words in references(*arguments).items()}

    plain = asrkit.score(exp / "score/tri/dev.ref.txt", exp / "score/tri/dev.hyp.txt")
    monkeypatch.setattr(scoring, "references", with_a_hesitation)
    output = invoke("run", *small, "--exp", exp, "--set", "score.rules=switchboard").output
    found = asrkit.score(exp / "score/tri/dev.ref.txt", exp / "score/tri/dev.hyp.txt", rules="switchboard")
    assert found.words == plain.words + 16 and found.errors <= plain.errors
    assert f"score/tri: dev {found.rate:.2f}%" in output


def test_a_recipe_names_its_letters(tmp_path, wav):
    for name in ("train", "dev", "test"):
        write_data(tmp_path / "d" / name, [Utterance(name, name, ("Ka:,", "ka", "a-a"), Audio(str(wav())))])
    flags = ["--recipe", "custom", "--corpus", tmp_path / "d", "--exp", tmp_path / "e"]
    invoke("prepare", *flags, "--set", "language.letters=':-'")
    lexicon = Experiment.open(tmp_path / "e").lexicon()
    assert [entry.phones for entry in lexicon.entries[2:]] == [tuple("ka:"), tuple("a-a"), tuple("ka")]
