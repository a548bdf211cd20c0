"""Working on shards in the threads of this process.

Threads suffice on one machine because the kernels release the GIL, and they share one copy of the model and the graph.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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
    pool = ThreadPoolExecutor(jobs)
    try:
        yield pool.map
    except KeyboardInterrupt:
        pool.shutdown(wait=False, cancel_futures=True)  # the command line leaves at once, by `os._exit`
        raise
    except BaseException:
        pool.shutdown(cancel_futures=True)
        raise
    pool.shutdown()
