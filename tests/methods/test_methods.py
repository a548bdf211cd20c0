"""What each paper's units and pronunciations must do, and every method on real speech."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tiny
from helpers import invoke, rows_of

from asrkit.acoustic.surgery import in_parallel, reshaped
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.language.lexicon import JOINER, Lexicon, Pronunciation
from asrkit.methods.base import Training, methods
from asrkit.methods.combined.duration import Duration
from asrkit.methods.multi_duration import choosing
from asrkit.methods.multi_duration.choosing import CommonThreshold, Optimised, candidates, thresholds
from asrkit.methods.multi_duration.paths import TOPOLOGIES
from asrkit.methods.word_rate.classes import WordRate, class_limits, classed
from asrkit.methods.word_rate.multiwords import joined, read_multiwords
from asrkit.rate.reductions import reduced, reduced_variants
from asrkit.recipe.recipe import Recipe
from asrkit.scoring.phone_recognition import PhoneScores
from asrkit.search.alignment import AlignSettings, force, transcript_graph
from asrkit.search.state_graph import fewest_frames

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


def shifted_when_short(phone, longest, utterances=150):
    """Speech in which one phone sounds like the next one's neighbour whenever it is short."""
    generator, samples = np.random.default_rng(0), []
    for _ in range(utterances):
        x, side, truth = tiny.sample(THREE, generator.choice(list(tiny.WORDS), 8).tolist(), generator)
        x[np.repeat((truth.units == phone) & (truth.durations <= longest), truth.durations)] += 4
        samples.append((x, side, truth))
    return tiny.dataset(samples)


def test_each_path_is_trained_on_its_own_tokens_and_rare_phones_keep_one():
    data = shifted_when_short(2, 4)
    model = CommonThreshold(threshold_ms=40, topology="T-1", least_tokens=200, prior_frames=0).train(task(THREE, data))
    assert [unit.topology.size for unit in model.inventory.units[:5]] == [1, 1, 6, 6, 3]

    def centre(model, state):
        own = model.emissions.weight_pdfs == model.tree.leaves(2, state)[0]
        return model.emissions.weights[0, own] @ model.emissions.means[model.emissions.weight_gaussians[own]]

    np.testing.assert_allclose(centre(model, 1), centre(THREE, 1), atol=0.6)
    np.testing.assert_allclose(centre(model, 4), centre(THREE, 1) + 4, atol=0.9)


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
        return [method.score(model, replace(truth, durations=d)) for d in (usual, 2 * usual, 17 - usual, unsteady)]

    fast, slow, swapped, jerky = scores(Duration(epochs=12))
    assert min(fast, slow) > 15 and max(swapped, jerky) < 0
    fast, slow, swapped, jerky = scores(Duration(epochs=12, history=0))
    assert swapped < 0 and jerky == pytest.approx((fast + slow) / 2, abs=3)


EVERY = """
include: {small}
sets: {{evaluate: [dev], fifths: true}}
export: []
rate: {{morae: {{AY: 2, AH: 1, IY: 1, EH: 1, ER: 1}}}}
tables:
  Mine: {{rows: {{plain: [tri, "tri:slow"]}}, columns: [all, slow], measure: accuracy, show: [parameters]}}
systems:
  lda: &quick {{method: lda_mllt, from: tri, iterations: 5, realign_every: 4}}
  sat: {{<<: *quick, method: sat, from: lda}}
  ptm: {{<<: *quick, method: tri, codebooks: phone}}
  welch: {{method: retrain, from: tri, iterations: 2, estimation: baum_welch, size_of: mp}}
  trigram: {{from: tri, rescore: lattice, language: {{order: 3}}}}
  phones: {{from: tri, decode: {{grammar: phones, lm_weight: 5, max_active: 200}}}}
  loop: {{from: tri, decode: {{grammar: word_loop}}}}
  reg: {{method: regression, from: sat, stream: enrate, iterations: 2, rescore: nbest}}
  modes: {{method: hidden_mode, from: sat, stream: learned, iterations: 2, side_weights: [1, 2]}}
  modes_lattice: {{method: hidden_mode, from: tri, stream: mora_rate, iterations: 2, rescore: lattice}}
  aux: {{method: auxiliary, from: tri, deltas_only: true, iterations: 2}}
  hidden: {{method: marginal, from: aux}}
  fp_rate: {{method: fp_rate, from: sat, stream: tempo}}
  fp_likelihood: {{method: fp_likelihood, from: tri, source: oracle, periods_ms: [8, 10, 12], generic_gaussians: 8}}
  fp_local: {{method: fp_local, from: tri, iterations: 2, passes: 2}}
  fp_known: {{method: fp_known, from: tri}}
  mp: {{method: mp, from: tri, least_tokens: 10, threshold_ms: 50, iterations: 1}}
  md: {{method: md, from: ptm, least_tokens: 10, topology: T-3}}
  omd: {{method: omd, from: tri, least_tokens: 10, held_out_s: 20}}
  rd: {{method: second_set, from: tri, iterations: 1}}
  pomd: {{method: parallel, from: omd, beside: [tri, rd]}}
  multi: {{<<: *quick, method: multiword, least_count: 5, least_reduced: 2}}
  ros_multi: {{<<: *quick, method: word_rate, from: multi}}
  ros_map: {{method: word_rate, from: tri, training: map, classes: 3, fast_topology: two_states}}
  ros:
    {{<<: *quick, method: word_rate, from: sat, training: tree,
     reduced: zero_length, least_triphone_tokens: 5, learn_switching: true}}
  duration: {{method: duration, from: ros, rescore: nbest}}
  tempos: {{method: augmented, from: sat, tempos: [0.8, 1.2], iterations: 2}}
  again: {{method: readapt, from: sat, iterations: 0}}
"""


def test_every_method_recognises_real_speech(small, exp, speech, tmp_path):
    (tmp_path / "every.yaml").write_text(EVERY.format(small=small[1]))
    assert {system.method.name for system in Recipe.load(tmp_path / "every.yaml").systems.values()} == set(methods())
    result = invoke("run", "--recipe", tmp_path / "every.yaml", "--exp", exp, "--nj", 1)
    rows = {system: row for (system, name), row in rows_of(exp).items() if name == "dev"}
    assert {name for name, row in rows.items() if row["wer"] > rows["tri"]["wer"] + 15} <= {"loop"}
    assert rows["tri"]["wer"] < rows["loop"]["wer"] < 45
    assert {name for name, row in rows.items() if row["oracle"]} == {"fp_likelihood", "fp_known"}
    assert rows["fp_known"]["errors"] == rows["tri"]["errors"]
    assert rows["phones"]["unit"] == "phone" and rows["phones"]["words"] > 3 * rows["tri"]["words"]
    assert rows["welch"]["parameters"] >= rows["mp"]["parameters"] > rows["tri"]["parameters"]
    assert f"{100 - rows['tri']['wer']:.2f} (" in result.stdout
    assert JOINER not in (exp / rows["ros_multi"]["hyp"]).read_text()
    assert {"slow", "fast"} == {
        word for line in (exp / "decode/ros/dev/classes.txt").read_text().splitlines() for word in line.split()[2::2]
    }
    for system in ("duration", "modes", "fp_rate", "ros_multi"):
        [heard] = json.loads(invoke("transcribe", exp, speech[1].audio.source, "--system", system, "--json").stdout)
        assert "please enter your" in heard["text"]
    assert "oracle" in invoke("transcribe", exp, speech[1].audio.source, "--system", "fp_known", ok=False).output
