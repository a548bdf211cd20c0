"""`status`: what of an experiment is built, stale or missing, and what a run would do. Nothing is written."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, get_args

from asrkit.base.errors import Place
from asrkit.base.tables import Table
from asrkit.pipeline.running.agenda import Agenda
from asrkit.pipeline.running.planning import STAGES, Job, State
from asrkit.pipeline.running.request import Request
from asrkit.pipeline.steps import written_files


@dataclass(frozen=True)
class StepStatus:
    step: str
    """Its folder within the experiment, or `report`."""
    stage: int
    state: State
    why: str
    follows_an_input: bool
    will_build: bool
    disk_bytes: int
    cpu_s: float | None
    """What its last build took. Of steps that share one build, the first has all the time."""


@dataclass(frozen=True)
class Status:
    exp: Path
    steps: list[StepStatus]

    @property
    def pending(self) -> list[StepStatus]:
        return [step for step in self.steps if step.will_build]

    def by_stage(self) -> Table:
        rows = []
        for number, name in enumerate(STAGES):
            if own := [step for step in self.steps if step.stage == number]:
                counts = [str(sum(step.state == state for step in own) or "") for state in get_args(State)]
                rows.append([f"{number} {name}", *counts, *_costs(own)])
        return Table(f"Steps of {self.exp}", ["stage", *get_args(State), "disk", "CPU time"], rows)

    def by_step(self) -> Table:
        rows = [[step.step, str(step.stage), step.state, *_costs([step]), step.why] for step in self.steps]
        return Table("Every step", ["step", "stage", "state", "disk", "CPU time", "why"], rows)

    def summary(self) -> list[str]:
        """Why steps are to be built, without those that only follow from others; and what a run comes to."""
        causes = [step for step in self.pending if step.why and not step.follows_an_input]
        lines = [f"{step.step} is {step.state}: {step.why}" for step in causes]
        lines.append(f"Its steps take {size_text(sum(step.disk_bytes for step in self.steps))}.")
        timed = [step.cpu_s for step in self.pending if step.cpu_s is not None]
        if not self.pending:
            return [*lines, "A run would build nothing."]
        before = f" The {len(timed)} that were built before took {time_text(sum(timed))} of CPU time." if timed else ""
        return [*lines, f"A run would build {len(self.pending)} of them.{before}"]

    def to_json(self) -> dict[str, Any]:
        return {"exp": str(self.exp), "steps": list(map(asdict, self.steps))}


def status(
    recipe: str | None = None,
    *,
    corpus: Place | None = None,
    exp: Place | None = None,
    stage: int = 0,
    stop_stage: int = len(STAGES) - 1,
    systems: Sequence[str] = (),
    overrides: Sequence[str] = (),
    force: bool = False,
) -> Status:
    """The state of every step that `run` would look at with the same arguments, and whether it would build it."""
    request = Request(recipe, corpus, exp, stage, stop_stage, systems, overrides, force)
    folder, checked = request.resolve()
    agenda = request.agenda(folder, checked)
    pending = agenda.first_jobs()
    found = [
        agenda.planner(experiment).found(step)
        for experiment, steps in agenda.steps.items()
        for step in steps
        if step.stage <= stop_stage
    ]
    if agenda.has_report:
        last, last_pending = _last_jobs(agenda, pending)
        found, pending = found + last, pending + last_pending
    to_build = {job.folder: job for job in pending}
    return Status(folder, list(_statuses(found, to_build, agenda.experiment.path)))


def _last_jobs(agenda: Agenda, first: Sequence[Job]) -> tuple[list[Job], list[Job]]:
    """Pooling and the report, and what of all that has to be built.

    Their fingerprints take in what the folds and the sweeps have built so far, so new scores there make them stale.
    """
    found, pending = [], []
    rescored = [job for job in first if job.step.kind == "score" and job.state == "stale"]
    for exp, steps in {**agenda.pooling_steps(), agenda.experiment: agenda.report_steps()}.items():
        pending += agenda.planner(exp).jobs(steps)
        for job in map(agenda.planner(exp).found, steps):
            inside = [each for each in rescored if each.experiment is not exp and each.folder.is_relative_to(exp.path)]
            if job.state == "built" and any(job.step.name in ("", each.step.name) for each in inside):
                job = replace(job, state="stale", why="scores that it joins are stale", follows_an_input=True)
                pending.append(job)
            found.append(job)
    return found, pending


def _statuses(found: Sequence[Job], to_build: Mapping[Path, Job], root: Path) -> Iterator[StepStatus]:
    seen_files: set[tuple[int, int]] = set()
    seen_builds: set[str] = set()
    for job in (to_build.get(each.folder, each) for each in found):
        name, size, cpu_s = (job.experiment.path.relative_to(root) / job.name).as_posix(), 0, None
        if job.stamp:
            size = disk_bytes(written_files(job.folder, job.stamp), seen_files)
            cpu_s = job.stamp.get("cpu_s")
            if cpu_s and job.stamp["fingerprint"] in seen_builds:
                cpu_s = 0.0
            seen_builds.add(job.stamp["fingerprint"])
        will_build = job.folder in to_build
        yield StepStatus(name, job.step.stage, job.state, job.why, job.follows_an_input, will_build, size, cpu_s)


def disk_bytes(paths: Iterable[Path], seen: set[tuple[int, int]]) -> int:
    """A file with several names, as the points of a sweep share them, counts once."""
    total = 0
    for found in map(Path.stat, paths):
        total += found.st_size * ((found.st_dev, found.st_ino) not in seen)
        seen.add((found.st_dev, found.st_ino))
    return total


def _costs(steps: Sequence[StepStatus]) -> list[str]:
    size, timed = sum(step.disk_bytes for step in steps), [step.cpu_s for step in steps if step.cpu_s is not None]
    return [size_text(size) if size else "", time_text(sum(timed)) if timed else ""]


def size_text(size: int) -> str:
    """In decimal units.

    >>> size_text(41_300_000), size_text(2_460_000_000)
    ('41.3 MB', '2.5 GB')
    """
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / unit:.1f} {name}"


def time_text(seconds: float) -> str:
    unit, name = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{seconds / unit:.1f} {name}"
