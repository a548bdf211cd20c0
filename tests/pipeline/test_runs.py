"""Whole runs on real speech."""

import json
import re
import shutil

import filelock
import numpy as np
import pytest
import soundfile
from helpers import SMALL, invoke, rows_of, write_data

import asrkit
from asrkit.corpus.audio import Audio
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.running.planning import STAGES

pytestmark = pytest.mark.slow


def built(result):
    return set(re.findall(r"^([a-z]+(?:/[\w./]+)?): .*\(\d+\.\d s\)$", result.stderr, re.MULTILINE))


def test_the_default_recipe(tmp_path):
    result = invoke("run", "--exp", tmp_path)
    rows = rows_of(tmp_path)
    for system in ("mono", "tri", "base", "hm_hmm_hyp", "hm_hmm_oracle", "fp_likelihood"):
        row = rows[system, "test"]
        assert re.search(rf"^{system} .*{row['wer']:.2f}", result.stdout, re.MULTILINE)
        assert row["nbest_oracle_wer"] <= row["wer"] < 15 and row["oracle"] == (system == "hm_hmm_oracle")
        assert asrkit.score(tmp_path / "data/test/text", tmp_path / row["hyp"]).errors == row["errors"]
    assert rows["fp_likelihood", "test_tempo0.7"]["errors"] < rows["tri", "test_tempo0.7"]["errors"]
    assert rows["hm_hmm_hyp", "test"]["control"] == "base" and len(rows["hm_hmm_hyp", "test"]["interval"]) == 2
    page = (tmp_path / "report.html").read_text()
    assert "Allison Smith" in page and "time-stretched" in page and not re.search(r'(src|href)="(?!data:)', page)
    assert (
        len(list(tmp_path.glob("export/slf/tri/test/*.slf.gz")))
        == len(list(tmp_path.glob("export/textgrid/test/*.TextGrid")))
        == 61
    )

    # The chosen period follows the known stretch, and times stay true seconds.
    from asrkit.pipeline.experiment import Experiment
    from asrkit.pipeline.stages.recognition import recognised

    exp = Experiment.open(tmp_path)
    periods = {}
    for name in ("test", "test_tempo0.7", "test_tempo1.4"):
        data = recognised(exp, exp.recipe.systems["fp_likelihood"], name)
        periods[name] = np.median([1000 * u.duration_s / len(edges) for u, edges in data.items("edges")])
        assert all(lattice.times[-1] == pytest.approx(u.duration_s) for u, lattice in data.items("lattice"))
    assert periods["test_tempo0.7"] / periods["test"] == pytest.approx(1 / 0.7, rel=0.15)
    assert periods["test_tempo1.4"] / periods["test"] == pytest.approx(1 / 1.4, rel=0.15)


def test_an_unchanged_rerun_builds_nothing_and_remembers_its_recipe(exp):
    assert built(invoke("run", "--exp", exp)) == set()


def test_each_stage_alone_with_one_job_gives_the_same_results(small, finished, tmp_path):
    for stage in STAGES:
        result = invoke(stage, *small, "--exp", tmp_path, "--nj", 1)
        assert built(result) and "missing" not in result.stderr
    assert rows_of(tmp_path) == rows_of(finished)
    for name in ("hm", "tri"):
        ours, theirs = (np.load(folder / f"models/{name}/model.npz") for folder in (tmp_path, finished))
        assert all(np.array_equal(ours[key], theirs[key]) for key in theirs)
    assert (tmp_path / "log/asrkit-align.log").read_text().count("iteration") > 10


def test_editing_one_system_redoes_only_what_depends_on_it(small, exp):
    result = invoke("run", *small, "--exp", exp, "--set", "systems.hm.modes=3")
    assert built(result) == {"models/hm", "rescore/hm/dev", "rescore/hm/test", "score/hm", "report"}
    assert "systems.hm.modes changed from 2 to 3" in result.stderr


def test_a_later_stage_builds_what_is_missing_and_names_what_is_stale(small, exp, finished):
    shutil.rmtree(exp / "rate"), shutil.rmtree(exp / "align/tri/dev")
    assert "align/tri/dev from stage 2 is missing" in invoke("run", *small, "--exp", exp, "--stage", 3).stderr
    assert rows_of(exp) == rows_of(finished)
    refusal = invoke("run", *small, "--exp", exp, "--stage", 3, "--set", "features.shift_ms=8.3", ok=False).output
    assert "features.shift_ms changed from 10.0 to 8.3" in refusal and "--stage 1" in refusal


