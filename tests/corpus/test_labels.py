from dataclasses import replace
from pathlib import Path

import pytest

from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval, to_mlf
from asrkit.corpus.outputs.nist import ctm_lines, sorted_ctm, write_stm
from asrkit.corpus.utterance import Origin, Utterance, load_utterances


@pytest.mark.parametrize(
    ("label", "written"),
    [("7", '"7"'), ("-1.5", '"-1.5"'), ("///", '"///"'), ("7th", "7th"), ("a\\1", "a\\\\1"), ("'em", "\\'em")],
)
def test_htk_labels_are_quoted(label, written):
    assert to_mlf({"u": [Interval(0, 1, label)]}).splitlines()[2] == f"0 10000000 {written}"


def test_ctm_and_stm_are_sorted_in_the_recordings_time(tmp_path):
    late = Utterance("a", "amy", (), Audio("x", 5, 7), 2, origin=Origin("r", "call", "A"))
    early = replace(late, id="b", audio=Audio("x", 1, 3))
    other = replace(early, id="c", speaker="bob", origin=Origin("s", "call", "B"))
    with sorted_ctm(tmp_path / "a.ctm") as add:
        for utterance in (other, late, early):
            add(ctm_lines(utterance, [Interval(0.5, 1, utterance.id)]))
    assert (tmp_path / "a.ctm").read_text() == "call A 1.500 0.500 b\ncall A 5.500 0.500 a\ncall B 1.500 0.500 c\n"
    write_stm(tmp_path / "a.stm", [other, late, early], {"a": ["<noise>", "a"], "c": []})
    assert (tmp_path / "a.stm").read_text() == "call A amy 5.000 7.000 <o> <noise> a\ncall B bob 1.000 3.000\n"


def test_stored_utterances_keep_their_origin():
    [utterance] = load_utterances(Path(__file__).parents[1] / "stored/2/utterances.json")
    assert utterance.origin == Origin("call-B", "call", "B") and utterance.channel_named
