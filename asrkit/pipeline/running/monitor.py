"""What a run shows while it works: one progress bar, a line for each stage, and the logs."""

import contextlib
import logging
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from asrkit.base.logs import DETAIL
from asrkit.base.storage import open_text
from asrkit.pipeline.running.planning import STAGES, Job

logger = logging.getLogger(__name__)
_USUAL_COSTS = {"models": 10.0, "decode": 8.0, "": 8.0, "rescore": 4.0, "features": 2.0, "align": 2.0, "score": 2.0}
"""How the kinds of step usually compare in time; the others count for a half. "" is the report."""


class _StageLogs(logging.Handler):
    """It writes each message into the log of the step that its thread works for, or else into `default`."""

    def __init__(self, default: Path) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        self.default, self.in_this_thread = default, threading.local()

    def emit(self, record: logging.LogRecord) -> None:
        path = getattr(self.in_this_thread, "path", None) or self.default
        with contextlib.suppress(OSError):  # a full disk is reported by the step that meets it
            path.parent.mkdir(exist_ok=True)
            with open_text(path, "a") as log:
                log.write(self.format(record).encode(errors="backslashreplace").decode() + "\n")


class Monitor:
    """For the `stages` of a run in the folder `exp`. `on_stage` is called as each of them is finished."""

    def __init__(self, exp: Path, stages: range, on_stage: Callable[[], None]) -> None:
        self._exp, self._first, self._unfinished, self._on_stage = exp, stages.start, list(stages), on_stage
        self._logs = _StageLogs(_log_file(exp, stages.start))
        self._has_steps: set[int] = set()
        self._left, self._built = Counter[int](), Counter[int]()
        self._cpu_s: dict[int, float] = defaultdict(float)
        self._running: list[Job] = []
        self._is_last_stage_open = stages.stop == len(STAGES)
        console, name = Console(stderr=True), TextColumn("{task.description}", markup=False)
        columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "left:", TimeRemainingColumn(), name
        options = {"transient": True, "disable": not console.is_terminal, "speed_estimate_period": 86400}
        self._bar = Progress(*columns, console=console, **options)  # type: ignore[arg-type]
        self._task = self._bar.add_task("", total=_USUAL_COSTS[""] * self._is_last_stage_open)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        root = logging.getLogger("asrkit")
        level = root.level
        root.setLevel(logging.DEBUG)
        root.addHandler(self._logs)
        try:
            with self._bar:
                yield
        finally:
            root.setLevel(level)
            root.removeHandler(self._logs)

    def expect(self, jobs: Sequence[Job], stages_with_steps: Sequence[int], *, is_all: bool = False) -> None:
        """More work is coming. The report's stage stays open until that `is_all`."""
        self._has_steps.update(stages_with_steps)
        self._left.update(map(self._stage, jobs))
        self._is_last_stage_open &= not is_all
        total = (self._bar.tasks[0].total or 0) + sum(_cost(job) for job in jobs if job.step.name)
        self._bar.update(self._task, total=total, advance=1e-9)  # the first advance starts the estimate
        self._close_stages()

    def started(self, job: Job) -> None:
        with self.logging_for(job):
            self._explain(job)
        self._running.append(job)
        self._bar.update(self._task, description=", ".join(each.name for each in self._running[:2]))

    def finished(self, job: Job, cpu_s: float) -> None:
        stage = self._stage(job)
        self._running.remove(job)
        self._left[stage] -= 1
        self._built[stage] += 1
        self._cpu_s[stage] += cpu_s
        self._bar.advance(self._task, _cost(job))
        self._close_stages()

    @contextlib.contextmanager
    def logging_for(self, job: Job) -> Iterator[None]:
        self._logs.in_this_thread.path = _log_file(job.experiment.path, self._stage(job))
        try:
            yield
        finally:
            self._logs.in_this_thread.path = None

    def _stage(self, job: Job) -> int:
        return max(job.step.stage, self._first)

    def _explain(self, job: Job) -> None:
        """Of a chain of stale steps, only the first is news."""
        if job.state == "stale" and not job.changed:
            logger.log(DETAIL if job.follows_an_input else logging.INFO, "%s is stale: %s", job.name, job.why)
        elif job.state == "missing" and job.step.stage < self._first:
            logger.info("%s from stage %d is missing; building it first", job.name, job.step.stage)
        elif job.state == "missing" and job.why and not job.is_forced:
            logger.info("%s is incomplete: %s", job.name, job.why)

    def _close_stages(self) -> None:
        while self._unfinished and not self._left[stage := self._unfinished[0]]:
            if stage == len(STAGES) - 1 and self._is_last_stage_open:
                return
            self._on_stage()
            outcome = "up to date" if stage in self._has_steps else "nothing to do"
            if self._built[stage]:
                outcome = f"{self._built[stage]} built, {self._cpu_s[stage]:.1f} CPU s"
            self._logs.default = _log_file(self._exp, stage)
            logger.info("Stage %d, %s: %s", stage, STAGES[stage], outcome)
            del self._unfinished[0]


def _log_file(exp: Path, stage: int) -> Path:
    return exp / "log" / f"asrkit-{STAGES[stage]}.log"


def _cost(job: Job) -> float:
    return _USUAL_COSTS.get(job.step.kind, 0.5)
