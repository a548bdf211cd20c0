"""Results follow their inputs, and only those."""

import json
import os
import re
import shutil

import pytest
from helpers import invoke, rows_of

import asrkit
from asrkit.corpus.utterance import load_utterances

pytestmark = pytest.mark.slow

READER = """
from dataclasses import replace

from asrkit.corpus.reading import read_sets
from asrkit.corpus.utterance import Corpus
from {module} import speaker_of


def prepare(settings):
    sets = read_sets(settings.path, settings)
    for listing in sets.values():
        listing.utterances = [replace(each, speaker=speaker_of(each)) for each in listing.utterances]
    return Corpus(sets, settings.path / "lexicon.txt")
"""


def built(result):
    return set(re.findall(r"^([a-z_]+(?:/[\w./]+)?): .*\(\d+\.\d s\)$", result.stderr, re.MULTILINE))


@pytest.fixture
def own(small, tmp_path):
    """A corpus with its own copy of the audio, and the flags of a run up to the features."""
    corpus = shutil.copytree(small[3], tmp_path / "corpus")
    for name in ("train", "dev", "test"):
        entries = [line.split() for line in (corpus / name / "wav.scp").read_text().splitlines()]
        copies = [f"{key} {shutil.copy(path, corpus / name / f'{key}.wav')}\n" for key, path in entries]
        (corpus / name / "wav.scp").write_text("".join(copies))
    return corpus, ["run", "--recipe", small[1], "--exp", tmp_path / "exp", "--stop-stage", 1]


def move(corpus, target):
    for listing in corpus.glob("*/wav.scp"):
        listing.write_text(listing.read_text().replace(str(corpus), str(target)))
    return corpus.rename(target)


def test_touching_or_moving_a_corpus_rebuilds_only_its_lists(own, tmp_path):
    corpus, run = own
    invoke(*run, "--corpus", corpus)
    for path in corpus.rglob("*"):
        os.utime(path)
    assert built(invoke(*run)) == set()
    moved = move(corpus, tmp_path / "moved")
    assert built(invoke(*run, "--corpus", moved, "--stage", 1)) == {"data/train", "data/dev", "data/test"}
    audio = load_utterances(tmp_path / "exp/data/dev/utterances.json")[0].audio.source
    assert audio.startswith(str(moved)) and built(invoke(*run)) == set()

    with open(audio, "r+b") as file:
        file.seek(2000)
        file.write(b"\1" * 2000)
    assert built(invoke(*run)) == {"data/dev", "features/dev"}


@pytest.mark.parametrize("module", ["helpers_of_mine", "local.helpers_of_mine", ".helpers_of_mine"])
def test_a_reader_may_import_a_neighbour_and_an_edit_of_either_is_followed(small, tmp_path, module):
    (tmp_path / "local").mkdir()
    (tmp_path / "local/mine.py").write_text(READER.format(module=module))
    (helpers := tmp_path / "local/helpers_of_mine.py").write_text("def speaker_of(each): return 'anna'\n")
    (tmp_path / "mine.yaml").write_text(f"include: {small[1]}\ncorpus: {{name: mine}}\n")
    prepare = "prepare", "--recipe", tmp_path / "mine.yaml", "--corpus", small[3], "--exp", tmp_path / "exp"
    invoke(*prepare)
    helpers.write_text("def speaker_of(each): return 'anna'  # a comment\n")
    assert built(invoke(*prepare)) == set()
    helpers.write_text("def speaker_of(each): return 'berta'\n")
    assert "reader gives other utterances" in invoke(*prepare).stderr
    assert "berta" in (tmp_path / "exp/data/train/utt2spk").read_text()


def test_a_file_that_is_cut_short_is_built_again_and_kept_aside(small, exp, finished):
    model = exp / "models/tri/model.npz"
    model.write_bytes(half := model.read_bytes()[: model.stat().st_size // 2])
    result = invoke("run", *small, "--exp", exp)
    assert built(result) == {"models/tri"} and "models/tri/model.npz: damaged or edited" in result.stderr
    assert [path.read_bytes() for path in exp.glob("changed/*/models/tri/model.npz")] == [half]
    assert rows_of(exp) == rows_of(finished)


@pytest.mark.parametrize("name", ["features/train/cepstra/0003.npy", "lang/lexiconp.txt"])
def test_nothing_is_trained_on_a_file_that_has_kept_only_its_size_and_time(small, exp, finished, name):
    path, status = exp / name, (exp / name).stat()
    path.write_bytes(path.read_bytes()[:200].ljust(status.st_size, b"\0"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    invoke("align", *small, "--exp", exp, "--system", "mono", "--set", "systems.mono.iterations=2")
    assert path.read_bytes() == (finished / name).read_bytes()


def test_the_remedy_for_a_damaged_record_works(small, exp):
    (exp / "experiment.json").write_text('{"format": "experiment", "ver')
    assert "delete it and run again with --recipe" in invoke("run", "--exp", exp, ok=False).output
    (exp / "experiment.json").unlink()
    assert built(invoke("run", *small, "--exp", exp)) == set()


@pytest.mark.parametrize("name", ["experiment.json", "score/tri/scores.json", "lang/.step.json"])
def test_a_stored_file_that_lacks_any_key_is_named_or_does_without(small, exp, speech, name):
    whole, refused = json.loads((exp / name).read_text()), 0
    for key in whole:
        (exp / name).write_text(json.dumps({each: whole[each] for each in whole if each != key}))
        try:
            asrkit.TrainedSystem(exp).transcribe(speech[1].audio.source)
            asrkit.run(small[1], corpus=small[3], exp=exp, stop_stage=0)
        except asrkit.AsrkitError as error:
            refused += 1
            assert str(exp / name) in str(error)
    assert refused >= 3


def test_a_set_may_be_thinned(small, tmp_path):
    invoke("prepare", *small, "--exp", tmp_path, "--set", "sets={train_every: 10, dev_every: 2}")
    sizes = [len(load_utterances(tmp_path / f"data/{name}/utterances.json")) for name in ("train", "dev", "test")]
    assert sizes == [17, 8, 16]


WITH_ITS_OWN_LM = """
from asrkit.corpus.reading import read_sets
from asrkit.corpus.utterance import Corpus, LmFiles


def prepare(settings):
    lm, more = LmFiles(text=settings.path / "lm.txt"), settings.path / "more.txt"
    sets = read_sets(settings.path, settings)
    return Corpus(sets, settings.path / "lexicon.txt", make_lm=lambda: lm, make_lm_lexicon=lambda: more)
"""


def test_a_corpus_adds_its_lms_words_to_the_lexicon_only_where_that_lm_is_used(own, tmp_path):
    corpus, _ = own
    (tmp_path / "local").mkdir()
    (tmp_path / "local/novel.py").write_text(WITH_ITS_OWN_LM)
    (corpus / "lm.txt").write_text("press blorn\n")
    (corpus / "more.txt").write_text("blorn 1 B L AO R N\n")
    (tmp_path / "r.yaml").write_text("include: conf/baselines.yaml\ncorpus: {name: novel}")
    run = "prepare", "--recipe", tmp_path / "r.yaml", "--corpus", corpus, "--exp", tmp_path / "exp"
    invoke(*run)
    assert "blorn 1 B L AO R N\n" in (tmp_path / "exp/lang/lexiconp.txt").read_text()
    invoke(*run, "--set", f"language.lm_text={corpus / 'lm.txt'}")
    assert "blorn" not in (tmp_path / "exp/lang/lexiconp.txt").read_text()
