"""Which parts of a corpus make train, dev and test."""

import pytest
from listings import put

from asrkit import AsrkitError
from asrkit.corpus.reading import read_sets
from asrkit.corpus.settings import CorpusSettings
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.stages.corpora import corpus, take_sample_rate
from asrkit.recipe.project import find_recipe
from asrkit.recipe.recipe import Recipe


def lists(folder, *names):
    for name in names:
        put(folder / f"{name}.csv", f"path,text\n{name}.wav,one\n")


def ids(path, **settings):
    return {name: [u.id for u in own.utterances] for name, own in read_sets(path, CorpusSettings(**settings)).items()}


def experiment(path, *overrides):
    return Experiment(path / "exp", Recipe.load(find_recipe("custom"), overrides, path))


@pytest.mark.parametrize("dev", ["dev", "valid", "validation", "val", "cv-dev-clean"])
def test_dev_has_several_names(tmp_path, dev):
    lists(tmp_path, "train", dev, "test", "validated", "train_small")
    assert ids(tmp_path) == {"train": ["train"], "dev": [dev], "test": ["test"]}
    assert "train_small.csv; validated.csv" in read_sets(tmp_path, CorpusSettings())["train"].warnings.messages()[0]


def test_several_parts_of_a_set_are_joined_with_a_warning(tmp_path):
    lists(tmp_path, "train-100", "train-360")
    assert ids(tmp_path) == {"train": ["train-100", "train-360"]}
    assert "train-100.csv + train-360.csv" in read_sets(tmp_path, CorpusSettings())["train"].warnings.messages()[0]


def test_parts_are_mapped_to_sets(tmp_path):
    lists(tmp_path, "core", "noncore", "eval1", "eval2", "excluded")
    found = ids(tmp_path, parts={"train": ["core", "noncore"], "test": "eval*"})
    assert found == {"train": ["core", "noncore"], "test": ["eval1", "eval2"]}
    with pytest.raises(AsrkitError, match=r"names cor, .* choose from core"):
        ids(tmp_path, parts={"train": "cor"})


def test_a_speaker_called_val_is_no_set(tmp_path, wav):
    wav("val/a.wav"), wav("amy/a.wav")
    assert ids(tmp_path) == {}


def test_one_list_may_serve_the_folders_of_all_sets(tmp_path, wav):
    wav("train/a.wav"), wav("test/b.wav")
    put(tmp_path / "metadata.csv", "file_name,text\ntrain/a.wav,one\ntest/b.wav,two\n")
    assert ids(tmp_path) == {"train": ["a"], "test": ["b"]}


def test_dev_is_held_out_of_train_by_speaker(tmp_path):
    put(tmp_path / "train.csv", "path,text,speaker\n" + "".join(f"{n}.wav,one,s{n % 10}\n" for n in range(30)))
    lists(tmp_path, "test")
    sets = corpus(experiment(tmp_path)).sets
    assert [len(own.utterances) for own in sets.values()] == [27, 3, 1]
    assert not {u.speaker for u in sets["dev"].utterances} & {u.speaker for u in sets["train"].utterances}


@pytest.mark.parametrize(
    ("stored", "overrides", "rate"),
    [(8000, [], 8000), (44100, [], 16000), (8000, ["features.sample_rate=16000"], 16000),
     (8000, ["features.high_hz=7000"], 16000)],
)  # fmt: skip
def test_the_sample_rate_is_that_of_the_audio(tmp_path, wav, stored, overrides, rate):
    lists(tmp_path, "train", "dev", "test")
    wav("train.wav", rate=stored)
    take_sample_rate(exp := experiment(tmp_path, *overrides))
    assert exp.settings.features.sample_rate == exp.recipe.to_json()["features"]["sample_rate"] == rate


def test_a_faulty_test_list_is_refused_rather_than_replaced(tmp_path):
    lists(tmp_path, "train", "dev")
    put(tmp_path / "test.csv", "a.wav,one\n")
    with pytest.raises(AsrkitError, match=r"test\.csv has no header"):
        corpus(experiment(tmp_path))
