"""The files that are scored, the rules that they are scored by, and the search for weights."""

import gzip
import json
import re
import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
from helpers import SCLITE_COMMAND, invoke

import asrkit
from asrkit.scoring.errors import SCLITE, score_transcripts
from asrkit.scoring.rules import Rules
from asrkit.scoring.tuning import oracle_errors, search_grid
from asrkit.search.lattices.nbest import NBest


@pytest.fixture
def files(tmp_path):
    def write(ref, hyp, suffix=""):
        paths = [tmp_path / f"ref{suffix}", tmp_path / f"hyp{suffix}"]
        for path, text in zip(paths, (ref, hyp)):
            path.write_text(text, encoding="utf-8")
        return paths

    return write


def counts(paths, *flags):
    result = json.loads(invoke("score", *paths, *flags, "--json").stdout)
    return result["errors"], result["words"]


@pytest.mark.parametrize("suffix", ["", ".trn"])
@pytest.mark.parametrize(
    "hyp",
    [
        "go on (s-2)\ngo far away (s-1)\n(s-3)\n",
        "s-1 go far away\ns-2 go on\ns-3\n",
        "<s> go on </s> (s-2 -71)\ngo (s-1 -9)",
    ],
)
def test_trn_files_are_joined_by_id(files, hyp, suffix):
    assert counts(files(";; a remark\ngo far off (s-1)\ngo on (s-2)\n (s-3)\n", hyp, suffix))[1] == 5
    assert counts(files("go far (s-1)\ngo on (s-2)\n", hyp, suffix)) == (1, 4)


def test_a_last_word_in_parentheses_is_no_id(files):
    assert counts(files("u1 yes (laughs)\nu2 no (sighs)\n", "u1 yes laughs\nu2 no\n")) == (1, 4)


def test_lines_without_ids(files):
    paths = files("we sat down\n\nit ran off\n", "we sat down\nuh\nit ran of\n\n")
    assert "--no-ids" in invoke("score", *paths).stderr
    assert counts(paths, "--no-ids") == (2, 6)
    assert asrkit.score(*paths, no_ids=True).errors == 2
    assert "--no-ids" in invoke("score", *files("a b\na c\n", "a b\na c\n"), ok=False).output
    assert "has 2 lines" in invoke("score", *files("a b\na c\n", "a b\n"), "--no-ids", ok=False).output
    assert not invoke("score", *files("u1 a\n", "u1 a\n")).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rec1 A 0.10 0.25 yes 0.9\nrec2 A 0.00 0.30 no 1.0\n", "CTM or STM"),
        (";; remark\nrec1 A anna 0.10 2.25 <o,f0> yes please\n", "CTM or STM"),
        ('#!MLF!#\n"*/a.lab"\nyes\n.\n', "labels"),
        ("u1,yes please\nu2,no\n", "table"),
        ('{"id": "u1", "text": "yes"}\n', "JSON"),
        ("a { b / c } (s-1)\n", "alternatives"),
        ("a (s-1)\nb (s-2)\nc\n", "line 3"),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--no-ids"]])
def test_other_forms_are_refused(files, text, message, flags):
    output = invoke("score", *files(text, text), *flags, ok=False).output
    assert message in output or (flags and "end in ids" in output)


@pytest.mark.parametrize(
    ("ref", "hyp", "expected"),
    [
        ("[noise] UH i th- think (%HESITATION) so [laughter]", "i think so", (0, 6)),
        ("i think so", "[vocalized-noise] um i thi- think <unk> so", (0, 3)),
        ("(th-) -ing ((you know)) it", "that going you it", (0, 5)),
        ("[laughter-yes] ab[solutely]- them_1 {wowee} <b_aside> t._v.", "yes them wowee t. v.", (0, 6)),
        ("uh-huh (well) no", "so no", (1, 3)),
        ("IGNORE_TIME_SEGMENT_IN_SCORING", "anything", (0, 0)),
    ],
)
def test_switchboards_rules(files, ref, hyp, expected):
    assert counts(files(f"u1 {ref}", f"u1 {hyp}"), "--rules", "switchboard") == expected


