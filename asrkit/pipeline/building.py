"""Building the steps of an experiment that are missing, stale or damaged."""

import contextlib
import logging
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor
from asrkit.corpus.dataset import Scratch
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.integrity import altered
from asrkit.pipeline.steps import STAMP, Step, copy_outputs, install, is_whole, read_stamp, restamp

logger = logging.getLogger(__name__)
STAGES = ("prepare", "features", "align", "rate", "train", "decode", "rescore", "report")
_SCRATCH, _CHANGED = ".asrkit-scratch", "changed"


class Runner:
    def __init__(self, experiment: Experiment, executor: Executor, first_stage: int, force: bool) -> None:
        self.experiment, self.first_stage, self.force = experiment, first_stage, force
        self.findings = Findings()
        self._done: set[str] = set()
        self._read_through: set[str] = set()
        self._built: dict[str, Path] = {}
        self._dated_steps: dict[Step, Step] = {}
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
        )
        console = Console(stderr=True)
        self._progress = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._task = self._progress.add_task("")
        experiment.executor = lambda work, items: self._tracked(executor, work, items)

    def run_stages(self, stages: range, steps: Sequence[Step]) -> None:
        self.follow_moves(steps)
        for number in stages:
            self.run_stage(number, [step for step in steps if step.stage == number])
        self.findings.log(logger)
        if stages.stop == len(STAGES):
            shutil.rmtree(self.experiment.path / _SCRATCH, ignore_errors=True)

    def run_stage(self, number: int, steps: Sequence[Step]) -> None:
        started, before = time.perf_counter(), len(self._built)
        with self._log(STAGES[number]):
            for step in steps:
                self._ensure(self._dated(step))
            self.experiment.save()
            work = f"{len(self._built) - before} built" if len(self._built) > before else "up to date"
            outcome = f"{work}, {time.perf_counter() - started:.1f} s" if steps else "nothing to do"
            logger.info("Stage %d, %s: %s", number, STAGES[number], outcome)

    def is_current(self, step: Step) -> bool:
        folder = self.experiment.path / step.name
        stamp = read_stamp(folder)
        return bool(stamp and stamp["fingerprint"] == self._dated(step).fingerprint and is_whole(folder, stamp))

    def follow_moves(self, steps: Sequence[Step]) -> None:
        """Note where the user's files now lie, in steps of any stage for which their content is unchanged."""
        for step in map(self._dated, steps):
            folder = self.experiment.path / step.name
            stamp = read_stamp(folder)
            if not stamp or step.is_revised_since(stamp) or not self.is_current(step):
                continue
            if step.listed and list(stamp["files"]) != list(step.files):  # its lists hold the paths of the audio
                logger.info(
                    "%s has moved; its lists are written again, and all that was made from it is kept", step.name
                )
                self._build(step, stamp["written"], forced=False)
            else:
                restamp(step, folder, stamp)

    def _dated(self, step: Step) -> Step:
        """The step as this experiment fingerprints it, which may be older than some of its settings and its code."""
        if step not in self._dated_steps:
            inputs = [self._dated(each) for each in step.inputs]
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

    def _ensure(self, step: Step, *, is_input: bool = False) -> None:
        """An input of a build has all its bytes checked, since a crash can zero a file and leave its size and time."""
        if step.name in (self._read_through if is_input else self._done):
            return
        folder = self.experiment.path / step.name
        stamp = read_stamp(folder)
        changed = altered(folder, stamp, thorough=is_input) if stamp and stamp["fingerprint"] else []
        forced = self.force and step.stage >= self.first_stage and step.name not in self._done
        if forced or changed or not self.is_current(step):
            for needed in step.inputs:
                self._ensure(needed, is_input=True)
            self._explain(step, stamp, forced, changed)
            self._keep_aside(step, changed)
            self._build(step, stamp["written"] if stamp else [], forced)
            is_input = True
        self._done.add(step.name)
        if is_input:
            self._read_through.add(step.name)

    def _keep_aside(self, step: Step, names: Sequence[str]) -> None:
        """A file that differs from what was written may hold someone's corrections."""
        if not names:
            return
        aside = self.experiment.path / _CHANGED / time.strftime("%Y-%m-%d-%H%M%S")
        for name in names:
            (aside / step.name / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.experiment.path / step.name / name, aside / step.name / name)
        shown = ", ".join(Path(step.name, name).as_posix() for name in names[:3]) + ", ..." * (len(names) > 3)
        logger.warning("%s: damaged or edited, and so written again. What was there is kept in %s.", shown, aside)

    def _explain(self, step: Step, stamp: dict[str, Any] | None, forced: bool, changed: Sequence[str]) -> None:
        """Say why the step is to be built, or refuse if that would undo work before the first stage."""
        name, is_earlier = step.name or "The report", step.stage < self.first_stage
        if stamp and stamp["fingerprint"] not in (None, step.fingerprint):
            if is_earlier:
                raise AsrkitError(
                    f"{name} from stage {step.stage} is stale: {step.change_since(stamp)}. "
                    f"Run with --stage {step.stage} to rebuild it, or undo the change."
                )
            logger.info("%s is stale: %s", name, step.change_since(stamp))
        elif changed:
            return
        elif is_earlier:
            logger.info("%s from stage %d is missing; building it first", name, step.stage)
        elif stamp and not forced:
            logger.info("%s is incomplete: some of its files are missing", name)

    def _build(self, step: Step, old: Sequence[str], forced: bool) -> None:
        folder, work = self.experiment.path / step.name, self.experiment.path / _SCRATCH / step.fingerprint
        staged = work / "out"
        shutil.rmtree(work if forced else staged, ignore_errors=True)  # the rest of `work` lets training resume
        staged.mkdir(parents=True)
        self.experiment.scratch = Scratch(work, self.experiment.path / "cache")
        started_s, started_cpu_s = time.perf_counter(), time.process_time()
        twin = self._twin(step, forced)
        if twin:
            twin_folder, twin_stamp = twin
            copy_outputs(twin_folder, staged, twin_stamp)
            summary, cpu_s = f"the same as {twin_folder.relative_to(self.experiment.path)}", twin_stamp["cpu_s"]
        else:
            self._progress.reset(self._task, description=step.name or "report", total=None)
            with self._progress:
                summary = step.build(staged)
            cpu_s = round(time.process_time() - started_cpu_s, 2)
        wall_s = round(time.perf_counter() - started_s, 2)
        install(step, staged, folder, old, {"summary": summary, "cpu_s": cpu_s, "wall_s": wall_s})
        shutil.rmtree(work, ignore_errors=True)
        self._built[step.name] = folder
        level = logging.DEBUG if step.kind == "export" else logging.INFO
        logger.log(level, "%s: %s (%.1f s)", step.name or "report", summary, wall_s)

    def _twin(self, step: Step, forced: bool) -> tuple[Path, dict[str, Any]] | None:
        """Another system's finished step with the same fingerprint: systems that differ only later share it."""
        kind, *names = step.name.split("/")
        if not names or step.listed:
            return None
        for path in sorted(self.experiment.path.glob("/".join([kind, "*", *names[1:], STAMP]))):
            folder = path.parent
            if folder == self.experiment.path / step.name or (forced and folder not in self._built.values()):
                continue
            stamp = read_stamp(folder)
            is_same = stamp and stamp["fingerprint"] == step.fingerprint and is_whole(folder, stamp)
            if stamp and is_same and not altered(folder, stamp, thorough=True):
                return folder, stamp
        return None

    def _tracked(self, executor: Executor, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        self._progress.update(self._task, total=len(items), completed=0)
        for result in executor(work, items):
            self._progress.advance(self._task)
            yield result

    @contextlib.contextmanager
    def _log(self, stage: str) -> Iterator[None]:
        (self.experiment.path / "log").mkdir(exist_ok=True)
        handler = logging.FileHandler(self.experiment.path / "log" / f"asrkit-{stage}.log", encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        root = logging.getLogger("asrkit")
        level = root.level
        root.setLevel(logging.DEBUG)
        root.addHandler(handler)
        try:
            yield
        finally:
            root.setLevel(level)
            root.removeHandler(handler)
            with contextlib.suppress(OSError):
                handler.close()
