"""Other recognisers' hypotheses, compared by speaking rate."""

import csv
import json

import numpy as np
import pytest
import soundfile
from helpers import invoke, write_data

import asrkit
from asrkit.corpus.labels import to_text, to_trn
from asrkit.corpus.stretching import stretch


@pytest.fixture(scope="module")
def said(prompts):
    return [u for u in prompts["dev"] + prompts["test"] if 6 <= len(u.words) <= 14][:15]


@pytest.fixture(scope="module")
def data(said, tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysed") / "data"
    write_data(folder, said)
    return folder


@pytest.fixture
def hyp(tmp_path):
    def write(name, transcripts, form=to_text):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text(form(transcripts), encoding="utf-8")
        return path

    return write


def texts(utterances, first=0):
    return {u.id: u.words[first:] for u in utterances}


def totals(analysis):
    return {row["system"]: (row["errors"], row["words"]) for row in analysis.rows if row["set"] == "all"}


def count(utterances):
    return sum(len(u.words) for u in utterances)


@pytest.mark.parametrize("aligned", [False, True])
def test_errors_on_fast_segments_show_in_the_fastest_fifth(said, copied, hyp, tmp_path, aligned):
    parts = {f"u{at}": (u, 1.6 if at < 3 else 0.8) for at, u in enumerate(said[:9])}
    samples = [stretch(u.audio.read(8000), sample_rate=8000, tempo=tempo) for u, tempo in parts.values()]
    edges = np.cumsum([0, *map(len, samples)]) / 8000
    soundfile.write(tmp_path / "long.wav", np.concatenate(samples), 8000)
    words = {key: u.words for key, (u, _) in parts.items()}
    hyp("data/text", words)
    hyp("data/wav.scp", {"long": [str(tmp_path / "long.wav")]})
    hyp("data/segments", {key: ["long", f"{a:.3f}", f"{b:.3f}"] for key, a, b in zip(parts, edges, edges[1:])})
    deaf = hyp("deaf.txt", words | {"u0": [], "u1": [], "u2": []})
    out, flags = tmp_path / "out", ["--exp", copied] * aligned

    result = invoke("analyse", tmp_path / "data", hyp("right.txt", words), deaf, "--out", out, "--json", *flags)
    found = json.loads(result.stdout)
    rows = {(row["system"], row["set"]): row for row in found["results"]}
    assert (rows["deaf", "slow"]["wer"], rows["deaf", "fast"]["wer"], rows["right", "all"]["wer"]) == (0, 100, 0)
    assert rows["deaf", "all"]["errors"] == asrkit.score(tmp_path / "data/text", deaf).errors == count(said[:3])
    assert (rows["deaf", "fast"]["control"], rows["deaf", "fast"]["change"]) == ("right", 100)
    assert found["rate_unit"] == ("phones_per_s" if aligned else "syllables_per_s")
    assert found["fifths"][-1]["rate"] > 1.5 * found["fifths"][0]["rate"]
    assert "no transcript" not in result.stderr and "not heard" not in result.stderr
    assert json.loads((out / "results.json").read_text())["results"] == found["results"]
    listed = list(csv.DictReader((out / "utterances.csv").open()))
    assert [int(row["errors deaf"]) for row in listed] == [len(u.words) for u in said[:3]] + [0] * 6
    assert (out / "figures/errors_by_rate.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "report.html").read_text().count("<img") == 3
    if aligned:
        by_word = list(csv.DictReader((out / "tables/errors_by_word_rate.csv").open()))[1]
        assert float(by_word["del, fastest"]) > 60 > 20 > float(by_word["del, slowest"])
        invoke("analyse", tmp_path / "data", deaf, "--out", out)
        left = sorted(path.stem for path in out.glob("tables/*.csv"))
        assert left == ["errors", "errors_by_fifth", "errors_by_rate", "excess_errors"]


def test_systems_are_compared_on_the_same_utterances(said, data, hyp):
    files = [hyp("a.txt", texts(said[:12]) | {"stray": ["x"]}), hyp("b.txt", texts(said[2:12], first=1))]
    common = asrkit.analyse(data, files)
    assert totals(common) == {"a": (0, count(said[2:12])), "b": (10, count(said[2:12]))}
    assert "match no single utterance" in common.warnings[0] and "stray" in common.warnings[0]
    assert "b has no hypothesis" in common.warnings[1] and "2 cases" in common.warnings[1]
    assert totals(asrkit.analyse(data, files, utterances="any"))["b"] == (10 + count(said[:2]), count(said[:12]))
    assert totals(asrkit.analyse(data, files, utterances="all"))["a"] == (count(said[12:]), count(said))


def test_other_recognisers_names_case_and_punctuation_are_no_errors(said, data, hyp, tmp_path):
    written = {u.id: (" ".join(u.words).title().replace(" ", ", ", 1) + ".").split() for u in said}
    for key, words in written.items():
        hyp(f"by.file/{key}.txt", " ".join(words), str)
    by_path = hyp("one/hyp.txt", {u.audio.source: written[u.id] for u in said})
    as_trn = hyp("two/hyp.trn", {key.upper(): words for key, words in written.items()}, to_trn)
    analysis = asrkit.analyse(data, [by_path, as_trn, tmp_path / "by.file", f"mine={as_trn}"], control="mine")
    assert list(totals(analysis).values()) == [(0, count(said))] * 4 and not analysis.warnings
    assert [each.control for each in analysis.systems] == ["mine"] * 3 + [None]
    assert [each.name for each in analysis.systems][::2] == ["one-hyp", "by.file"]


def test_digits_on_one_side_only_are_pointed_out(said, data, hyp):
    [warning] = asrkit.analyse(data, hyp("a.txt", texts(said) | {said[0].id: ["21st"]})).warnings
    assert "a writes digits" in warning and "--rules whisper" in warning and "21st" in warning


def test_an_utterance_without_audio_counts_in_the_total_only(said, hyp, tmp_path):
    write_data(tmp_path / "data", said)
    listed = tmp_path / "data/wav.scp"
    listed.write_text(listed.read_text().replace(said[0].audio.source, str(tmp_path / "gone.wav")))
    analysis = asrkit.analyse(tmp_path / "data", hyp("a.txt", texts(said, first=1)))
    assert totals(analysis) == {"a": (15, count(said))} and sum(map(len, analysis.groups)) == 14
    assert "in no quintile" in analysis.warnings[0] and "gone.wav" in analysis.warnings[0]


def test_what_cannot_be_compared_is_refused(said, data, hyp, tmp_path):
    def refusal(*arguments, corpus=data):
        return invoke("analyse", corpus, *arguments, "--out", tmp_path / "out", ok=False).output

    whole, first, rest = (hyp(f"{n}.txt", texts(own)) for n, own in enumerate([said, said[:4], said[4:]]))
    assert "Analyse each part" in refusal(first, rest, "--utterances", "any")
    assert "too few to divide" in refusal(first)
    assert "ids like x1" in refusal(hyp("other.txt", {"x1": ["a"]}))
    assert "twice" in refusal(hyp("twice.txt", texts(said) | {f"{said[0].id}.wav": ["a"]}))
    assert "holds no hypothesis" in refusal(hyp("empty.txt", {}))
    assert "Two systems are called a" in refusal(f"a={whole}", f"a={rest}")
    assert "choose from 0" in refusal(whole, "--control", "b")
    for name in ("dev", "test"):
        write_data(tmp_path / "sets" / name, said)
    assert "Several sets" in refusal(whole, corpus=tmp_path / "sets")
    assert not (tmp_path / "out").exists()

    notes = hyp("out/RESULTS.md", "mine", str)
    assert "RESULTS.md exists" in refusal(whole)
    assert list(notes.parent.iterdir()) == [notes] and notes.read_text() == "mine"
