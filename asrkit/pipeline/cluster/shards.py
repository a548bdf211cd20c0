"""Working shards on a Dask scheduler's workers, however few there are for now, and never in this process."""

import collections
import concurrent.futures
import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle
import distributed
import threadpoolctl

from asrkit.base.errors import AsrkitError
from asrkit.pipeline.cluster.jobs import ATTEMPTS, Jobs

logger = logging.getLogger(__name__)
TICK_S = 1.0
ANSWER_S = 120.0
FIRST_NOTICE_S = 5.0
LONGEST_SILENCE_S = 600.0
_PICKLING_RETRIES = 30
_LOST = "The Dask scheduler is gone, or has dropped this run's work. Once it is back, the same command resumes."


def workers_of(client: distributed.Client) -> list[dict[str, Any]]:
    """What the scheduler knows of each worker."""
    try:
        if client.status != "running":
            raise AsrkitError(_LOST)
        return list(client.sync(client.scheduler.identity, callback_timeout=ANSWER_S)["workers"].values())
    except OSError as error:
        raise AsrkitError(_LOST) from error


class ClusterMap:
    """An `Executor`. It takes the place of joblib's Dask backend, which gives up when no worker comes in
    ten seconds, runs in the calling process when there is one, and waits for ever when the last is lost.
    """

    def __init__(self, client: distributed.Client, jobs: Jobs | None, max_wait_minutes: float) -> None:
        self._client, self._jobs, self._max_wait_minutes = client, jobs, max_wait_minutes
        self._pool = client.get_executor(pure=False)

    def __call__(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        packed = packed_work(work)
        waiting, sent = collections.deque(items), collections.deque[concurrent.futures.Future[Any]]()
        try:
            while waiting or sent:
                ended = self._ended()
                while not (sent and sent[0].done()):
                    threads = self._await_workers(sent)
                    # Two for each thread keep the workers busy, and leave some for those that start later.
                    while waiting and sum(not future.done() for future in sent) < 2 * threads:
                        sent.append(self._submit(packed, waiting.popleft()))
                    running = [future for future in sent if not future.done()]
                    if sent[0] in running:
                        concurrent.futures.wait(running, TICK_S, concurrent.futures.FIRST_COMPLETED)
                        self._require_progress(self._ended() - ended)
                yield _result(sent.popleft())
        finally:
            if self._client.status == "running":
                for future in sent:
                    future.cancel()

    def _submit(self, packed: bytes, item: Any) -> concurrent.futures.Future[Any]:
        # Dask advises scattering large arguments, but what is scattered is lost with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        return self._pool.submit(_on_worker, packed, cloudpickle.dumps(item))

    def _ended(self) -> int:
        return self._jobs.ended if self._jobs else 0

    def _require_progress(self, ended: int) -> None:
        if self._jobs and ended >= ATTEMPTS * self._jobs.count:
            raise AsrkitError(
                f"{ended} jobs have ended without finishing a shard. "
                "Raise walltime or memory in cluster.options; the same command then resumes."
            )

    def _await_workers(self, sent: Sequence[concurrent.futures.Future[Any]]) -> int:
        """The number of threads at work, once there is one or the next result is here."""
        started, notice_s = time.monotonic(), FIRST_NOTICE_S
        while True:
            threads = sum(worker["nthreads"] for worker in workers_of(self._client) if worker["status"] == "running")
            if threads or (sent and sent[0].done()):
                return threads
            if self._jobs:
                self._jobs.check()
            waited_s = time.monotonic() - started
            detail = self._jobs.describe() if self._jobs else "the scheduler has none that takes work"
            if waited_s > 60 * self._max_wait_minutes:
                raise AsrkitError(
                    f"No worker for {self._max_wait_minutes:g} minutes ({detail}). "
                    "Look at the cluster, or raise cluster.max_wait_minutes; the same command then resumes."
                )
            if waited_s >= notice_s:
                logger.info("Waiting for a worker, %.0f s so far (%s)", waited_s, detail)
                notice_s += min(3 * notice_s, LONGEST_SILENCE_S)
            time.sleep(TICK_S)


def packed_work(work: Callable[[Any], Any]) -> bytes:
    """Pickled once for all shards, and by value where it comes from a file that a worker could not import.

    Steps share their models. If another step's thread caches something in one while it is being pickled, that
    raises a RuntimeError. Each thing is cached only once, so trying again soon succeeds.
    """
    for _ in range(_PICKLING_RETRIES):
        with contextlib.suppress(RuntimeError):
            return bytes(cloudpickle.dumps(work))
    return bytes(cloudpickle.dumps(work))


def _result(future: concurrent.futures.Future[Any]) -> Any:
    try:
        return future.result()
    except concurrent.futures.CancelledError as error:
        raise AsrkitError(_LOST) from error
    except distributed.KilledWorker as error:
        raise AsrkitError(
            f"{error.allowed_failures + 1} workers died on one shard. Give them more memory or a longer walltime, "
            "as their logs will tell; the same command then resumes."
        ) from error
    except ImportError as error:
        raise AsrkitError(f"The cluster lacks some code ({error}); install the same asrkit on every node.") from error


def _on_worker(work: bytes, item: bytes) -> Any:
    function, argument = pickle.loads(work), pickle.loads(item)
    threadpoolctl.threadpool_limits(1)  # after unpickling, which may be what loads BLAS
    return function(argument)
