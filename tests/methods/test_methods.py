"""What each paper's units and pronunciations must do."""

import functools
from dataclasses import replace

import numpy as np
import pytest
import tiny

from asrkit.acoustic.surgery import in_parallel, reshaped
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.language.lexicon.entries import JOINER, Lexicon, Pronunciation
from asrkit.methods.base import Training
from asrkit.methods.combined.duration import Duration
from asrkit.methods.multi_duration import choosing
from asrkit.methods.multi_duration.choosing import CommonThreshold, Optimised, candidates, thresholds
from asrkit.methods.multi_duration.paths import TOPOLOGIES
from asrkit.methods.word_rate.classes import WordRate, class_limits, classed
from asrkit.methods.word_rate.multiwords import joined, read_multiwords
from asrkit.rate.reductions import reduced, reduced_variants
from asrkit.scoring.phone_recognition import PhoneScores
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.graphs.states import fewest_frames

THREE = tiny.model(states=3, spread=6, contexts=False)


def aligned(model, words, x, classes=None):
    graph = transcript_graph(model, model.dictionary.word_ids(words), classes)
    return force(model, graph, model.emissions.cache(x), AlignSettings(beam=1e4))


def task(model, data):
    return Training(data, model.lexicon, FeatureSettings(), parent=model)


@pytest.mark.parametrize(("shape", "states"), [("T-1", None), ("T-2", [3, 5]), ("T-3", [3, 4])])
def test_two_frame_phones_align_through_the_short_path(shape, states):
    model = in_parallel(
        [THREE, reshaped(THREE, dict.fromkeys("abc", TOPOLOGIES[shape]))], np.array([[1] * 5, [0, 0, 1, 1, 1]])
    )
    outer = [THREE.tree.leaves(unit, state)[0] for unit in (2, 3) for state in (0, 2)]
    found = aligned(model, ["ab"], THREE.emissions.means[::2][outer].astype(np.float32))
    assert found.found == bool(states)
    if states:
        assert (
            found.alignment(model).durations.tolist() == [2, 2] and found.alignment(model).states.tolist() == states * 2
        )


@functools.cache
def shifted_when_short(phone, longest, utterances=150):
    """Speech in which one phone sounds like the next one's neighbour whenever it is short."""
    generator, samples = np.random.default_rng(0), []
    for _ in range(utterances):
        x, side, truth = tiny.sample(THREE, generator.choice(list(tiny.WORDS), 8).tolist(), generator)
        x[np.repeat((truth.units == phone) & (truth.durations <= longest), truth.durations)] += 4
        samples.append((x, side, truth))
    return tiny.dataset(samples)


@pytest.mark.parametrize(("shape", "short_states"), [("T-1", [0, 1, 2]), ("T-2", [0, 1, 2]), ("T-3", [0, 2])])
def test_each_path_is_trained_on_its_own_tokens_and_rare_phones_keep_one(shape, short_states):
    """`short_states` are the parent's states that the short path stands for."""
    method = CommonThreshold(threshold_ms=40, topology=shape, least_tokens=200, prior_frames=0, path_iterations=0)
    model = method.train(task(THREE, shifted_when_short(2, 4)))
    size = 3 + len(short_states)
    assert [unit.topology.size for unit in model.inventory.units[:5]] == [1, 1, size, size, 3]
    assert fewest_frames(transcript_graph(model, model.dictionary.word_ids(["a"]))) == (3 if shape == "T-1" else 2)

    def centre(model, state):
        own = model.emissions.weight_pdfs == model.tree.leaves(2, state)[0]
        return model.emissions.weights[0, own] @ model.emissions.means[model.emissions.weight_gaussians[own]]

    for state in range(3):
        np.testing.assert_allclose(centre(model, state), centre(THREE, state), atol=0.9)
    expected = [centre(THREE, state) + 4 for state in short_states]
    if shape == "T-3":  # each half of a token, whichever states its frames were in
        halves = [], []
        for shard in shifted_when_short(2, 4).shards:
            for x, truth in zip(shard["features"], shard["alignment"]):
                for unit, token in zip(truth.units, np.split(x, np.cumsum(truth.durations)[:-1])):
                    if unit == 2 and len(token) <= 4:
                        halves[0].extend(token[:2]), halves[1].extend(token[2:])
        expected = [np.mean(half, axis=0) for half in halves]
    np.testing.assert_allclose([centre(model, state) for state in range(3, size)], expected, atol=0.9)


def test_the_threshold_is_the_longest_duration_that_is_not_above_average():
    tokens = np.array([[0, 0, 0, 10, 10, 10, 10, 10, 10, 10]])
    assert thresholds(PhoneScores(tokens, np.array([[0, 0, 0, 2, 5, 9, 9, 9, 9, 6]]), np.zeros(1))).tolist() == [4]


