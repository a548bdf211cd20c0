"""The searches whose memory does not grow with the recording, against the plain one."""

import numpy as np
import pytest
import tiny

from asrkit.language.lexicon.entries import SILENCE
from asrkit.search import piecewise
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.trellis import viterbi


@pytest.fixture(scope="module")
def spoken():
    model, generator = tiny.model(states=3, dims=12, mixtures=1), np.random.default_rng(0)
    words = generator.choice(["ab", "cab", "a"], 60).tolist()
    return model, transcript_graph(model, model.dictionary.word_ids(words)), tiny.sample(model, words, generator)[0]


@pytest.mark.parametrize("buffered_cells", [1, 1 << 20])
def test_a_search_by_pieces_finishes_the_words_where_the_whole_search_does(spoken, monkeypatch, buffered_cells):
    model, graph, x = spoken
    monkeypatch.setattr(piecewise, "_BUFFERED_CELLS", buffered_cells)
    whole = force(model, graph, model.emissions.cache(x), AlignSettings(lm_weight=1, beam=1000)).alignment(model)
    ends = [word.end_s for word in whole.tiers(model.inventory, np.arange(len(x) + 1.0))["words"]]
    stops = [*range(37, len(x), 37), len(x)]
    pieces = (model.emissions.cache(piece) for piece in np.split(x, stops[:-1]))
    counted = model.dictionary.spellings.word != model.lexicon.ids[SILENCE]
    progress = piecewise.progress_by_piece(graph, pieces, model.log_dynamics, 1.0, 1000, counted)
    assert progress.is_complete and progress.words[:-1] == np.searchsorted(ends, stops[:-1]).tolist()


def test_a_search_with_too_little_room_narrows_its_beam_and_keeps_a_path_that_fits_well(spoken):
    model, graph, x = spoken
    search = graph, model.emissions.cache(x), model.log_dynamics, 1.0, np.inf
    assert viterbi(*search, most_cells=1).arcs.tolist() == viterbi(*search).arcs.tolist()
