"""The trellis, the decoder and lattices against enumeration."""

import functools
import itertools
import re
from dataclasses import replace

import hmmlearn.base
import numpy as np
import pytest
import scipy.special
import tiny

from asrkit.acoustic.surgery import in_parallel, reshaped
from asrkit.acoustic.units import left_to_right
from asrkit.language import grammar
from asrkit.language.lexicon.entries import JOINER, Lexicon, Pronunciation, split_multiwords
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.search.forward_backward import forward_backward
from asrkit.search.graphs.states import chain
from asrkit.search.lattices.nbest import Weights
from asrkit.search.lattices.rescoring import rescore_lattice, rescore_nbest
from asrkit.search.lattices.slf import to_slf
from asrkit.search.trellis import viterbi
from asrkit.training.statistics import no_counts

EXACT = AlignSettings(beam=1e5, lm_weight=2)
OPEN = DecodeSettings(beam=1e4, max_active=10**5, lattice_beam=8, lm_weight=2, penalty=0)
TEXT = [["a", "ab"], ["ab", "ba", "a"], ["cab"], ["ba", "ba", "cab", "a"]]


def noise(frames, seed=0):
    generator = np.random.default_rng(seed)
    return generator.normal(0, 1.5, (frames, 3)).astype(np.float32), generator.normal(size=frames).astype(np.float32)


def graph_of(model, words):
    return transcript_graph(model, model.dictionary.word_ids(words))


def enumerated(model, words, x, side):
    """The log score, pdfs, slots and modes of every path."""
    densities, (moves, start, switch), t = (
        tiny.log_densities(model.emissions, x, side),
        model.log_dynamics,
        np.arange(len(x)),
    )
    modes = np.array(list(itertools.product(range(model.emissions.modes), repeat=len(x))))
    chain = start[modes[:, 0]] + switch[modes[:, :-1], modes[:, 1:]].sum(axis=1)
    for pdfs, slots, weight in tiny.paths(model, words, len(x)):
        scores = weight + chain + (densities[t, modes, pdfs] + moves[modes, pdfs, slots]).sum(axis=1)
        yield from ((score, pdfs, slots, own) for score, own in zip(scores, modes))


@pytest.mark.parametrize("model", [tiny.model(), tiny.with_random_modes(tiny.model())], ids=["plain", "modes"])
def test_trellis_against_brute_force(model):
    words, (x, side) = ["a", "ba"], noise(8)
    scores, pdfs, slots, modes = map(np.array, zip(*enumerated(model, words, x, side)))
    graph, cache, counts = graph_of(model, words), model.emissions.cache(x, side), no_counts(model)

    path = viterbi(graph, cache, model.log_dynamics, 1.0, np.inf)
    assert path.score == pytest.approx(scores.max(), abs=1e-3)
    assert graph.states["pdf"][graph.arcs["target"][path.arcs[:-1]]].tolist() == pdfs[scores.argmax()].tolist()
    assert path.modes.tolist() == modes[scores.argmax()].tolist()

    found = forward_backward(graph, cache, model.dynamics, 500.0, counts)
    assert found.log_likelihood == pytest.approx(scipy.special.logsumexp(scores), abs=1e-3)
    shares, expected = scipy.special.softmax(scores)[:, None], no_counts(model)
    occupancy, ours = np.zeros((2, 8, model.emissions.pdfs, model.emissions.modes))
    np.add.at(occupancy, (np.arange(8), pdfs, modes), shares)
    np.add.at(ours, (found.frames, found.pdfs), found.shares)
    np.add.at(expected.transitions, (modes, pdfs, slots), shares)
    np.add.at(expected.mode_switch, (modes[:, :-1], modes[:, 1:]), shares)
    np.testing.assert_allclose(ours, occupancy, atol=1e-3)
    np.testing.assert_allclose(counts.transitions, expected.transitions, atol=1e-3)
    if model.emissions.modes > 1:
        np.testing.assert_allclose(counts.mode_switch, expected.mode_switch, atol=1e-3)


