"""Every method, in one experiment on real speech."""

import json
import shutil

import numpy as np
import pytest
from helpers import core_methods, invoke, rows_of

from asrkit.language.lexicon.entries import JOINER
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.folders import folder_of

pytestmark = pytest.mark.slow

EVERY = """
include: {small}
sets: {{fifths: true}}
export: []
rate: {{morae: {{AY: 2, AH: 1, IY: 1, EH: 1, ER: 1}}}}
tables:
  Mine: {{rows: {{plain: [tri, "tri:slow"]}}, columns: [all, slow], measure: accuracy, show: [parameters]}}
systems:
  lda: &quick {{method: lda_mllt, from: tri, iterations: 5, realign_every: 4}}
  sat: {{<<: *quick, method: sat, from: lda}}
  ptm: {{<<: *quick, method: tri, codebooks: phone}}
  vtln: {{<<: *quick, method: vtln, rounds: 2, generic_gaussians: 8}}
  genone: {{<<: *quick, method: genone, from: vtln}}
  gender: {{method: gender, from: genone, iterations: 2}}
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
  sp: {{<<: *quick, method: first_set, from: tri, share: 0.05}}
  rd: {{method: second_set, from: tri, iterations: 1}}
  pomd: {{method: parallel, from: omd, beside: [tri, rd]}}
  multi: {{<<: *quick, method: multiword, least_count: 5, least_reduced: 2}}
  ros_multi: {{<<: *quick, method: word_rate, from: multi, language: {{order: 2}}}}
  ros_map: {{method: word_rate, from: tri, training: map, classes: 3, fast_topology: two_states}}
  ros:
    {{<<: *quick, method: word_rate, from: sat, training: tree,
     reduced: zero_length, least_triphone_tokens: 5, learn_switching: true}}
  duration: {{method: duration, from: ros, rescore: nbest}}
  tempos: {{method: augmented, from: sat, tempos: [0.8, 1.2], iterations: 2}}
  again: {{method: readapt, from: sat, iterations: 0}}
  counted: {{method: phone_count, from: tri, rescore: nbest}}
  exact: {{method: boundaries, from: tri}}
  elsewhere: {{method: imported, file: {model}}}
  adapted: {{method: map, from: sat, iterations: 3}}
"""


@pytest.fixture(scope="module")
def every(small, finished, tmp_path_factory):
    root = tmp_path_factory.mktemp("every")
    (root / "every.yaml").write_text(EVERY.format(small=small[1], model=finished / "models/tri/model.npz"))
    shutil.copytree(finished, root / "exp")
    invoke("run", "--recipe", root / "every.yaml", "--exp", root / "exp", "--nj", 1)
    return Experiment.open(root / "exp")


def results(exp, system, name):
    """Every stored array of a system's lattices and lists."""
    folder = exp.path / folder_of(system, name)
    files = sorted([*folder.glob("lattice/*.npz"), *folder.glob("nbest/*.npz")])
    assert files
    return [array.tobytes() for file in files for array in dict(np.load(file)).values()]


def test_every_method_recognises_about_as_well_as_its_parent(every):
    assert {system.method.name for system in every.recipe.systems.values()} == set(core_methods())
    rows = rows_of(every.path)
    words = rows["tri", "dev"]["words"] + rows["tri", "test"]["words"]
    errors = {name: rows[name, "dev"]["errors"] + rows[name, "test"]["errors"] for name in every.recipe.systems}
    rates = {name: 100 * count / words for name, count in errors.items()}
    assert rates["tri"] < 25
    parents = {name: system.parent.name for name, system in every.recipe.systems.items() if system.parent}
    losses = {name: rates[name] - rates[parent] for name, parent in parents.items() if name not in ("loop", "phones")}
    assert max(losses.values()) < 3, losses  # seven words
    assert sum(losses.values()) / len(losses) < 0.25, losses
    assert rates["loop"] < 45 and rows["phones", "test"]["wer"] < 35


def test_every_method_changes_the_scores_of_its_parent(every):
    """On natural speech the known tempo is 1, so that method has nothing to do. Boundaries are only for aligning."""
    idle = {
        name
        for name, system in every.recipe.systems.items()
        if system.parent and results(every, system, "dev") == results(every, system.parent, "dev")
    }
    assert idle == {"fp_known", "exact"}


def test_the_report_and_the_files_say_what_each_system_is(every):
    exp = every.path
    rows = {system: row for (system, name), row in rows_of(exp).items() if name == "test"}
    assert {name for name, row in rows.items() if row["oracle"]} == {"fp_likelihood", "fp_known"}
    assert rows["phones"]["unit"] == "phone" and rows["phones"]["words"] > 3 * rows["tri"]["words"]
    assert rows["welch"]["parameters"] >= rows["mp"]["parameters"] > rows["tri"]["parameters"]
    assert f"{100 - rows['tri']['wer']:.2f} (" in (exp / "RESULTS.md").read_text()
    assert JOINER not in (exp / rows["ros_multi"]["hyp"]).read_text()
    lines = (exp / "decode/ros/dev/classes.txt").read_text().splitlines()
    assert {word for line in lines for word in line.split()[2::2]} == {"slow", "fast"}


def test_the_tools_use_any_system_but_an_oracle(every, speech):
    audio = speech[1].audio.source
    for system in ("duration", "modes", "fp_rate", "ros_multi", "gender"):
        [heard] = json.loads(invoke("transcribe", every.path, audio, "--system", system, "--json").stdout)
        assert "please enter your" in heard["text"]
    assert "oracle" in invoke("transcribe", every.path, audio, "--system", "fp_known", ok=False).output


def test_scrambled_transcripts_change_no_lattice_or_list_but_an_oracles(every, small, tmp_path):
    original, corpus = small[3], tmp_path / "corpus"
    corpus.mkdir()
    for name in ("train", "lexicon.txt"):
        (corpus / name).symlink_to(original / name)
    for name in ("dev", "test"):
        text = shutil.copytree(original / name, corpus / name) / "text"
        lines = [line.split() for line in text.read_text().splitlines()]
        others = lines[1:] + lines[:1]  # only their first words, which are sure to fit into the audio
        text.write_text("".join(f"{own[0]} {' '.join(other[1:4])}\n" for own, other in zip(lines, others)))
    shutil.copytree(every.path, tmp_path / "exp")
    result = invoke("run", "--exp", tmp_path / "exp", "--corpus", corpus, "--stop-stage", 6, "--nj", 1)
    scrambled = Experiment.open(tmp_path / "exp")

    for name in ("dev", "test"):
        changed = set()
        for system in every.recipe.systems.values():
            assert f"{folder_of(system, name)} is stale" in result.stderr
            weights = [(exp.path / folder_of(system, "dev") / "weights.json").read_text() for exp in (every, scrambled)]
            is_retuned = weights[0] != weights[1]  # choosing a side weight is what dev's transcripts are for
            if not is_retuned and results(every, system, name) != results(scrambled, system, name):
                changed.add(system.name)
        assert changed == {"fp_likelihood"}