def test_omd_takes_each_phone_from_its_best_candidate_on_disjoint_data(monkeypatch):
    """Phone recognition is replaced by one whose best candidate for each phone is known."""
    data, heard, best = shifted_when_short(2, 4, 60), [], {2: "MP 50 ms T-3", 3: "MP 40 ms T-2"}
    names = iter(["for the thresholds", *candidates(np.zeros(5, int), 10)])

    def recognise(data, model, lm, aligner=None):
        name = next(names)
        heard.append(data.selection)
        correct = np.array([[10.0 + (best.get(phone) == name)] for phone in range(5)])
        return PhoneScores(np.full((5, 1), 20.0), correct, np.zeros(5))

    monkeypatch.setattr(choosing, "recognise_phones", recognise)
    choice = Optimised(least_tokens=10).choose(task(THREE, data), data)
    assert len(heard) == 1 + 22 and heard[0].isdisjoint(heard[1])
    assert choice.thresholds[2:].tolist() == [5, 4, 0] and choice.shapes[2:4].tolist() == ["T-3", "T-2"]


def pdfs_said(model, word):
    graph = transcript_graph(model, model.dictionary.word_ids([word]))
    pdfs = set(graph.states["pdf"][:-1].tolist()) - set(model.tree.leaves(0, 0))
    return pdfs, fewest_frames(graph)


def test_bust_with_a_zero_length_t_is_not_bus_until_the_t_is_deleted():
    model = tiny.model(words={"bus": ["b ah s"], "bust": ["b ah s t"]}, phones=("SIL", "SPN", "ah", "b", "s", "t"))
    [bus], [bust] = model.lexicon.variants["bus"], model.lexicon.variants["bust"]
    zero, deleted = (
        model.with_lexicon(Lexicon([bus, reduced(bust, (3,), how)])) for how in ("zero_length", "deletion")
    )
    assert pdfs_said(zero, "bust")[1] == pdfs_said(zero, "bus")[1] == 6
    assert pdfs_said(zero, "bust")[0] != pdfs_said(zero, "bus")[0]
    assert pdfs_said(deleted, "bust") == pdfs_said(deleted, "bus")


def test_a_zero_length_phone_is_context_across_the_word_boundary():
    model = tiny.model()
    entries = [Pronunciation("x", ("a", "b"), pause=0, tags=("", "zero")), Pronunciation("y", ("c",), pause=0)]
    model = model.with_lexicon(Lexicon(entries))
    found = aligned(model, ["x", "y"], np.zeros((4, 3), np.float32))
    said = found.graph.states["pdf"][found.graph.arcs["target"][found.path.arcs[:-1]]]
    assert said.tolist() == np.concatenate([pdfs for _, pdfs in tiny.unit_pdfs(model, entries)]).tolist()
    assert found.alignment(model).durations.tolist() == [2, 0, 2]
    without = [entries[0]._replace(phones=("a",), tags=()), entries[1]]
    assert said[2] != tiny.unit_pdfs(model, without)[1][1][0]


def test_variants_need_enough_tokens_and_keep_a_phone():
    data = tiny.corpus(THREE, 40)
    found = reduced_variants(data, THREE, None, "zero_length", least_word=5, least_variant=2)
    assert found and all("" in entry.tags and "zero" in entry.tags for entry in found)
    assert not reduced_variants(data, THREE, None, "zero_length", least_word=500, least_variant=2)
    assert not reduced_variants(data, THREE, np.zeros(0, int), "zero_length", least_word=5, least_variant=2)


def two_classes(scheme="switch", extra=()):
    """The fast phones lie far from the slow ones, so the frames dictate the class."""
    parent = THREE.with_lexicon(Lexicon([*THREE.lexicon.entries, *extra]))
    parent = replace(
        parent,
        dictionary=replace(parent.dictionary, inventory=replace(parent.inventory, units=parent.inventory.units[:5])),
    )
    model = WordRate(multiwords=scheme).tagged(parent)
    return model.with_lexicon(Lexicon(classed(parent.lexicon.entries, ["slow", "fast"], scheme)))


def tag_sequences(model, words):
    """The tags along every path through the graph, with pauses left out."""
    graph = transcript_graph(model, model.dictionary.word_ids(words))
    tags = {pdf: unit.tag for at, unit in enumerate(model.inventory.units) for pdf in model.tree.leaves(at, 0)}
    first, targets, pdfs = graph.states["first_arc"], graph.arcs["target"], graph.states["pdf"]

    def onward(state):
        own = (tags[pdfs[state]][0],) if tags.get(pdfs[state]) else ()
        following = [to for to in targets[first[state] : first[state + 1]] if to != state]
        return {own + rest for to in following for rest in (onward(to) if to >= 0 else [()])}

    return {"".join(tags) for state in targets[: first[0]] for tags in onward(state)}


