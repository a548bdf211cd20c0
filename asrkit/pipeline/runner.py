"""Running a recipe: locking its folder, and building what it lacks."""

import contextlib
import errno
import functools
import itertools
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import filelock

from asrkit.base.errors import AsrkitError
from asrkit.base.extras import require_extra
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor, all_cores
from asrkit.methods.roles import Neural
from asrkit.pipeline import parallel
from asrkit.pipeline.building import SCRATCH, follow_moves
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.running.agenda import Agenda
from asrkit.pipeline.running.monitor import Monitor
from asrkit.pipeline.running.planning import STAGES, Job, Planner
from asrkit.pipeline.running.request import Request
from asrkit.pipeline.running.scheduling import Scheduler
from asrkit.pipeline.steps import Step
from asrkit.recipe.recipe import System

logger = logging.getLogger(__name__)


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
    request = Request(recipe, corpus, exp, stage, stop_stage, systems, overrides, force)
    folder, checked = request.resolve()
    _require_extras(checked.with_controls(checked.select(systems)))
    cluster = checked.settings.cluster
    with locked(folder), parallel.executor(cluster, jobs) as executor:
        agenda = request.agenda(folder, checked)
        with building(agenda.experiments, agenda.stages, executor, jobs, is_local=cluster.is_local) as builder:
            _work_through(agenda, builder)
    return folder


class Builder(NamedTuple):
    scheduler: Scheduler
    monitor: Monitor

    def build(self, jobs: Sequence[Job], steps: Iterable[Step] = (), *, is_all: bool = False) -> None:
        """`steps` are all that were looked at, whether or not they have to be built."""
        self.monitor.expect(jobs, [step.stage for step in steps], is_all=is_all)
        self.scheduler.run(jobs)

    def follow_moves(self, planner: Planner, steps: Sequence[Step]) -> None:
        follow_moves(planner, steps, self.scheduler.build_one)


@contextlib.contextmanager
def building(
    experiments: Sequence[Experiment], stages: range, executor: Executor, jobs: int | None, *, is_local: bool = True
) -> Iterator[Builder]:
    """For a run in the first of `experiments`, which holds the others."""

    @functools.cache
    def save() -> None:
        for experiment in experiments:
            experiment.save()

    if len(experiments) > 1:
        save()  # the records tell the folders inside from those of other experiments
    monitor = Monitor(experiments[0].path, stages, on_stage=save)
    with monitor.watching():
        yield Builder(Scheduler(executor, jobs or all_cores(), monitor, is_local=is_local), monitor)


def _work_through(agenda: Agenda, builder: Builder) -> None:
    for experiment, steps in agenda.steps.items():
        builder.follow_moves(agenda.planner(experiment), steps)
    builder.build(agenda.first_jobs(), itertools.chain(*agenda.steps.values()))
    if agenda.has_report:
        builder.build([job for exp, steps in agenda.pooling_steps().items() for job in agenda.planner(exp).jobs(steps)])
        last = agenda.report_steps()
        builder.build(agenda.planner(agenda.experiment).jobs(last), last, is_all=True)
        for experiment in agenda.experiments:
            shutil.rmtree(experiment.path / SCRATCH, ignore_errors=True)
    findings = Findings()
    for planner in agenda.planners.values():
        findings.update(planner.findings)
    findings.log(logger)


def _require_extras(systems: Sequence[System]) -> None:
    """Before any work, so that a run does not stop for a library after an hour."""
    for system in systems:
        needed = (each for earlier in [system, *system.passes_before()] for each in earlier.lineage())
        if any(isinstance(each.method, Neural) for each in needed):
            require_extra("neural", f"The system {system.name}")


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
