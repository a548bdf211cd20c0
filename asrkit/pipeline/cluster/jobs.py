"""Keeping a number of worker jobs in a queue: submitting them, replacing those that end, cancelling them."""

import collections
import glob
import itertools
import logging
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.pipeline.cluster.queues import Queue, QueueError, State, Status

logger = logging.getLogger(__name__)
ATTEMPTS = 3  # one bad node should not stop a run, and a bad recipe should not submit for ever
TICK_S = 1.0
SLOWEST_POLL_S = 30.0  # the queue is asked less often the longer nothing changes
RESUBMIT_S = 30.0  # after a refusal
START_S = 600.0  # for a running job's worker to connect: Python starts slowly from a busy file server
RETURN_S = 15.0  # for a worker to come back after a crash, when the queue cannot be asked about its job


@dataclass
class Job:
    id: str
    worker_name: str
    seen: float = field(default_factory=time.monotonic)
    """When it was last known to be waiting or working."""
    absent_since: float = field(default_factory=time.monotonic)
    """When it was submitted, or last had a worker."""
    has_worked: bool = False
    status: Status | None = None


@dataclass
class Place:
    """One of the jobs that the run should have, held by one job after another."""

    job: Job | None = None
    failures: int = 0
    """How many jobs in a row were refused, or ended before their worker had connected."""
    submit_at: float = 0.0


class Jobs:
    """While its block runs, a thread keeps `count` jobs in the queue."""

    def __init__(
        self,
        queue: Queue,
        count: int,
        script_for: Callable[[str], Any],
        connected: Callable[[], Collection[str]],
        logs: Path,
        advice: str,
    ) -> None:
        """`script_for` makes dask-jobqueue's job for a worker's name; `connected` lists workers' names."""
        self._queue, self._script_for, self._connected = queue, script_for, connected
        self._logs, self._advice = logs, advice
        self._places = [Place() for _ in range(count)]
        self._numbers = itertools.count(1)
        self._polled = time.monotonic()
        self._stop, self._submitted = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._error: Exception | None = None
        self._warned: set[str] = set()
        self.count = count
        self.ended = 0
        """How many jobs have ended after they had started to work."""

    def __enter__(self) -> "Jobs":
        self._thread.start()
        try:
            self._submitted.wait()
            self.check()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        left = [job.id for job in self._jobs() if not self._queue.cancel(job.id)]
        listed = self._queue.statuses() if left else None
        left = [job_id for job_id in left if listed is None or job_id in listed]
        if left:
            logger.warning(
                "%s did not cancel these jobs, so cancel them yourself: %s", self._queue.name, " ".join(left)
            )

    def check(self) -> None:
        """Raise the reason why no more workers will come, if there is one."""
        if self._error:
            raise self._error

    def describe(self) -> str:
        reasons = collections.Counter(
            (job.status.reason or "starting") if job.status else "submitted" for job in self._jobs()
        )
        counts = ", ".join(f"{count} {reason}" for reason, count in reasons.items())
        return f"jobs in {self._queue.name}: {counts or 'none'}"

    def _jobs(self) -> list[Job]:
        return [job for place in self._places if (job := place.job)]

    def _keep(self) -> None:
        try:
            self._submit_missing()
            logger.info("Submitted to %s: job %s", self._queue.name, ", ".join(job.id for job in self._jobs()))
            self._submitted.set()
            while not self._stop.wait(TICK_S):
                self._find_ended()
                self._submit_missing()
        except Exception as error:
            self._error = error
            self._submitted.set()

    def _submit_missing(self) -> None:
        for place in self._places:
            is_due = not place.job and place.failures < ATTEMPTS and time.monotonic() >= place.submit_at
            if is_due and not self._stop.is_set():
                self._submit(place)

    def _submit(self, place: Place) -> None:
        name = f"job{next(self._numbers)}"
        try:
            with self._script_for(name).job_file() as script:
                place.job = Job(self._queue.submit(script), name)
        except QueueError as error:
            message = f"Cannot submit a job to {self._queue.name}:\n{error}\nCheck the recipe's cluster.options."
            if not self._submitted.is_set() and not self._jobs():
                raise AsrkitError(message) from error
            place.submit_at = time.monotonic() + RESUBMIT_S
            self._fail(place, "refused", message)

    def _find_ended(self) -> None:
        """The queue is asked only about jobs that have no worker."""
        now = time.monotonic()
        names = {name.split("-")[0] for name in self._connected()}  # a job's processes are NAME-0, NAME-1, ...
        absent = []
        for place in self._places:
            if place.job and place.job.worker_name in names:
                place.job.seen = place.job.absent_since = now
                place.job.has_worked, place.failures = True, 0
            elif place.job:
                absent.append((place, place.job))
        quiet_s = min((now - job.absent_since for _, job in absent), default=0.0)
        if absent and now - self._polled >= min(quiet_s / 5, SLOWEST_POLL_S):
            statuses, self._polled = self._queue.statuses(), now
            for place, job in absent:
                if ending := self._ending(job, statuses, now):
                    self._replace(place, job, ending)

    def _ending(self, job: Job, statuses: dict[str, Status] | None, now: float) -> str | None:
        """How a job without a worker has ended; None if it may yet have one."""
        if statuses is None:
            return "lost its worker" if job.has_worked and now - job.seen > RETURN_S else None
        job.status = statuses.get(job.id)
        if job.status is None:
            return "ended"
        if job.status.state is State.IMPOSSIBLE:
            raise AsrkitError(
                f"{self._queue.name} will never start job {job.id}: {job.status.reason}. "
                "Ask for a walltime, memory, queue and account that it allows, in cluster.options."
            )
        if job.status.state is State.FAILED:
            return f"failed ({job.status.reason})"
        if job.status.state is State.WAITING:
            job.seen = now
        return f"was silent for {START_S:g} s" if now - job.seen > START_S else None

    def _replace(self, place: Place, job: Job, ending: str) -> None:
        self._queue.cancel(job.id)
        place.job = None
        subject = f"{self._queue.name} job {job.id} {ending}"
        if job.has_worked:
            self.ended += 1
            logger.info("%s; submitting another", subject)
        else:
            self._fail(place, "no worker", f"{subject} before its worker connected. {self._tail(job)}\n{self._advice}")

    def _fail(self, place: Place, cause: str, message: str) -> None:
        place.failures += 1
        if all(each.failures >= ATTEMPTS for each in self._places):
            raise AsrkitError(f"No worker is left: every job has failed {ATTEMPTS} times in a row. {message}")
        if cause not in self._warned:
            self._warned.add(cause)
            logger.warning("%s\nThe run goes on, and tries each job %d times.", message, ATTEMPTS)

    def _tail(self, job: Job) -> str:
        """Slurm's log is NAME-ID.err, and SGE's NAME.oID."""
        for pattern in (f"*-{job.id}.err", f"*.o{job.id}"):
            for name in glob.glob(pattern, root_dir=self._logs):
                if lines := (self._logs / name).read_text(errors="replace").strip().splitlines():
                    return "\n  ".join([f"{self._logs / name} ends:", *lines[-5:]])
        return f"It left no log in {self._logs}, a folder that the nodes must be able to write."