def test_a_changed_file_is_named(small, tmp_path):
    (text := tmp_path / "lm.txt").write_text("please enter\n")
    flags = [*small, "--exp", tmp_path / "exp", "--set", f"language.lm_text={text}"]
    invoke("prepare", *flags)
    text.write_text("please hang up\n")
    result = invoke("prepare", *flags)
    assert f"{text} changed" in result.stderr and built(result) == {"lm/main"}


def test_a_named_system_builds_only_what_it_needs(small, tmp_path):
    invoke("run", *small, "--exp", tmp_path, "--system", "mono")
    assert [path.name for path in (tmp_path / "models").iterdir()] == ["mono"]
    assert set(rows_of(tmp_path)) == {("mono", "dev"), ("mono", "test")}


def test_a_system_kept_off_test_is_compared_on_dev(small, exp, finished):
    result = invoke("run", *small, "--exp", exp, "--set", "systems.hm.test=false")
    rows = rows_of(exp)
    assert set(rows_of(finished)) - set(rows) == {("hm", "test")}
    assert rows["hm", "dev"] == rows_of(finished)["hm", "dev"]
    on_test, on_dev = (exp / "RESULTS.md").read_text().split("Against controls on ")[1:]
    assert "hm" not in on_test and re.search(r"hm +\| tri", on_dev)
    assert "report" in built(result)


def test_other_peoples_files_are_left_alone(small, exp, tmp_path):
    for name in ("notes.txt", "score/tri/notes.txt"):
        (exp / name).write_text("mine")
    assert "score/tri" in built(invoke("report", *small, "--exp", exp, "--force"))
    assert (exp / "notes.txt").read_text() == (exp / "score/tri/notes.txt").read_text() == "mine"
    (kaldi := tmp_path / "other/data/train").mkdir(parents=True)
    (kaldi / "text").write_text("mine")
    assert "asrkit did not write it" in invoke("prepare", *small, "--exp", tmp_path / "other", ok=False).output
    assert [path.read_text() for path in kaldi.iterdir()] == ["mine"]


def test_a_second_run_is_refused_by_the_lock(small, exp):
    with filelock.FileLock(exp / ".asrkit-lock"):
        assert "locked by another run" in invoke("run", *small, "--exp", exp, ok=False).output