def test_the_factorised_trellis_agrees_with_an_expanded_hmm_in_hmmlearn():
    model, (x, side) = tiny.with_random_modes(tiny.model()), noise(40)
    graph, (moves, start, switch) = graph_of(model, ["ab", "cab"]), model.dynamics
    pdfs, first = graph.states["pdf"][:-1], graph.states["first_arc"]
    size = 2 * len(pdfs) + 2  # every (state, mode); then a state for the end, and one for lost probability
    matrix, initial = np.zeros((size, size)), np.zeros(size)
    for arc in graph.arcs[: first[0]]:
        initial[2 * arc["target"] :][:2] += np.exp(arc["graph"]) * start
    for state, mode in np.ndindex(len(pdfs), 2):
        for arc in graph.arcs[first[state] : first[state + 1]]:
            step = np.exp(arc["graph"]) * moves[mode, pdfs[state], arc["slot"]] / 4
            matrix[2 * state + mode, 2 * arc["target"] :][:2] += step * (
                switch[mode] if arc["target"] >= 0 else np.eye(2)[0]
            )
    initial /= 4
    matrix[:, -1], initial[-1] = 1 - matrix.sum(axis=1), 1 - initial.sum()
    emitted = np.full((41, size), -np.inf)
    emitted[:40, :-2] = tiny.log_densities(model.emissions, x, side)[:, :, pdfs].transpose(0, 2, 1).reshape(40, -1)
    emitted[40, -2] = 41 * np.log(4)

    class Expanded(hmmlearn.base.BaseHMM):
        def _compute_log_likelihood(self, frames):
            return emitted

    hmm = Expanded(size)
    hmm.startprob_, hmm.transmat_ = initial, matrix
    cache = model.emissions.cache(x, side)
    total = forward_backward(graph, cache, model.dynamics, 600.0, no_counts(model)).log_likelihood
    assert total == pytest.approx(hmm.score(np.zeros((41, 1))), abs=2e-3)
    assert viterbi(graph, cache, model.log_dynamics, 1.0, np.inf).score == pytest.approx(
        hmm.decode(np.zeros((41, 1)))[0], abs=2e-3
    )


def test_alignment_gives_back_the_states_that_were_sampled():
    model = tiny.model(spread=12)
    x, _, truth = tiny.sample(model, ["cab", "a", "ab"], np.random.default_rng(1))
    aligned = force(model, graph_of(model, ["cab", "a", "ab"]), model.emissions.cache(x), AlignSettings())
    found = aligned.alignment(model)
    assert all(np.array_equal(getattr(found, name), getattr(truth, name)) for name in vars(truth))
    arcs = aligned.graph.arcs[aligned.path.arcs]
    assert found.labels(model).T.tolist() == [
        aligned.graph.states["pdf"][arcs["target"][:-1]].tolist(),
        arcs["slot"][1:].tolist(),
    ]


def test_a_failed_alignment_is_retried_and_then_explained():
    model, (x, _) = tiny.model(), noise(14)
    graph, cache = graph_of(model, ["cab", "cab"]), model.emissions.cache(x)
    narrow = force(model, graph, cache, AlignSettings(beam=1e-3, retry_beam=1e-3))
    assert not narrow.found and narrow.why_not_found(0.14, 2).cause == "wrong transcript"
    assert force(model, graph, cache, AlignSettings(beam=1e-3)).found
    short = force(model, graph, model.emissions.cache(x[:11]), AlignSettings())
    assert str(short.why_not_found(0.11, 2)).startswith("it lasts 0.1 s, too short for its 2 words")


@functools.cache
def text_lm(order):
    return estimate(TEXT, order=order)


def decoded(model, x, settings=OPEN, order=2):
    words = grammar.from_ngrams(text_lm(order), model.lexicon)
    return Recogniser(model, words, settings).decode(x, np.arange(len(x) + 1) / 100)


def total_of(model, words, x, order=2):
    lm = text_lm(order)
    ids = [lm.words.index(word) for word in ["<s>", *words, "</s>"]]
    score = force(model, graph_of(model, words), model.emissions.cache(x), EXACT).path.score / 2
    return score + sum(lm.log_probs(np.array([ids[: at + 1]]))[0] for at in range(1, len(ids)))