def test_csjs_rules(files):
    paths = files("u1 今日+名詞 <sp> は+助詞/係助詞 晴れ+名詞\n", "u1 今日+副詞 は+助詞 <unk> 雨+名詞 <sp>\n")
    assert counts(paths, "--rules", "csj") == (1, 3)
    assert counts(paths, "--rules", "csj", "--characters") == (2, 5)


def test_the_oracle_follows_the_rules():
    zeros = np.zeros(2)
    nbest = NBest(np.array(["so", "[noise]", "no"]), np.array([2, 0, 1]), np.array([1, 2]), zeros, zeros, zeros, zeros)
    assert [oracle_errors(["uh", "so"], nbest, Rules.named(name)) for name in (None, "switchboard")] == [2, 0]


def test_letters_are_scored_and_punctuation_is_not(files):
    assert counts(files("u1 Ká:ra wa:, 'a ha'a.", "u1 ká:ra wa a ha’a")) == (2, 4)
    english = files("u1 He said: ‘Don't go’, and 'left' - the dogs' way.", "u1 he said don't go and left the dogs' way")
    assert counts(english) == (0, 9)
    assert counts(files("u1 ka- ka", "u1 ka ka"), "--letters", "-") == (1, 2)


@pytest.mark.skipif(not shutil.which(SCLITE_COMMAND[0]), reason="sclite (Debian: sctk) is not installed")
@pytest.mark.parametrize(
    ("name", "flags", "said", "heard"),
    [
        (None, [], """a A a, a. "a" a's a- - . (a) é É a;b a* <a> [a] %a a/b""", ""),
        ("switchboard", ["-D", "-F"], "a b ab (a) (b) (a-) (%hesitation)", "a b ab c"),
    ],
)
def test_counts_are_sclites_with_punctuation_and_optional_words(files, name, flags, said, heard):
    generator = np.random.default_rng(0)
    texts = [
        {f"s_{n:03d}": generator.choice(words.split(), generator.integers(1, 9)).tolist() for n in range(300)}
        for words in (said, heard or said)
    ]
    ref, hyp = files(*("".join(f"{' '.join(words)} ({key})\n" for key, words in text.items()) for text in texts))
    command = [*SCLITE_COMMAND, "-r", ref, "trn", "-h", hyp, "trn", "-i", "rm", *flags, "-o", "pra", "stdout"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = re.findall(r"id: \((\S+)\)\nScores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", output)
    theirs = {key: (int(c) + int(s) + int(d), int(s), int(d), int(i)) for key, c, s, d, i in rows}
    assert score_transcripts(*texts, costs=SCLITE, rules=Rules.named(name, sclite=True)) == theirs
    assert asrkit.score(ref, hyp, sclite=True, rules=name) == tuple(np.sum(list(theirs.values()), axis=0))


def bowl(lm_weight, penalty):
    return lambda grid: np.array([round((w.lm_weight - lm_weight) ** 2 + 9 * (w.penalty - penalty) ** 2) for w in grid])


def test_a_grid_is_widened_where_its_edge_is_best():
    best, errors = search_grid([range(8, 21), (0, 1, 2), (0,)], bowl(26, -2))
    assert (best.lm_weight, best.penalty, errors) == (26, -2, 0)


def test_widening_spares_fixed_axes_and_plateaus_and_is_bounded(caplog):
    assert search_grid([(12,), (0, 1, 2), (0,)], bowl(26, 1))[0] == (12, 1, 0)
    assert search_grid([(8, 9), (0, 1), (0, 2)], lambda grid: np.full(len(grid), 7))[0] == (8, 0, 0)
    assert search_grid([(2, 4), (0,), (0,)], bowl(-50, 0))[0].lm_weight == 0.5
    assert not caplog.text
    assert search_grid([(8, 9), (0,), (0,)], bowl(1000, 0))[0].lm_weight == 37
    assert "score.lm_weights" in caplog.text


@pytest.mark.parametrize(
    ("ref", "hyp", "flags", "expected"),
    [
        ("We left—the rain had stopped--and walked home.", "we left the rain had stopped and walked home", [], (0, 9)),
        ("well…yes,then... no – 5–10", "well yes then no 5 10", [], (0, 6)),
        ("a well-known 1,000", "a well known 1 000", [], (4, 3)),
        ("it was -5 degrees", "it was 5 degrees", [], (1, 4)),
        ("(−5), –6 .5 7%.", "-5 -6 .5 7%", [], (0, 4)),
        (".5 7% - 8-", "5 7 8", [], (2, 3)),
        ("明天上午，我们去公园。", "明天下午我们去公园", ["--characters"], (1, 9)),
        ("“e.g.” -3.5", "eg 35", ["--characters"], (2, 6)),
        ("press <unk> one <UNK> <sil>", "press one <unk>", [], (0, 2)),
    ],
)
def test_punctuation_counts_only_in_numbers_and_unknown_words_not_at_all(files, ref, hyp, flags, expected):
    assert counts(files(f"u1 {ref}\n", f"u1 {hyp}\n"), *flags) == expected


@pytest.mark.parametrize(
    ("text", "is_unspaced"),
    [
        ("明天上午我们去公园。", True),
        ("明天 上午 我们 去 公园", False),
        ("พรุ่งนี้เราจะไปสวนสาธารณะ", True),
        ("เรา จะ ไป สวน", False),
    ],
)
def test_a_script_without_spaces_is_warned_of(files, text, is_unspaced):
    paths = files(f"u1 {text}\n", f"u1 {text}\n")
    assert ("--characters" in invoke("score", *paths).stderr) == is_unspaced
    assert not invoke("score", *paths, "--characters").stderr


@pytest.mark.parametrize(
    "layout",
    ["id\ttext\n{}\t{}\n", "utt_id transcript\n{} {}\n", "ID\tspeaker\tHypothesis\tscore\n{}\tanna\t{}\t0.9\n"],
)
def test_a_header_names_the_columns_and_is_not_scored(files, layout):
    assert counts(files("u1 enter sixty one\n", layout.format("u1", "enter sixty two"), ".tsv")) == (1, 3)
    assert counts(files(layout.format("u1", "enter sixty one"), layout.format("u1", "enter sixty two"))) == (1, 3)


@pytest.mark.parametrize("rules", [None, "switchboard"])
def test_an_alignment_in_blocks_is_the_whole_one(monkeypatch, rules):
    generator = np.random.default_rng(0)
    words = ["a", "b", "the", "th-", "(b)"]
    pairs = [[{"u": generator.choice(words, generator.integers(40)).tolist()} for _ in "rh"] for _ in range(50)]
    whole = [score_transcripts(*pair, costs=SCLITE, rules=Rules.named(rules)) for pair in pairs]
    monkeypatch.setattr("asrkit.scoring.errors._BLOCK_CELLS", 70)
    assert [score_transcripts(*pair, costs=SCLITE, rules=Rules.named(rules)) for pair in pairs] == whole


def test_a_long_line_is_scored_in_little_memory(files):
    words = [f"w{number}" for number in range(12_000)]
    paths = files("u1 " + " ".join(words), "u1 " + " ".join(words[7:]))
    asrkit.score(*files("u1 a", "u1 b", ".first"))
    tracemalloc.start()
    errors = asrkit.score(*paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert errors.deletions == errors.errors == 7 and peak < 60e6


def test_gzip_that_expands_without_measure_is_refused(files):
    ref, hyp = files("", "u1 a\n")
    ref.write_bytes(gzip.compress(b"u1 a\n" * 2_000_000) * 500)
    assert "over 100 times its size" in invoke("score", ref, hyp, ok=False).output