def test_damaged_and_too_new_files_are_named(small, exp, speech):
    model, audio = exp / "models/tri/model.npz", speech[1].audio.source
    members = dict(np.load(model))
    raw = bytearray(model.read_bytes())
    raw[len(raw) // 2] ^= 0xFF
    model.write_bytes(raw)
    assert f"{model} is damaged" in invoke("transcribe", exp, audio, "--system", "tri", ok=False).output
    np.savez(model, **{**members, "tree.roots": np.array([print], object)})
    assert f"{model} is damaged" in invoke("transcribe", exp, audio, "--system", "tri", ok=False).output
    header = json.dumps({**json.loads(members["header"].tobytes()), "version": 99})
    np.savez(model, **{**members, "header": np.frombuffer(header.encode(), np.uint8)})
    assert "upgrade asrkit" in invoke("transcribe", exp, audio, "--system", "tri", ok=False).output


@pytest.mark.parametrize(("policy", "kept"), [("unk", 3), ("skip", 2), ("fail", None)])
def test_words_outside_the_lexicon(tmp_path, wav, policy, kept):
    for name in ("train", "dev", "test"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "wav.scp").write_text("".join(f"{key} {wav()}\n" for key in "abc"))
        (tmp_path / name / "text").write_text("a One, two.\nb one zorp zorp\nc\n")
    (tmp_path / "lexicon.txt").write_text("ONE W AH N\nTWO T UW\n")
    flags = ["--recipe", "custom", "--corpus", tmp_path, "--exp", tmp_path / "exp", "--set", f"language.oov={policy}"]
    result = invoke("prepare", *flags, ok=bool(kept))
    assert "zorp (2)" in result.output or policy == "skip"
    if kept:
        assert len((tmp_path / "exp/data/train/text").read_text().splitlines()) == kept
        assert "two 1 T UW" in (tmp_path / "exp/lang/lexiconp.txt").read_text()


def test_a_rough_corpus_in_another_script_runs_to_a_safe_report(prompts, tmp_path):
    """One folder, no lexicon, Cyrillic and kana, hostile text, silence, and files that cannot be used."""
    from dataclasses import replace

    from asrkit.corpus.audio import Audio

    letters = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопかрстувわくыз")
    said = [u for u in prompts["train"] if 2 < len(u.words) < 25][:150]
    listed = [
        replace(u, speaker=f"s{n % 10}", words=tuple(w.translate(letters) for w in u.words)) for n, u in enumerate(said)
    ]
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    (tmp_path / "empty.wav").touch()
    for n in range(10):
        listed[n] = replace(listed[n], id=f"../<script>{n}", words=("=<script>", *listed[n].words))
        listed.append(replace(listed[n], id=f"quiet{n}", words=(), audio=Audio(str(tmp_path / "quiet.wav"))))
        listed.append(replace(listed[n], id=f"long{n}", words=listed[n].words * 30))
    listed.append(replace(listed[0], id="empty", audio=Audio(str(tmp_path / "empty.wav"))))
    write_data(tmp_path / "corpus", listed)
    (tmp_path / "r.yaml").write_text(SMALL.replace("[ctm]", "[textgrid, slf, htk, mlf]"))
    flags = ["--recipe", tmp_path / "r.yaml", "--corpus", tmp_path / "corpus", "--exp", exp := tmp_path / "exp"]
    assert "corpus.max_skipped" in invoke("run", *flags, "--set", "corpus.max_skipped=0.03", ok=False).output
    invoke("run", *flags, "--set", "score.characters=true")
    assert "empty" in (exp / "data/train/skipped.txt").read_text()
    assert "too short for its 330 words" in (exp / "align/tri/train/failed.txt").read_text()
    assert (
        rows_of(exp)["tri", "test"]["unit"] == "character" and "плеасе" in (exp / "score/tri/test.hyp.txt").read_text()
    )
    assert "<script>" not in (exp / "report.html").read_text()
    assert {path.parent.name for path in tmp_path.rglob("*script*")} <= {"train", "dev", "test"}


def test_nist_tools_read_the_exports(small, exp):
    import subprocess

    from helpers import SCLITE_COMMAND

    if not shutil.which(SCLITE_COMMAND[0]):
        pytest.skip("sclite (Debian: sctk) is not installed")
    invoke("run", *small, "--exp", exp, "--set", "export=[ctm, trn, ark]")
    trn, ctm = exp / "export/trn/tri/test", exp / "export/ctm/test/words.ctm"

    def totals(*files):
        output = subprocess.run(
            [*SCLITE_COMMAND, *files, "-o", "rsum", "stdout"], capture_output=True, text=True, check=True
        )
        return list(map(int, re.findall(r"\d+", re.search(r"\|\s*Sum\s.*", output.stdout)[0])))

    row = rows_of(exp)["tri", "test"]
    assert totals("-r", trn / "ref.trn", "trn", "-h", trn / "hyp.trn", "trn", "-i", "wsj")[1::5] == [
        row["words"],
        row["errors"],
    ]
    assert totals("-r", ctm, "ctm", "-h", ctm, "ctm")[1::5] == [len(ctm.read_text().splitlines()), 0]
    assert {x.shape[1] for _, x in asrkit.read_kaldi_features(exp / "export/ark/test/feats.scp")} == {39}


def test_a_named_system_brings_its_control(small, exp):
    shutil.rmtree(exp / "score")
    invoke("run", *small, "--exp", exp, "--system", "hm")
    assert {system for system, _ in rows_of(exp)} == {"tri", "hm"} and rows_of(exp)["hm", "test"]["control"] == "tri"


def test_a_recogniser_is_not_told_the_tempo_of_a_copy():
    copy = Utterance("u", "s", ("yes",), Audio("u.wav"), 1.0, tempo=1.4)
    assert Dataset.of([copy]).without_transcripts().utterances[0].tempo == 1


def test_an_utterance_that_cannot_be_aligned_is_in_a_quintile_by_its_signal(small, exp, tmp_path):
    corpus = shutil.copytree(small[3], tmp_path / "corpus")
    first, *others = (corpus / "test/text").read_text().splitlines()
    (corpus / "test/text").write_text("\n".join([first + " please enter" * 200, *others]))
    invoke("run", *small[:2], "--corpus", corpus, "--exp", exp, "--system", "tri")
    assert (exp / "align/tri/test/failed.txt").read_text().startswith(first.split()[0])
    quintiles = json.loads((exp / "results.json").read_text())["by_rate"]["quintiles"]
    assert sum(each["words"] for each in quintiles) == rows_of(exp)["tri", "test"]["words"]
    assert "For the 1 that could not be aligned" in (exp / "report.html").read_text()


def test_every_figure_of_the_page_is_also_a_pdf_and_an_svg(finished):
    shown = (finished / "report.html").read_text().count("<img")
    assert shown == len(list(finished.glob("figures/*.pdf"))) == len(list(finished.glob("figures/*.svg"))) > 5
