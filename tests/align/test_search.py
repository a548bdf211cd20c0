"""Aligning transcripts that differ from the speech, on speech sampled from a known model."""

import numpy as np
import pytest
import tiny

from asrkit.align.search.timed_words import timed_words
from asrkit.align.search.transcript_graph import ArcCosts, TranscriptGraph
from asrkit.align.search.word_aligner import WordAligner
from asrkit.search.alignment import AlignmentError, AlignSettings

PHONES = ("SIL", "SPN", *"aeioubdgklmnprst")
NAMES = ["badeki", "golumi", "pirato", "nesuka", "tomegu", "ludibo", "rasine", "kupola", "mitabe", "sogeru", "dunapi"]


@pytest.fixture(scope="module")
def model():
    words = {name: [" ".join(name)] for name in NAMES}
    return tiny.model(states=3, dims=12, mixtures=1, spread=1.5, words=words, phones=PHONES)


def heard(model, said, written, readings=None):
    """What is found, and the true span of each word that is said."""
    x, _, truth = tiny.sample(model, said, np.random.default_rng(0))
    aligner, edges = WordAligner.of(model, AlignSettings(), readings), np.arange(len(x) + 1) / 100
    found = aligner.align(written, x, edges[-1])
    spans = [word[:2] for word in truth.tiers(model.inventory, edges)["words"]]
    return timed_words(found, aligner.model, edges, written), spans


def spans_of(intervals):
    return pytest.approx(np.array([each[:2] for each in intervals if each.end_s > each.start_s]), abs=0.025)


@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize("extra", [NAMES[4:5], NAMES[4:7], NAMES[4:] * 4], ids=len)
def test_words_that_are_not_said_take_no_time_and_move_no_other(model, at, extra):
    said = NAMES[:4]
    found, spans = heard(model, said, [*said[:at], *extra, *said[at:]])
    assert [word.label for word in found.words if word.start_s == word.end_s] == extra
    assert np.array(spans) == spans_of(found.words) and not found.untranscribed
    assert found.words == sorted(found.words, key=lambda word: word.start_s)


def test_speech_left_out_and_words_not_said_in_one_transcript(model):
    found, spans = heard(model, NAMES[:7], [NAMES[0], *NAMES[2:6], NAMES[9], NAMES[6]])
    assert np.array(spans[1:2]) == spans_of(found.untranscribed)
    assert np.array(spans[:1] + spans[2:]) == spans_of(found.words)


def test_wrong_words_stay_where_something_else_is_said(model):
    found, spans = heard(model, NAMES[:5], [NAMES[0], *NAMES[7:10], NAMES[4]])
    assert all(word.end_s > word.start_s for word in found.words)
    assert [word.confidence > 0.5 for word in found.words] == [True, False, False, False, True]
    assert np.array(spans[::4]) == spans_of(found.words[::4])


def test_a_transcript_far_too_long_is_refused_unless_it_holds_what_is_said(model):
    with pytest.raises(AlignmentError, match="too short for its 350 words") as refusal:
        heard(model, NAMES[:4], NAMES[4:] * 50)
    assert refusal.value.cause == "too short for its words"
    found, spans = heard(model, NAMES[:4], [*NAMES[:2], *NAMES[4:] * 50, *NAMES[2:4]])
    assert np.array(spans) == spans_of(found.words)


def test_a_written_word_spans_the_reading_that_is_said(model):
    readings = {"12": [NAMES[1:2], NAMES[1:4], [NAMES[1], NAMES[5], NAMES[3]]]}
    found, spans = heard(model, NAMES[:5], [NAMES[0], "12", NAMES[4]], readings)
    assert np.array([spans[0], (spans[1][0], spans[3][1]), spans[4]]) == spans_of(found.words)
    assert "".join(phone.label for phone in found.phones if phone.label != "SIL") == "".join(NAMES[:5])


def test_owners_follow_the_cheapest_path():
    script = TranscriptGraph.of([[[2]], [[3, 4], [3]], [[4]], [[2]]])
    assert script.owners([2, 3, 4, 4, 2]).tolist() == [0, 1, 1, 2, 3]
    assert script.owners([2, 3, 4, 2]).tolist() == [0, 1, 2, 3]
    costs = ArcCosts(9, np.ones(5), 8, skip=1.0, word_costs=np.array([5.0, 1, 1, 1]), most=99.0, reach=9)
    assert script.with_skip_and_garbage_arcs(costs).owners([9, 2]).tolist() == [-1, 0]
    costs.word_costs[3] = np.inf
    assert script.with_skip_and_garbage_arcs(costs).owners([9, 2]).tolist() == [-1, 3]
