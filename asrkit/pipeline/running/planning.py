"""Which steps of an experiment have to be built, and why. Nothing is written here."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.integrity import altered
from asrkit.pipeline.steps import Step, is_whole, read_stamp

STAGES = ("prepare", "features", "align", "rate", "train", "decode", "rescore", "report")
State = Literal["built", "cleaned", "stale", "missing"]


@dataclass(eq=False)
class Job:
    """A step of one experiment, as it was found."""

    experiment: Experiment
    step: Step
    stamp: dict[str, Any] | None
    state: State
    why: str = ""
    changed: list[str] = field(default_factory=list)
    """Its files that are damaged or edited."""
    is_forced: bool = False
    follows_an_input: bool = False
    """Whether it is stale only because something that it is made from is."""
    needs: list["Job"] = field(default_factory=list)
    """The jobs that must be built before it."""

    @property
    def folder(self) -> Path:
        return self.experiment.path / self.step.name

    @property
    def name(self) -> str:
        return self.step.name or "report"


class Planner:
    def __init__(self, experiment: Experiment, first_stage: int, force: bool) -> None:
        self.experiment, self.first_stage, self.force = experiment, first_stage, force
        self.findings = Findings()
        self._dated_steps: dict[Step, Step] = {}
        self._jobs: dict[str, Job] = {}
        self._read_through: set[str] = set()

    def jobs(self, goals: Iterable[Step], *, restores: bool = True) -> list[Job]:
        """What has to be built for the goals, each after its needs, without what an earlier call returned.

        Unless it `restores`, what `asrkit clean` has removed is built again only if other work needs it.
        """
        before = len(self._jobs)
        for step in map(self.dated, goals):
            job = self.found(step)
            if job.is_forced or job.state not in ("built", "cleaned") or (job.state == "cleaned" and restores):
                self._add(job)
        return list(self._jobs.values())[before:]

    def is_current(self, step: Step) -> bool:
        folder = self.experiment.path / step.name
        stamp = read_stamp(folder)
        return bool(stamp and stamp["fingerprint"] == self.dated(step).fingerprint and is_whole(folder, stamp))

    def found(self, step: Step, *, thorough: bool = False) -> Job:
        """The state of a step. With `thorough`, all the bytes of its files are checked."""
        step, folder = self.dated(step), self.experiment.path / step.name
        stamp, is_forced = read_stamp(folder), self.force and step.stage >= self.first_stage
        job = Job(self.experiment, step, stamp, "missing", is_forced=is_forced)
        if not stamp:
            return job
        job.changed = altered(folder, stamp, thorough=thorough) if stamp["fingerprint"] else []
        if stamp["fingerprint"] not in (None, step.fingerprint):
            is_own = step.flat_settings != stamp["settings"] or step.files != stamp["files"] or bool(step.listed)
            return replace(job, state="stale", why=step.change_since(stamp), follows_an_input=not is_own)
        if job.changed:
            return replace(job, state="stale", why=f"{job.changed[0]} is damaged or edited")
        if is_whole(folder, stamp):
            return replace(job, state="built")
        return (
            replace(job, state="cleaned") if stamp.get("cleaned") else replace(job, why="some of its files are missing")
        )

    def _add(self, job: Job) -> None:
        if job.step.name in self._jobs:
            return
        for needed in job.step.inputs:
            if needed.name not in self._jobs and needed.name not in self._read_through:
                # A crash can zero a file and leave its size and time, so what work is built on is read through.
                found = self.found(needed, thorough=True)
                self._read_through.add(needed.name)
                if found.is_forced or found.state != "built":
                    self._add(found)
        self._refuse_if_earlier(job)
        job.needs = [self._jobs[each.name] for each in job.step.inputs if each.name in self._jobs]
        self._jobs[job.step.name] = job

    def _refuse_if_earlier(self, job: Job) -> None:
        """A forgotten `--set` must not undo the work of the stages before the first."""
        step, stamp = job.step, job.stamp
        if step.stage < self.first_stage and stamp and stamp["fingerprint"] not in (None, step.fingerprint):
            raise AsrkitError(
                f"{job.name} from stage {step.stage} is stale: {job.why}. "
                f"Run with --stage {step.stage} to rebuild it, or undo the change.",
                cause="stale step",
                path=job.folder,
            )

    def dated(self, step: Step) -> Step:
        """The step as this experiment fingerprints it, which may be older than some of its settings and its code."""
        if step not in self._dated_steps:
            inputs = [self.dated(each) for each in step.inputs]
            dated = replace(step, inputs=inputs, later_keys=self.experiment.later_keys)
            dated = self._as_stored(dated)
            self._dated_steps[step] = self._dated_steps[dated] = dated
        return self._dated_steps[step]

    def _as_stored(self, step: Step) -> Step:
        """With the fingerprint of its stored build, if that was made from the same content.

        Before the first stage, what an earlier revision built is used as it is, too.
        """
        folder, is_earlier = self.experiment.path / step.name, step.stage < self.first_stage
        stamp = read_stamp(folder) if step.files or is_earlier else None
        if not stamp or not stamp["fingerprint"]:
            return step
        if is_earlier and step.is_revised_since(stamp) and is_whole(folder, stamp):
            cause = "Steps from an earlier asrkit are used as they are, with their settings; --stage 0 renews them."
            self.findings.add(cause, step.name)
        elif not step.has_the_content_of(stamp):
            return step
        return replace(step, kept_as=stamp["fingerprint"])
