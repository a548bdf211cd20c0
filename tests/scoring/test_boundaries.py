import json

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

import asrkit
from asrkit.base.errors import AsrkitError
from asrkit.cli.score import score
from asrkit.corpus.labels import Interval, write_textgrid
from asrkit.scoring.boundaries import compare_words

SAID = [Interval(0.5, 0.8, "she"), Interval(0.8, 1.2, "had"), Interval(1.5, 2.0, "water")]
FOUND = [Interval(0.46, 0.81, "She"), Interval(0.81, 1.2, "had"), Interval(1.5, 2.12, "water.")]  # 180 ms in all


def grid(path, words, name="words"):
    write_textgrid(path, {"sentence": [Interval(0, 3, "all of it")], name: words}, 3.0)


def lines(path, scale, words=SAID, gap=" "):
    path.parent.mkdir(parents=True, exist_ok=True)
    times = (lambda s: round(s * scale)) if scale > 1 else str
    path.write_text("".join(f"{times(w.start_s)}{gap}{times(w.end_s)}{gap}{w.label}\n" for w in words))


def test_the_measure():
    assert compare_words(SAID, FOUND).summary() == {
        "mean_ms": 30.0,
        "median_ms": 10.0,
        "beside_pause_ms": 40.0,
        "between_words_ms": 10.0,
        "shift_ms": 16.67,
        "percent_within_ms": {"10": 66.67, "20": 66.67, "50": 83.33, "100": 83.33},
        "words": 3,
        "reference_words": 3,
        "files": 1,
    }


def test_only_words_spelled_alike_count():
    found = [Interval(0.1, 0.4, "um"), FOUND[0], Interval(0.81, 1.2, "has"), Interval(1.2, 1.5, "sil"), FOUND[2]]
    assert compare_words(SAID, found).shifts_ms == pytest.approx(np.array([[-40, 10], [0, 120]]))


@pytest.mark.parametrize("form", ["wrd", "wrd at 8 kHz", "lab", "txt", "TextGrid"])
def test_each_form_of_reference(form, tmp_path):
    ref = tmp_path / "ref" / f"a.{form.split()[0]}"
    ref.parent.mkdir()
    ref.with_suffix(".txt").write_text("She had water.")
    if form == "TextGrid":
        grid(ref, SAID)
    else:
        lines(ref, {"wrd": 16000, "wrd at 8 kHz": 8000, "lab": 1e7, "txt": 1}[form], gap="\t")
    if form == "wrd at 8 kHz":
        soundfile.write(ref.with_suffix(".wav"), np.zeros(24000), 8000)
    grid(tmp_path / "hyp/a.TextGrid", FOUND)
    assert asrkit.score_boundaries(ref.parent, tmp_path / "hyp").mean_ms == pytest.approx(30)
    assert asrkit.score_boundaries(ref, tmp_path / "hyp/a.TextGrid").mean_ms == pytest.approx(30)


def test_files_are_paired_as_textgrid_names_them(tmp_path, caplog):
    for name in ("anna/1", "ben/1", "ben/2", "ben/3"):
        lines(tmp_path / f"ref/{name}.wrd", 16000, FOUND if name == "ben/1" else SAID)
    for name in ("anna-1", "ben/1", "2"):
        grid(tmp_path / f"hyp/{name}.TextGrid", FOUND)
    result = CliRunner().invoke(score, ["--boundaries", str(tmp_path / "ref"), str(tmp_path / "hyp"), "--json"])
    summary = json.loads(result.stdout)
    assert (summary["mean_ms"], summary["files"]) == (20.0, 3)
    assert "has no alignment" in caplog.text and "3.wrd" in caplog.text


def test_refusals(tmp_path):
    ref, hyp = tmp_path / "ref", tmp_path / "hyp"
    lines(ref / "anna/1.wrd", 16000)
    grid(hyp / "other.TextGrid", FOUND)
    with pytest.raises(AsrkitError, match="has the name of"):
        asrkit.score_boundaries(ref, hyp)
    grid(hyp / "1.TextGrid", FOUND, name="mine")
    with pytest.raises(AsrkitError, match="share no word"):
        asrkit.score_boundaries(ref, hyp)
    assert asrkit.score_boundaries(ref, hyp, tiers=["mine", "words"]).mean_ms == pytest.approx(30)
    lines(ref / "ben/1.wrd", 16000)
    with pytest.raises(AsrkitError, match="could belong to"):
        asrkit.score_boundaries(ref, hyp)
    (ref / "ben/1.wrd").write_text("0.5 0.8 she\n")
    with pytest.raises(AsrkitError, match="line 1"):
        asrkit.score_boundaries(ref, hyp)
