"""Recipe files."""

import pytest
from helpers import core_methods

from asrkit import AsrkitError
from asrkit.pipeline.cluster.options import queue_options
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe
from asrkit.recipe.yaml_files import Document

RECIPES = project_root() / "recipes"
BASE = "include: conf/baselines.yaml\n"


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides):
        (tmp_path / "mine.yaml").write_text(text)
        return Recipe.load(tmp_path / "mine.yaml", overrides)

    return load


@pytest.mark.parametrize("path", sorted(RECIPES.glob("*.yaml")), ids=lambda path: path.stem)
def test_shipped_recipes_load_and_survive_being_stored(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (earlier := tmp_path / "exp/librispeech_8khz/models/sat").mkdir(parents=True)  # which study_atco2 starts from
    (earlier / "model.npz").touch()
    recipe = Recipe.load(path)
    assert Recipe(path, Document(recipe.to_json())).to_json() == recipe.to_json()
    assert all(system.is_oracle for name, system in recipe.systems.items() if "oracle" in name)


def test_an4_has_every_method():
    assert {system.method.name for system in Recipe.load(RECIPES / "an4.yaml").systems.values()} == set(core_methods())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            BASE + "features:\n  shift_mss: 8\n",
            r"mine\.yaml, line 3: features\.shift_mss: unknown key\. The nearest is shift_ms",
        ),
        (BASE + "systems: {tri: {gausians: 9}}", r"systems\.tri\.gausians.*nearest is gaussians"),
        (BASE + "systems: {x: {form: tri}}", "nearest is from"),
        (BASE + "systems: {tri: {decode: {bean: 9}}}", r"systems\.tri\.decode\.bean.*nearest is beam"),
        (BASE + "tables: {T: {rowz: {}}}", "nearest is rows"),
        (BASE + "decode: {beam: wide}", r"mine\.yaml, line 2: decode\.beam: .*number.*'wide'"),
        (BASE + "decode: {nbest: 20000}", "less than or equal to 10000"),
        (BASE + "decode: {beam: 9, beam: 10}", r"line 2: decode\.beam is a duplicate"),
        ("include: mine.yaml", "cycle"),
        (BASE + "systems: {mono: {method: tri, from: tri, shortest: null}}", "systems.mono"),
        (BASE + "systems: {a: {from: b}, b: {from: a}}", "cycle: a -> b -> a"),
        (BASE + "systems: {x: {method: hiden_mode, from: tri}}", "nearest is hidden_mode"),
        (BASE + "systems: {x: {from: try}}", "nearest is tri"),
        (BASE + "systems: {../x: {from: tri}}", "letters, digits"),
        (BASE + "systems: {x: {method: duration, from: tri}}", "rescore: nbest"),
        (BASE + "a: " + "[" * 30 + "]" * 30, "limit of 20 levels"),
        (BASE + "a: &a [*a]", "limit"),
        ("a:\n\t- b", "not valid YAML"),
    ],
)
def test_faults_name_the_file_the_path_and_the_way_out(load, text, message):
    with pytest.raises(AsrkitError, match=message):
        load(text)


def test_scalars_take_the_type_of_their_setting(load):
    text = (
        BASE + "features: {floor: 1e-3, high_hz: null}\nrate: {nuclei: [no, on, null]}\n"
        "corpus: {replace: {no: null, uh: }}"
    )
    settings = load(text, "features.shift_ms=8.3", "corpus.allow_commands=yes").settings
    assert (settings.features.floor, settings.features.high_hz, settings.features.shift_ms) == (0.001, None, 8.3)
    assert settings.rate.nuclei == ("no", "on", "null") and settings.corpus.replace == {"no": "null", "uh": ""}
    assert settings.corpus.allow_commands is True


def test_a_method_on_an_adapted_model_starts_from_its_pass(load):
    text = "include: conf/adapted.yaml\nsystems:\n  fp: {method: fp_local, from: sat}\n"
    text += "  ros: {method: word_rate, from: fp}\n"
    systems = load(text + "  hm: {method: hidden_mode, from: ros, rescore: nbest}").systems
    assert [each.name for each in systems["hm"].passes_before()] == ["ros", "fp", "sat"]
    assert systems["lda_mllt"].first_pass is None


def test_a_queues_scheduler_listens_on_loopback_unless_told_otherwise(load):
    options = queue_options(
        load(BASE + "cluster: {kind: slurm, options: {cores: 4, walltime: 10:00:00}}").settings.cluster
    )
    assert (options["cores"], options["walltime"], options["scheduler_options"]["host"]) == (4, "10:00:00", "127.0.0.1")
    assert (
        "host"
        not in queue_options(load(BASE + "cluster: {options: {interface: ib0}}").settings.cluster)["scheduler_options"]
    )


GROUPS = """
include: conf/baselines.yaml
systems:
  b: {iterations: 9}
groups:
  again:
    method: retrain
    from: tri
    iterations: 3
    decode: {beam: 7}
    systems:
      a: {}
      b: {decode: {nbest: 5}}
      c: {iterations: 4}
  dev_only: {test: false, systems: [mono, c]}
"""


def test_a_group_shares_settings_and_a_systems_own_win(load):
    systems = load(GROUPS).systems
    assert [systems[name].method.iterations for name in "abc"] == [3, 9, 4]
    assert (systems["b"].decode.beam, systems["b"].decode.nbest) == (7, 5) and systems["a"].decode.nbest != 5
    assert {name for name, system in systems.items() if not system.settings.test} == {"mono", "c"}


def test_set_changes_one_member_or_a_whole_group(load):
    systems = load(GROUPS, "systems.a.decode.beam=8", "systems.c=null", "groups.again.iterations=2").systems
    assert [(systems[name].decode.beam, systems[name].method.iterations) for name in "ab"] == [(8, 2), (7, 2)]
    assert "c" not in systems


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[mono, c]", "[mono, d]", r"line 15: groups\.dev_only lists d"),
        (", systems: [mono, c]", "", r"groups\.dev_only needs `systems`"),
        ("iterations: 3", "iteration: 3", r"line 9: systems\.b\.iteration: unknown key"),
        ("c: {iterations: 4}", "c: {iterations: many}", r"line 14: systems\.c\.iterations"),
        ("groups:", "group:", "nearest is groups"),
    ],
)
def test_faults_in_a_group_name_their_line(load, old, new, message):
    with pytest.raises(AsrkitError, match=message):
        load(GROUPS.replace(old, new))


def test_one_include_gives_each_papers_main_system_and_no_ablation():
    recipe = Recipe.load(project_root() / "conf/study.yaml")
    controls = {system.settings.control for system in recipe.primary}
    others = {system.name for system in recipe.select([])} - set(recipe.settings.primary) - controls
    ours_beside_the_papers = {"aux_rate_conditioned", "aux_rate_control"}
    assert len(recipe.primary) == 6
    assert others == {"mono", "lda_mllt", "sat", "combined_no_duration", *ours_beside_the_papers}