def test_the_class_switches_between_words_and_never_inside_one():
    assert tag_sequences(two_classes(), ["cab", "ab"]) == {"sssss", "sssff", "fffss", "fffff"}


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [("whole", {"sssss", "fffff"}), ("separate", {"mmmmm"}), ("switch", {"sssss", "sssff", "fffss", "fffff"})],
)
def test_each_multiword_scheme_has_its_switch_points(scheme, expected):
    multiword = joined([THREE.lexicon.variants[word][0] for word in ("cab", "ab")])
    assert tag_sequences(two_classes(scheme, [multiword]), ["cab", "ab"]) == expected


def test_training_can_fix_each_words_class_and_the_classes_share_gaussians():
    model = two_classes()
    x = tiny.sample(THREE, ["cab", "ab"], np.random.default_rng(0))[0]
    found = aligned(model, ["cab", "ab"], x, np.array([1, 0], np.int32)).alignment(model)
    assert [tag[0] for unit in found.units if (tag := model.inventory.units[unit].tag)] == list("sssff")
    assert len(model.emissions.means) == len(THREE.emissions.means) and model.emissions.pdfs == THREE.emissions.pdfs + 9


def test_classes_get_equal_frames_not_equal_words():
    assert class_limits(np.array([[0.1, 30], [0.5, 10], [0.7, 10], [0.9, 10], [np.nan, 99]]), 2).tolist() == [0.1]


def test_a_users_reduced_multiword_has_its_inner_boundary(tmp_path):
    (tmp_path / "m.txt").write_text("CAB_ab c a | b\n")
    [entry] = read_multiwords(tmp_path / "m.txt", THREE.lexicon)
    assert (entry.word, entry.parts().tolist()) == (f"cab{JOINER}ab", [0, 0, 1])


@pytest.mark.slow
def test_the_duration_score_can_follow_the_rate_in_the_signal():
    """Phones last four frames where the signal has eight syllables a second, and ten where it has three."""
    model, generator, samples = tiny.model(states=1, contexts=False), np.random.default_rng(0), []
    for at in range(120):
        _, _, truth = tiny.sample(model, generator.choice(model.lexicon.words[2:], 8), generator)
        frames, rate = ((4, 8.0), (10, 3.0))[at % 2]
        durations = frames + generator.integers(-1, 2, len(truth.units))
        said = replace(truth, durations=durations, states=np.zeros(durations.sum(), np.int8))
        samples.append((np.zeros((durations.sum(), 3), np.float32), np.full(durations.sum(), rate), said))
    task = Training(tiny.dataset(samples), model.lexicon, model.pipeline.settings, parent=model)
    method = Duration(epochs=12, history=0, stream="tempo")
    trained, short = method.train(task), samples[0][2]

    def score(method, rate):
        frames = range(len(short.states))
        edges = np.arange(len(frames) + 1) / 100
        return method.score_with_stream(trained, [short], [frames], np.full(len(frames), rate), edges)[0]

    assert score(method, 8.0) > 0 > score(method, 3.0)
    rewarding, words = Duration(history=0, stream="tempo", word_reward=2), short.is_speech.sum()
    assert score(rewarding, 8.0) - score(method, 8.0) == pytest.approx(2 * words * np.log(8.2 / 3.2) / 2)


def test_the_duration_score_prefers_usual_proportions_at_any_steady_rate():
    generator, samples = np.random.default_rng(0), []
    for _ in range(200):
        x, side, truth = tiny.sample(THREE, ["cab", "ab"] * 4, generator)
        durations = generator.choice([1, 2]) * np.where(truth.units == 2, 12, 5)
        samples.append((x, side, replace(truth, durations=durations + generator.integers(-1, 2, len(durations)))))
    usual = np.where(truth.units == 2, 12, 5)
    unsteady = usual * (1 + np.arange(len(usual)) % 2)

    def scores(method):
        model = method.train(task(THREE, tiny.dataset(samples)))
        assert model.parameters > THREE.parameters + 10_000
        alignments = [replace(truth, durations=d) for d in (usual, 2 * usual, 17 - usual, unsteady)]
        alone = [method.score(model, alignment) for alignment in alignments]
        assert method.score_all(model, alignments) == pytest.approx(alone, abs=1e-4)
        return alone

    fast, slow, swapped, jerky = scores(Duration(epochs=12))
    assert min(fast, slow) > 15 and max(swapped, jerky) < 0
    fast, slow, swapped, jerky = scores(Duration(epochs=12, history=0))
    assert swapped < 0 and jerky == pytest.approx((fast + slow) / 2, abs=3)
