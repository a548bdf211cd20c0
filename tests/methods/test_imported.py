"""Starting from a model that was trained elsewhere."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import tiny
from helpers import invoke, rows_of, write_data

from asrkit.methods.base import Training
from asrkit.methods.baselines.imported import MaximumAPosteriori
from asrkit.recipe.recipe import Recipe

RECIPE = """
corpus: {name: custom}
sets: {evaluate: [dev]}
export: []
primary: [adapted]
systems:
  mono: {method: mono, iterations: 8, gaussians: 200}
  adapted: {method: map, from: english, iterations: 4, control: mono}
"""


@pytest.fixture
def minute(small, prompts, tmp_path):
    """The flags for a corpus with a minute of training speech."""
    write_data(tmp_path / "train", [each for each in prompts["train"] if 2 < len(each.words) < 25][:20])
    for name in ("dev", "test", "lexicon.txt"):
        (tmp_path / name).symlink_to(small[3] / name)
    (tmp_path / "r.yaml").write_text(RECIPE)
    (tmp_path / "lm.txt").write_text("".join(" ".join(each.words) + "\n" for each in prompts["train"]))
    flags = "--recipe", tmp_path / "r.yaml", "--corpus", tmp_path, "--set", f"language.lm_text={tmp_path / 'lm.txt'}"
    return "run", *flags, "--exp", tmp_path / "exp"


@pytest.mark.slow
def test_english_beats_a_flat_start_on_little_speech_and_the_report_says_where_it_began(minute):
    invoke(*minute)
    adapted, flat = (rows_of(minute[-1])[name, "dev"] for name in ("adapted", "mono"))
    assert adapted["wer"] < flat["wer"] / 2 and (adapted["starts_from"], flat["starts_from"]) == ("english", None)
    report = (minute[-1] / "RESULTS.md").read_text()
    assert "adapted (pretrained)" in report and "The pretrained model english" in report


def test_another_experiments_system_is_followed_by_its_content(minute, exp, tmp_path):
    source = exp.rename(tmp_path / "source")
    assert "at 8000 Hz" in invoke(*minute, "--set", f"systems.adapted.from={source}:tri", "--stop-stage", 2).stderr
    moved = shutil.move(source, tmp_path / "moved/source")
    again = [*minute, "--set", f"systems.adapted.from={moved}:tri", "--stop-stage", 2]
    assert "built" not in invoke(*again).stderr
    shutil.copyfile(moved / "models/mono/model.npz", moved / "models/tri/model.npz")
    assert "models/adapted is stale" in invoke(*again).stderr


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("features.sample_rate=8000", "trained with features.sample_rate 16000"),
        ("language.lexicon=letters", "english has no phone"),
        ("systems.adapted.from=nowhere:tri", "there is no nowhere/models/tri/model.npz"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(minute, setting, message):
    assert message in invoke(*minute, "--set", setting, ok=False).output


def test_repeats_share_what_no_seed_affects(tmp_path):
    (tmp_path / "r.yaml").write_text(
        RECIPE + "  grown: {method: retrain, from: adapted, gaussians: 9000, control: adapted}"
    )
    recipe = Recipe.load(tmp_path / "r.yaml", ["repeats=2", "primary=[adapted, grown]"])
    assert [name for name in recipe.systems if "+" in name] == ["mono+2", "grown+2"]
    assert [recipe.later_pairs(each) for each in recipe.primary] == [[("adapted", "mono+2")], [("grown+2", "adapted")]]


def test_the_prior_holds_however_many_iterations_there_are():
    truth = tiny.model(states=3, spread=6, contexts=False, mixtures=1)
    prior, data = (
        replace(truth, emissions=replace(truth.emissions, means=truth.emissions.means + 0.5)),
        tiny.corpus(truth),
    )
    counts = np.bincount(np.concatenate([each.labels(truth)[:, 0] for _, each in data.items("alignment")]))
    task = Training(data, prior.lexicon, prior.pipeline.settings, parent=prior)
    adapted = MaximumAPosteriori(iterations=12, prior_frames=500).train(task)
    moved = (prior.emissions.means - adapted.emissions.means).mean(axis=1)[: len(counts)]
    assert moved == pytest.approx(0.5 * counts / (counts + 500), abs=0.06) and moved.max() > 0.2
