"""Working on shards in the threads of this process.

Threads suffice on one machine because the kernels release the GIL, and they share one copy of the model and the graph.
"""

import collections
import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import threadpoolctl

Executor = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Like `map`, and in order, but free to work in parallel."""
_REUSED_BYTES = 16 << 20
_WORTH_THREADS_S = 60.0


@contextlib.contextmanager
def local_executor(jobs: int | None, speech_s: float = float("inf")) -> Iterator[Executor]:
    """By default, a thread for each core. For only a little speech, starting threads would not pay."""
    jobs = 1 if speech_s < _WORTH_THREADS_S else jobs or all_cores()
    with tuned_for_shards(), _threads(jobs) if jobs > 1 else contextlib.nullcontext(map) as executor:
        yield cast(Executor, executor)


def all_cores() -> int:
    import joblib

    return int(joblib.cpu_count())


@contextlib.contextmanager
def tuned_for_shards() -> Iterator[None]:
    """One BLAS thread for each job is fastest, and makes sums the same for any number of jobs."""
    _keep_freed_memory()
    with threadpoolctl.threadpool_limits(1):
        yield


def _keep_freed_memory() -> None:
    """Spare each utterance the page faults of getting its arrays from the system anew.

    glibc keeps for reuse any block up to the largest that was ever freed, if that was under 32 MB.
    """
    np.empty(_REUSED_BYTES, np.uint8)


@contextlib.contextmanager
def _threads(jobs: int) -> Iterator[Executor]:
    """After an error, shards in hand are waited for: a process aborts if it exits under a running kernel."""
    pool = _FairPool(jobs)
    try:
        yield pool.map
    except KeyboardInterrupt:
        pool.close(wait=False)  # the command line leaves at once, by `os._exit`
        raise
    except BaseException:
        pool.close(wait=True)
        raise
    pool.close(wait=True)


@dataclass(eq=False)
class _Call:
    """One call of `_FairPool.map`."""

    work: Callable[[Any], Any]
    waiting: collections.deque[tuple[Any, Future[Any]]]
    running: int = 0


class _FairPool:
    """Threads that are shared evenly among the callers who have work for them.

    In the order of arrival, all threads would work on one step's shards. If those are mostly Python, as an export's
    are, the threads would only take turns at the GIL while another step's kernels wait.
    """

    def __init__(self, jobs: int) -> None:
        self._threads, self._lock = ThreadPoolExecutor(jobs), threading.Lock()
        self._calls: list[_Call] = []

    def map(self, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        results = collections.deque(Future[Any]() for _ in items)
        if results:
            with self._lock:
                self._calls.append(_Call(work, collections.deque(zip(items, results))))
        for _ in items:
            self._threads.submit(self._work_on_one)
        return _in_order(results)

    def close(self, *, wait: bool) -> None:
        with self._lock:
            for call in self._calls:
                for _, result in call.waiting:
                    result.cancel()
        self._threads.shutdown(wait, cancel_futures=True)

    def _work_on_one(self) -> None:
        with self._lock:
            call = min(self._calls, key=lambda each: each.running)
            item, result = call.waiting.popleft()
            call.running += 1
            if not call.waiting:
                self._calls.remove(call)
        try:
            if result.set_running_or_notify_cancel():
                result.set_result(call.work(item))
        except BaseException as error:
            result.set_exception(error)
        with self._lock:
            call.running -= 1


def _in_order(results: collections.deque[Future[Any]]) -> Iterator[Any]:
    """Each result is forgotten once it is taken. Work that has not begun is dropped if the caller stops early."""
    try:
        while results:
            yield results.popleft().result()
    finally:
        for result in results:
            result.cancel()
