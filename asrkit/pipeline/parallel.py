"""Where shards are worked: threads of this process, or a Dask cluster.

Threads suffice on one machine because the kernels release the GIL, and they share one copy of the
model and the graph.
"""

import contextlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import threadpoolctl

from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Executor
from asrkit.pipeline.cluster.options import queue_options
from asrkit.recipe.cluster import ClusterSettings

__all__ = ["executor", "queue_options"]
_REUSED_BYTES = 16 << 20


@contextlib.contextmanager
def executor(settings: ClusterSettings, jobs: int | None) -> Iterator[Executor]:
    jobs = jobs or joblib.cpu_count()
    _keep_freed_memory()
    # One BLAS thread for each job is fastest, and makes sums the same for any number of jobs.
    with threadpoolctl.threadpool_limits(1):
        if settings.kind != "local" or settings.address:
            with _cluster(settings, jobs) as on_cluster:
                yield on_cluster
        elif jobs == 1:
            yield map
        else:
            with _threads(jobs) as threaded:
                yield threaded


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


def _cluster(settings: ClusterSettings, jobs: int) -> contextlib.AbstractContextManager[Executor]:
    try:
        from asrkit.pipeline.cluster.connection import connected
    except ImportError as error:
        raise AsrkitError('A cluster needs Dask; install asrkit with its extra: pip install ".[cluster]".') from error
    return connected(settings, jobs)
