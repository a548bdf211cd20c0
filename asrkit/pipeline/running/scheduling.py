"""Building steps side by side.

Each step is led by a thread of its own, which does the work between its shards. The shards of all steps go to one
executor. So while one system updates its model or builds a tree, the cores have another system's shards to work on.
"""

import functools
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrkit.base.threads import Executor
from asrkit.pipeline.building import build
from asrkit.pipeline.running.monitor import Monitor
from asrkit.pipeline.running.planning import Job

_MOST_AT_ONCE = 8  # each step holds a model, and perhaps a graph, in memory


class _Stopped(Exception):
    """Another step has failed, or the run was interrupted."""


@dataclass
class _Account:
    """The CPU time of one step: that of its own thread, and that of its shards in other threads."""

    job: Job
    of_shards_s: list[float] = field(default_factory=list)

    def clock(self) -> float:
        return time.thread_time() + sum(self.of_shards_s)


class Scheduler:
    """`is_local` says that `executor` works in this process, and not on a cluster."""

    def __init__(self, executor: Executor, jobs: int, monitor: Monitor, *, is_local: bool = True) -> None:
        self._executor, self._monitor = executor, monitor
        # One step more than there are jobs keeps the cores busy while another waits for the GIL or for its last shard.
        self._at_once = min(jobs + 1, _MOST_AT_ONCE) if jobs > 1 else 1
        self._has_pool = is_local and jobs > 1
        self._rebuilt: set[Path] = set()
        self._stopping, self._in_this_thread = threading.Event(), threading.local()

    def run(self, jobs: Sequence[Job]) -> None:
        """Each job comes after its needs. Earlier stages go first, where there is a choice."""
        waiting = sorted(jobs, key=lambda job: job.step.stage)
        for job in waiting:
            job.experiment.executor, job.experiment.keep = self._shards, 1 + self._at_once
        if self._at_once == 1:
            for job in waiting:
                self._monitor.started(job)
                self._monitor.finished(job, self._build(job))
            return
        self._side_by_side(waiting)

    def build_one(self, job: Job) -> None:
        """In this thread, and outside the count of the stages."""
        job.experiment.executor = self._shards
        self._build(job)

    def _side_by_side(self, waiting: list[Job]) -> None:
        running: list[Job] = []
        outcomes: queue.SimpleQueue[tuple[Job, float | BaseException]] = queue.SimpleQueue()
        try:
            while waiting or running:
                while len(running) < self._at_once and (job := _next_ready(waiting, running)):
                    self._monitor.started(job)
                    waiting.remove(job)
                    running.append(job)
                    threading.Thread(target=self._report, args=(job, outcomes), daemon=True).start()
                job, outcome = outcomes.get()
                running.remove(job)
                if isinstance(outcome, BaseException):
                    raise outcome
                self._monitor.finished(job, outcome)
        except BaseException as error:
            self._stopping.set()
            # A process aborts if it exits under a running kernel. After Ctrl-C, though, the command leaves at once.
            for _ in running if isinstance(error, Exception) else ():
                outcomes.get()
            raise

    def _report(self, job: Job, outcomes: queue.SimpleQueue[tuple[Job, float | BaseException]]) -> None:
        try:
            outcomes.put((job, self._build(job)))
        except BaseException as error:
            outcomes.put((job, error))

    def _build(self, job: Job) -> float:
        account = self._in_this_thread.account = _Account(job)
        with self._monitor.logging_for(job):
            cpu_s = build(job, account.clock, self._rebuilt)
        self._rebuilt.add(job.folder)
        return cpu_s

    def _shards(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """The executor that the steps see."""
        account = getattr(self._in_this_thread, "account", None)
        if self._has_pool and account:
            work = functools.partial(self._on_account, account, work)
        self._stop_if_asked()
        for result in self._executor(work, items):
            self._stop_if_asked()
            yield result

    def _on_account(self, account: _Account, work: Callable[[Any], Any], item: Any) -> Any:
        self._stop_if_asked()
        started_s = time.thread_time()
        with self._monitor.logging_for(account.job):
            result = work(item)
        account.of_shards_s.append(time.thread_time() - started_s)
        return result

    def _stop_if_asked(self) -> None:
        if self._stopping.is_set():
            raise _Stopped


def _next_ready(waiting: Sequence[Job], running: Sequence[Job]) -> Job | None:
    """The first ready step of a kind that is not running, or else the first ready step.

    Some kinds are mostly Python. Two of those would take turns at the GIL, whereas one runs freely beside a search.
    """
    kinds, first = {job.step.kind for job in running}, None
    for job in _ready(waiting, running):
        if job.step.kind not in kinds:
            return job
        first = first or job
    return first


def _ready(waiting: Sequence[Job], running: Sequence[Job]) -> Iterator[Job]:
    """A step waits for its needs, and for one with its own fingerprint, whose files it can then take."""
    unfinished, fingerprints = {*waiting, *running}, {job.step.fingerprint for job in running}
    is_one_alone = any(job.step.is_alone for job in running)
    for job in waiting:
        is_held_back = job.step.fingerprint in fingerprints or (job.step.is_alone and is_one_alone)
        if not is_held_back and unfinished.isdisjoint(job.needs):
            yield job
