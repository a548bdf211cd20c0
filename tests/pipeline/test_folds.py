"""Cross-validation, from a reader with its own settings and groups to the pooled report."""

import json
import subprocess
import sys

import pytest
from helpers import invoke, rows_of

import asrkit
from asrkit.corpus.text import read_transcripts
from asrkit.language.ngram.model import NgramModel

pytestmark = pytest.mark.slow

READER = """
from dataclasses import replace

from asrkit import Corpus, Settings
from asrkit.corpus.reading import read_sets


class Options(Settings):
    speakers: int = 2


def prepare(settings):
    count, sets = settings.options_as(Options).speakers, read_sets(settings.path, settings)
    for listing in sets.values():
        listing.utterances = [replace(each, speaker=str(at % count)) for at, each in enumerate(listing.utterances)]
    groups = {each.id: str(int(each.speaker) // 2) for listing in sets.values() for each in listing.utterances}
    return Corpus(sets, settings.path / "lexicon.txt", groups=groups)
"""
RECIPE = """
corpus: {name: mine, options: {speakers: 18}}
features: {sample_rate: 8000}
sets: {folds: 3, fifths: true}
export: []
decode: {nbest: 5, max_active: 300}
systems:
  mono: {method: mono, iterations: 4, gaussians: 200}
  more: {method: retrain, from: mono, iterations: 2, gaussians: 400, rescore: nbest, control: mono}
"""
KILLED_IN_FOLD_2 = """
import os, signal
from asrkit.cli.main import main

replace = os.replace
def watched(source, target):
    if "folds/2/models" in str(target):
        os.kill(os.getpid(), signal.SIGKILL)
    replace(source, target)
os.replace = watched
main()
"""


@pytest.fixture(scope="module")
def flags(small, tmp_path_factory):
    root = tmp_path_factory.mktemp("folds")
    (root / "local").mkdir()
    (root / "local/mine.py").write_text(READER)
    (root / "mine.yaml").write_text(RECIPE)
    return ["run", "--recipe", root / "mine.yaml", "--corpus", small[3], "--exp", root / "exp"]


@pytest.fixture(scope="module")
def pooled(flags):
    """A run that was killed in its second fold, and resumed."""
    assert (
        subprocess.run([sys.executable, "-c", KILLED_IN_FOLD_2, *map(str, flags)], capture_output=True).returncode < 0
    )
    stamps = flags[-1].glob("folds/**/.step.json")
    finished = {path: path.read_bytes() for path in stamps if json.loads(path.read_text())["fingerprint"]}
    assert "built" in invoke("run", "--exp", flags[-1]).stderr
    assert sum("/folds/1/" in path.as_posix() for path in finished) >= 8
    assert {path: path.read_bytes() for path in finished} == finished  # a stamp holds the time that its build took
    return flags[-1]


def test_every_utterance_is_tested_once_and_the_folds_add_up(pooled, small):
    everything = {key for name in ("train", "dev", "test") for key in read_transcripts(small[3] / name / "text")}
    row = rows_of(pooled)["more", "test"]
    assert set(read_transcripts(pooled / row["hyp"])) == everything
    folds = [
        asrkit.score(*(fold / f"score/more/test.{side}.txt" for side in ("ref", "hyp")))
        for fold in pooled.glob("folds/*")
    ]
    assert (row["errors"], row["words"]) == (sum(each.errors for each in folds), sum(each.words for each in folds))
    assert len(folds) == 3 and row["wer"] < 60 and row["interval"][0] < row["change"] < row["interval"][1]
    quintiles = json.loads((pooled / "results.json").read_text())["by_rate"]["quintiles"]
    assert sum(each["words"] for each in quintiles) == row["words"] and "3 folds" in (pooled / "RESULTS.md").read_text()


def test_a_fold_knows_only_its_own_training_text_and_keeps_groups_whole(pooled):
    for fold in pooled.glob("folds/*"):
        trained_on = {word for words in read_transcripts(fold / "data/train/text").values() for word in words}
        assert set(NgramModel.load(fold / "lm/main/ngrams.npz").words) <= trained_on | {"<s>", "</s>", "<unk>"}
        groups = [
            {int(name) // 2 for name in read_transcripts(fold / f"data/{each}/spk2utt")} for each in ("train", "test")
        ]
        assert not set.intersection(*groups)


def test_a_second_run_builds_nothing_and_the_tools_are_sent_to_a_fold(pooled, speech):
    assert "built" not in invoke("run", "--exp", pooled).stderr
    assert str(pooled / "folds/1") in invoke("transcribe", pooled, speech[1].audio.source, ok=False).output
    assert "please enter" in invoke("transcribe", pooled / "folds/1", speech[1].audio.source).stdout
    assert "one fold of a cross-validation" in invoke("run", "--exp", pooled / "folds/1", ok=False).output


def test_a_readers_options_are_checked(flags, small, tmp_path):
    assert "the reader has speakers" in invoke(*flags, "--set", "corpus.options.speaker=3", ok=False).output
    assert "corpus.options.speakers: " in invoke(*flags, "--set", "corpus.options.speakers=many", ok=False).output
    assert "has none" in invoke("run", *small, "--exp", tmp_path, "--set", "corpus.options.a=1", ok=False).output