def exotic():
    """Skips, parallel paths, and zero-length phones at both ends of a word."""
    one, other = tiny.model(states=3), tiny.model(1, states=3)
    short = reshaped(other, {"a": left_to_right(3, skip=True), "b": left_to_right(2)})
    model = in_parallel([one, short], np.array([[1, 1, 0.6, 0.7, 1], [0, 0, 0.4, 0.3, 0]]))
    reduced = [Pronunciation("cab", tuple("cab"), 0.5, tags=tags) for tags in [("", "", "zero"), ("zero", "", "")]]
    return model.with_lexicon(Lexicon([*model.lexicon.entries, *reduced]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [tiny.model(), exotic()], ids=["plain", "exotic"])
def test_the_unpruned_decoder_scores_its_output_as_forced_alignment_does(model, seed):
    x, weights = noise(60, seed)[0], OPEN.weights
    nbest = decoded(model, x).nbest(20, weights)
    ours, forced = nbest.totals([weights])[0], np.array([total_of(model, words, x) for words in nbest.hypotheses])
    assert ours[0] == pytest.approx(forced[0], abs=2e-3)
    assert (ours <= forced + 2e-3).all()
    rescored = rescore_nbest(replace(nbest, acoustic=0 * nbest.acoustic), model, x, None, EXACT)
    np.testing.assert_allclose(rescored.totals([weights])[0], forced, atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", [2, 3])
def test_the_decoder_finds_the_best_of_all_word_sequences(seed, order):
    model, x = tiny.model(), noise(9, seed)[0]
    every = [list(words) for count in range(5) for words in itertools.product(tiny.WORDS, repeat=count)]
    totals = np.array([total_of(model, words, x, order) for words in every])
    nbest = decoded(model, x, order=order).nbest(2, OPEN.weights)  # further down, the word-pair approximation shows
    assert nbest.hypotheses == [every[at] for at in np.argsort(-totals)[:2]]
    assert nbest.totals([OPEN.weights])[0][0] == pytest.approx(totals.max(), abs=2e-3)


def all_paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        yield []
    for arc in np.flatnonzero(lattice.sources == node):
        yield from ([arc, *rest] for rest in all_paths(lattice, lattice.targets[arc]))


def test_nbest_and_posteriors_against_every_path_of_the_lattice():
    lattice, weights = (
        decoded(tiny.model(), noise(26, 1)[0], OPEN.model_copy(update={"lattice_beam": 7})),
        Weights(3, 0.5),
    )
    lattice = lattice.with_arcs(np.repeat(np.arange(len(lattice.lm)), 1 + (np.arange(len(lattice.lm)) % 7 == 0)))
    lattice = replace(lattice, lm=lattice.lm + np.random.default_rng(0).normal(0, 0.3, len(lattice.lm)))
    totals, paths, best = lattice.totals(weights), list(all_paths(lattice)), {}
    for path in paths:
        words = tuple(lattice.vocabulary[word] for word in lattice.words[path] if word > 1)
        best[words] = max(best.get(words, -np.inf), totals[path].sum())
    assert len(paths) > len(best) > 10
    nbest, expected = lattice.nbest(10, weights), sorted(best, key=best.get, reverse=True)[:10]
    assert list(map(tuple, nbest.hypotheses)) == expected
    np.testing.assert_allclose(nbest.totals([weights])[0], [best[words] for words in expected])
    posteriors = np.zeros(len(totals))
    for path, share in zip(paths, scipy.special.softmax([totals[path].sum() for path in paths])):
        posteriors[path] += share
    np.testing.assert_allclose(lattice.posteriors(weights), posteriors, atol=1e-9)


def test_a_longer_lm_gives_every_lattice_path_its_exact_score():
    model, x, trigram = tiny.model(), noise(30)[0], estimate(TEXT, order=3)
    nbest = (
        decoded(model, x).with_lm(grammar.from_ngrams(trigram, model.lexicon), model.lexicon).nbest(30, OPEN.weights)
    )
    assert max(map(len, nbest.hypotheses)) > 2 and len(nbest.hypotheses) > 5
    for words, score in zip(nbest.hypotheses, nbest.lm):
        ids = [trigram.words.index(word) for word in ["<s>", *words, "</s>"]]
        assert score == pytest.approx(
            sum(trigram.log_probs(np.array([ids[: n + 1]]))[0] for n in range(1, len(ids))), abs=1e-4
        )


def test_rescoring_a_lattice_finds_the_new_models_best_among_its_paths():
    first, x = tiny.model(), noise(22)[0]
    second = replace(first, emissions=replace(first.emissions, means=first.emissions.means - 1))
    lattice, lm = decoded(first, x), grammar.from_ngrams(estimate(TEXT), first.lexicon)
    options = lattice.nbest(10000, OPEN.weights).hypotheses
    rescored = rescore_lattice(lattice, second, lm, OPEN, x, np.arange(23) / 100, None)
    assert rescored.best(OPEN.weights) == max(options, key=lambda words: total_of(second, words, x))
    assert rescored.best(OPEN.weights) != lattice.best(OPEN.weights)


def test_rescoring_only_the_differences_gives_the_scores_of_whole_alignments():
    model, generator = tiny.with_random_modes(tiny.model(spread=2.5)), np.random.default_rng(0)
    x, side, _ = tiny.sample(model, generator.choice(list(tiny.WORDS), 25).tolist(), generator)
    words = grammar.from_ngrams(text_lm(2), model.lexicon)
    nbest = Recogniser(model, words, OPEN).decode(x, np.arange(len(x) + 1) / 100, side).nbest(30, OPEN.weights)
    unscored = replace(nbest, acoustic=0 * nbest.acoustic)  # so that handing the list back cannot pass
    lists = (rescore_nbest(unscored, model, x, side, EXACT, context=context) for context in (None, 2))
    whole, local = (each.totals([OPEN.weights])[0] for each in lists)
    assert np.ptp(whole) > 1 and np.quantile(np.abs(local - whole), 0.9) < 0.01
    forced = force(model, graph_of(model, nbest.hypotheses[0]), model.emissions.cache(x, side), EXACT)
    assert whole[0] == pytest.approx(forced.path.score / 2 + nbest.lm[0], abs=0.01)


def test_a_search_that_reaches_no_end_still_gives_a_lattice():
    model = tiny.model()
    recogniser = Recogniser(model, grammar.word_list([model.lexicon.ids["cab"]]), OPEN)
    assert recogniser.decode(noise(2)[0], np.arange(3) / 100).nbest(5, OPEN.weights).hypotheses == [[]]


def test_slf_holds_the_lattice():
    lattice = decoded(tiny.model(), noise(22)[0])
    text = to_slf(lattice, "u", OPEN.weights)
    arcs = [dict(field.split("=") for field in line.split()) for line in text.splitlines() if line.startswith("J=")]
    assert f"N={len(lattice.times)} L={len(arcs)}" in text and re.findall(r"t=(\S+)", text)[-1] == "0.220"
    totals = [float(arc["a"]) / 2 + float(arc["l"]) + float(arc["r"]) for arc in arcs]
    np.testing.assert_allclose(totals, lattice.totals(OPEN.weights), atol=1e-3)


def test_rescoring_a_lattice_keeps_a_word_that_costs_more_than_the_beam():
    model = tiny.model(spread=1)
    x = tiny.sample(model, ["ab", "cab", "ba"], np.random.default_rng(0))[0]
    ids = np.array([model.lexicon.ids[word] for word in ("ab", "cab", "ba")])
    lm = grammar.from_arcs(np.arange(3), ids, np.array([0, -20, 0]), np.arange(1, 4), np.array([-np.inf] * 3 + [0]))
    edges = np.arange(len(x) + 1) / 100
    lattice = Recogniser(model, lm, OPEN).decode(x, edges)
    assert rescore_lattice(lattice, model, lm, DecodeSettings(), x, edges, None).best(OPEN.weights) == [
        "ab",
        "cab",
        "ba",
    ]


def test_a_fixed_mode_that_falls_far_behind_and_catches_up_leaves_the_posteriors_finite():
    model = tiny.with_random_modes(tiny.model())
    dynamics, side = model.dynamics._replace(mode_switch=np.eye(2)), np.repeat([-1.0, 1.0], [110, 200])
    cache, counts = model.emissions.cache(noise(310)[0], side), no_counts(model)
    found = forward_backward(chain(np.zeros(310), np.zeros(310)), cache, dynamics, np.inf, counts)
    assert found.shares.sum() == pytest.approx(310) and counts.transitions.sum() == pytest.approx(310)


def test_a_multiword_is_scored_and_listed_as_its_parts():
    plain, x = tiny.model(), noise(16)[0]
    both = Pronunciation(f"a{JOINER}ab", tuple("aab"), pause=0.3)
    lattice = decoded(plain.with_lexicon(Lexicon([*plain.lexicon.entries, both])), x)
    nbest, lm = lattice.nbest(300, OPEN.weights), text_lm(2)
    hypotheses = [tuple(split_multiwords(words)) for words in nbest.hypotheses]
    assert any(both.word in words for words in nbest.hypotheses) and len(set(hypotheses)) == len(hypotheses)
    for words, score in zip(hypotheses, nbest.lm):
        ids = [lm.words.index(word) for word in ["<s>", *words, "</s>"]]
        assert score == pytest.approx(lm.log_probs(np.column_stack([ids[:-1], ids[1:]])).sum(), abs=1e-4)


def test_a_word_list_gives_a_word_even_where_a_pause_fits_far_better():
    model = tiny.model(spread=6)
    pause = model.emissions.means[model.emissions.weight_gaussians[model.pdf_phones[model.emissions.weight_pdfs] == 0]]
    x, edges = np.repeat(pause[:1], 40, axis=0).astype(np.float32), np.arange(41) / 100
    words, narrow = grammar.word_list([model.lexicon.ids["cab"]]), OPEN.model_copy(update={"beam": 2})
    assert Recogniser(model, words, narrow).decode(x, edges).best(OPEN.weights) == []
    isolated = narrow.model_copy(update={"grammar": "word_list"})
    assert Recogniser(model, words, isolated).decode(x, edges).best(OPEN.weights) == ["cab"]
