"""Running a recipe: finding it, locking its folder, and taking it, or each of its folds, through the stages."""

import contextlib
import errno
import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from asrkit.base.errors import AsrkitError
from asrkit.base.extras import require_extra
from asrkit.base.threads import Executor
from asrkit.methods.roles import Neural
from asrkit.pipeline import parallel
from asrkit.pipeline.building import STAGES, Runner
from asrkit.pipeline.experiment import RECORD, Experiment, is_fold, read_record
from asrkit.pipeline.stages.corpora import take_sample_rate
from asrkit.pipeline.stages.goals import goals_of, plan
from asrkit.pipeline.stages.reporting.report import report_step
from asrkit.recipe.project import find_recipe
from asrkit.recipe.recipe import Recipe, System
from asrkit.recipe.trust import is_whole_path

logger = logging.getLogger(__name__)
DEFAULT_RECIPE = "prompts"


def run(
    recipe: str | None = None,
    *,
    corpus: str | os.PathLike[str] | None = None,
    exp: str | os.PathLike[str] | None = None,
    stage: int = 0,
    stop_stage: int = len(STAGES) - 1,
    systems: Sequence[str] = (),
    jobs: int | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
) -> Path:
    """Run the stages from `stage` to `stop_stage`, and return the experiment's folder."""
    if not 0 <= stage <= stop_stage < len(STAGES):
        raise AsrkitError(f"--stage {stage} with --stop-stage {stop_stage}: stages run upwards from 0 to 7.")
    exp, checked = _resolve(recipe, Path(corpus) if corpus else None, Path(exp) if exp else None, overrides)
    chosen = checked.with_controls(checked.select(systems))
    _require_extras(chosen)
    with locked(exp), parallel.executor(checked.settings.cluster, jobs) as executor:
        experiment = Experiment(exp, checked)
        take_sample_rate(experiment)
        stages = range(stage, stop_stage + 1)
        if experiment.folds:
            _run_folds(experiment, chosen, executor, stages, force)
        else:
            runner = Runner(experiment, executor, stage, force)
            runner.run_stages(stages, plan(experiment, chosen, runner.is_current))
    return exp


def _run_folds(exp: Experiment, chosen: Sequence[System], executor: Executor, stages: range, force: bool) -> None:
    """Each fold is an experiment of its own, without a report. The one report is made from all their scores."""
    exp.save()
    goals = []
    for number, fold in enumerate(exp.folds, start=1):
        logger.info("Fold %d of %d", number, len(exp.folds))
        fold.path.mkdir(parents=True, exist_ok=True)
        runner = Runner(fold, executor, stages.start, force)
        goals.append(goals_of(fold, chosen, runner.is_current))
        runner.run_stages(stages, goals[-1].steps)
        fold.forget_models()
    if stages.stop == len(STAGES):
        reported = [system for system in goals[0].reported if all(system in each.reported for each in goals)]
        report = report_step(exp, reported, all(each.has_rates for each in goals))
        Runner(exp, executor, stages[-1], force).run_stages(stages[-1:], [*report.inputs, report])


def _require_extras(systems: Sequence[System]) -> None:
    """Before any work, so that a run does not stop for a library after an hour."""
    for system in systems:
        needed = (each for earlier in [system, *system.passes_before()] for each in earlier.lineage())
        if any(isinstance(each.method, Neural) for each in needed):
            require_extra("neural", f"The system {system.name}")


def _resolve(name: str | None, corpus: Path | None, exp: Path | None, overrides: Sequence[str]) -> tuple[Path, Recipe]:
    """An experiment remembers its recipe and its corpus, so neither has to be named again."""
    exp = exp or Path("exp") / find_recipe(name or DEFAULT_RECIPE).stem
    if is_fold(exp):
        raise AsrkitError(
            f"{exp} is one fold of a cross-validation; run that with --exp {exp.absolute().parent.parent}."
        )
    record = read_record(exp) if (exp / RECORD).exists() else None
    if record and not name:
        file = Path(record["recipe"])
        name = str(file) if is_whole_path(file) and file.is_file() else file.stem
    path = find_recipe(name or DEFAULT_RECIPE)
    recipe = Recipe.load(path, overrides, corpus and corpus.absolute())
    remembered = record["settings"]["corpus"] if record else {}
    named = recipe.settings.corpus
    if named.path is None and remembered.get("path") and remembered["name"] == named.name:
        recipe = Recipe.load(path, overrides, Path(remembered["path"]))
    return exp, recipe


@contextlib.contextmanager
def locked(exp: Path) -> Iterator[None]:
    if exp.exists() and not exp.is_dir():
        raise AsrkitError(f"{exp} is a file; --exp names a folder.")
    exp.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(exp / ".asrkit-lock", timeout=0).acquire()
    except filelock.Timeout as error:
        raise AsrkitError(f"{exp} is locked by another run; wait for it to end, or use another --exp.") from error
    try:
        with lock:
            yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "requested and" in str(error):
            raise AsrkitError(f"The disk is full ({error}). Free some space; the same command then resumes.") from error
        raise
