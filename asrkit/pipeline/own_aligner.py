"""Training a model on all of a user's utterances, in order to align them. Nothing is held out or scored."""

import json
from collections.abc import Sequence
from pathlib import Path

from asrkit.align.model import SUBFOLDER
from asrkit.base import ready_models
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_json
from asrkit.corpus.utterance import Utterance, save_utterances
from asrkit.pipeline import parallel
from asrkit.pipeline.aligners import aligner_model
from asrkit.pipeline.experiment import DAMAGE_REMEDY, RECORD, Experiment
from asrkit.pipeline.runner import building, locked
from asrkit.pipeline.running.planning import Planner
from asrkit.pipeline.stages.corpora import take_sample_rate
from asrkit.pipeline.stages.data import data_step
from asrkit.pipeline.stages.goals import closure
from asrkit.pipeline.stages.language import lexicon_step, lm_step
from asrkit.pipeline.stages.training import model_step
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe

_LIST = "listed.json"


def train_aligner(
    folder: Path,
    utterances: Sequence[Utterance],
    *,
    lexicon: Path | None = None,
    encoding: str | None = None,
    jobs: int | None = None,
) -> None:
    """Make `folder` an experiment that the tools can use, with its aligner in it.

    Without a lexicon, letters are the phones. As in any run, what is up to date is kept, and training resumes.
    """
    require_own(folder)
    given = {"language.lexicon": str(lexicon.absolute()) if lexicon else "letters", "corpus.encoding": encoding}
    overrides = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in given.items()]
    recipe = Recipe.load(project_root() / "conf/own_aligner.yaml", overrides, (folder / _LIST).absolute())
    with locked(folder), parallel.executor(recipe.settings.cluster, jobs) as executor:
        exp = Experiment(folder, recipe)
        exp.save()
        save_utterances(folder / _LIST, utterances)
        take_sample_rate(exp)
        last, planner = list(recipe.systems.values())[-1], Planner(exp, first_stage=0, force=False)
        with building([exp], range(3), executor, jobs) as builder:
            builder.follow_moves(planner, [data_step(exp, "train"), lexicon_step(exp)])
            steps = list(closure([model_step(exp, last), lm_step(exp, last)], set()))
            builder.build(planner.jobs(steps), steps)
        aligner_model(exp, last).save(folder / SUBFOLDER)


def require_own(folder: Path) -> None:
    """Training would replace another experiment's models, and mix its files with a user's."""
    if ready_models.located(folder) != folder:
        raise AsrkitError(f"{folder} is a ready model; leave out either it or --train.")
    if (folder / RECORD).is_file():
        is_own = load_json(folder / RECORD, "experiment", DAMAGE_REMEDY)["settings"]["corpus"]["name"] == "listed"
    else:
        is_own = not folder.is_dir() or all(entry.name.startswith(".") for entry in folder.iterdir())
    if not is_own:
        raise AsrkitError(f"{folder} was not made by --train; name a new folder for the model, before the recordings.")
