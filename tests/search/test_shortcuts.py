"""Each shortcut of the searches against the long way."""

from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit.acoustic.surgery import reshaped
from asrkit.acoustic.units import pause_topology
from asrkit.language import grammar
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.search import stretches
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.decoding import between_hmms, decoder
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.search.graphs import hmms
from asrkit.search.graphs.units import spell
from asrkit.search.lattices.rescoring import _differences, rescore_nbest
from asrkit.training.reestimation import Schedule, reestimate

EXACT = AlignSettings(beam=1e5, lm_weight=2)
OPEN = DecodeSettings(beam=1e4, max_active=10**5, lattice_beam=8, lm_weight=2, penalty=0)
TEXT = [["a", "ab"], ["ab", "ba", "a"], ["cab"], ["ba", "ba", "cab", "a"]]
X = np.random.default_rng(0).normal(0, 1.5, (90, 3)).astype(np.float32)
SIDE = np.random.default_rng(1).normal(size=90).astype(np.float32)


def bigram(model):
    return grammar.from_ngrams(estimate(TEXT, order=2), model.lexicon)


def decoded(model):
    return Recogniser(model, bigram(model), OPEN).decode(X, np.arange(len(X) + 1) / 100)


def test_a_search_through_some_frames_is_that_of_those_frames_alone():
    model = tiny.with_random_modes(tiny.model())
    graph = transcript_graph(model, model.dictionary.word_ids(["ab", "cab"]))
    part = force(model, graph, model.emissions.cache(X, SIDE), EXACT, range(21, 58)).path
    alone = force(model, graph, model.emissions.cache(X[21:58], SIDE[21:58]), EXACT).path
    assert part.score == alone.score > -np.inf
    assert part.arcs.tolist() == alone.arcs.tolist() and part.modes.tolist() == alone.modes.tolist()


def test_a_graph_is_whole_or_refused_whatever_the_room():
    model = tiny.model()
    units = spell(bigram(model), model.dictionary.spellings, np.zeros(0, np.int32), 0.0)
    whole = hmms.compile_graph(bigram(model), model)
    attempts = [hmms._in_context(units, model, room) for room in range(1, 200)]
    assert attempts[0] is None and attempts[-1] is not None
    for graph in filter(None, attempts):
        assert graph.instances.tolist() == whole.instances.tolist() and graph.links.tolist() == whole.links.tolist()


def test_the_decoder_takes_arcs_that_skip_and_go_back():
    plain = reshaped(tiny.model(states=3), {"a": pause_topology()})
    means = np.random.default_rng(2).normal(0, 1.5, plain.emissions.means.shape)
    model = replace(plain, emissions=replace(plain.emissions, means=means))
    nbest = decoded(model).nbest(1, OPEN.weights)
    forced = rescore_nbest(nbest, model, X, None, EXACT)
    assert "a" in "".join(nbest.hypotheses[0])
    assert nbest.totals([OPEN.weights]) == pytest.approx(forced.totals([OPEN.weights]), abs=2e-3)


def test_a_search_that_stops_to_make_room_for_marks_goes_on_where_it_was(monkeypatch):
    model, sizes = tiny.model(), []
    whole = decoded(model)

    def barely_enough(marks, rows):
        sizes.append(rows // 3)
        return np.resize(marks, max(len(marks) + 50, sizes[0]))

    monkeypatch.setattr(decoder, "enlarged", barely_enough)
    interrupted = decoded(model)
    assert len(sizes) > 2
    assert interrupted.acoustic.tolist() == whole.acoustic.tolist()


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("abcdefghij", []),
        ("abcdXfghij", [(2, 7, "cdXfg")]),
        ("Xabcdefghi", [(0, 2, "Xab"), (7, 10, "hi")]),
        ("abcXeYghij", [(1, 8, "bcXeYgh")]),
        ("abcXefYhij", [(1, 6, "bcXef"), (4, 9, "efYhi")]),
        ("", [(0, 10, "")]),
    ],
)
def test_differences_take_in_their_context(other, expected):
    found = _differences(tuple(b"abcdefghij"), tuple(other.encode()), 2)
    assert [(start, stop, bytes(words).decode()) for start, stop, words in found] == expected


def test_realigning_to_labels_alone_trains_the_same_model(monkeypatch):
    data = tiny.corpus(tiny.model(), utterances=16)
    schedule = Schedule(iterations=4, realign_every=1)
    assert not schedule.needs_alignments(1)
    quick, quick_data = reestimate(tiny.model(1), data, schedule)
    monkeypatch.setattr(Schedule, "needs_alignments", lambda self, iteration: True)
    full, full_data = reestimate(tiny.model(1), data, schedule)
    assert np.array_equal(quick.emissions.means, full.emissions.means)
    assert np.array_equal(quick.dynamics.transitions, full.dynamics.transitions)
    for (_, ours), (_, theirs) in zip(quick_data.items("alignment"), full_data.items("alignment"), strict=True):
        assert ours.states.tolist() == theirs.states.tolist()


@pytest.mark.parametrize("model", [tiny.model(), tiny.with_random_modes(tiny.model())], ids=["plain", "modes"])
@pytest.mark.parametrize("most_cells", [1 << 19, 100])
def test_stretches_in_a_batch_are_aligned_as_each_is_alone(model, most_cells, monkeypatch):
    monkeypatch.setattr(stretches, "_MOST_CELLS", most_cells)
    texts = [["ab", "cab"], [], ["cab", "cab", "cab"], ["a"], ["ba", "a", "ab"]]
    spans = [range(21, 58), range(3, 20), range(40, 43), range(90), range(30, 88)]
    batch = [stretches.Stretch(tuple(model.dictionary.word_ids(words)), span) for words, span in zip(texts, spans)]
    cache = model.emissions.cache(X, SIDE)
    together = stretches.force_stretches(model, batch, cache, EXACT)
    alone = [force(model, transcript_graph(model, each.words), cache, EXACT, each.frames) for each in batch]
    assert together.found.tolist() == [each.found for each in alone] == [True, True, False, True, True]
    alone = [each for each in alone if each.found]
    acoustic, lexical = (scores[together.found] for scores in together.scores())
    assert acoustic == pytest.approx([each.acoustic for each in alone])
    assert lexical == pytest.approx([each.lexical for each in alone])
    for ours, theirs in zip(together.alignments(model), alone, strict=True):
        expected = {name: column.tolist() for name, column in vars(theirs.alignment(model)).items()}
        assert {name: column.tolist() for name, column in vars(ours).items()} == expected


def test_the_decoder_finds_the_same_however_few_candidates_it_holds_at_once(monkeypatch):
    whole = decoded(tiny.model())
    monkeypatch.setattr(between_hmms, "_CANDIDATES_AT_ONCE", 1)
    piecemeal = decoded(tiny.model())
    assert piecemeal.acoustic.tolist() == whole.acoustic.tolist() and piecemeal.words.tolist() == whole.words.tolist()
