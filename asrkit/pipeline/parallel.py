"""Where shards are worked: threads of this process, or a Dask cluster, both through joblib.

Threads suffice on one machine because the kernels release the GIL, and they share one copy of the
model and the graph.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import joblib
import threadpoolctl
import yaml

from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Executor
from asrkit.recipe.settings import ClusterSettings

_CONNECT_S = 20


@contextlib.contextmanager
def executor(settings: ClusterSettings, jobs: int | None) -> Iterator[Executor]:
    jobs = jobs or joblib.cpu_count()
    # One BLAS thread for each job is fastest, and makes sums the same for any number of jobs.
    with threadpoolctl.threadpool_limits(1):
        if settings.kind != "local" or settings.address:
            with _client(settings, jobs), joblib.parallel_config(backend="dask"):
                yield _map_on_cluster
        elif jobs == 1:
            yield map
        else:
            with _threads(jobs) as threaded:
                yield threaded


@contextlib.contextmanager
def _threads(jobs: int) -> Iterator[Executor]:
    """After an error, shards in hand are waited for: a process aborts if it exits under a running kernel."""
    running, failed = threading.Semaphore(jobs), threading.Event()

    def guarded(work: Callable[[Any], Any], item: Any) -> Any:
        with running:
            return None if failed.is_set() else work(item)

    try:
        yield lambda work, items: _map("threading", jobs, functools.partial(guarded, work), items)
    except Exception:
        failed.set()
        for _ in range(jobs):
            running.acquire()
        running.release(jobs)
        raise


def _map(backend: str | None, jobs: int, work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    run = joblib.Parallel(jobs, backend=backend, return_as="generator", batch_size=1)
    return run(joblib.delayed(work)(item) for item in items)


def _map_on_cluster(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    return _map(None, -1, functools.partial(_on_worker, work), items)


def _on_worker(work: Callable[[Any], Any], item: Any) -> Any:
    threadpoolctl.threadpool_limits(1)
    return work(item)


@contextlib.contextmanager
def _client(settings: ClusterSettings, jobs: int) -> Iterator[None]:
    try:
        import dask_jobqueue
        import distributed
    except ImportError as error:
        raise AsrkitError('A cluster needs Dask; install asrkit with its extra: pip install ".[cluster]".') from error
    with contextlib.ExitStack() as stack:
        target = settings.address
        try:
            if settings.kind in ("slurm", "sge"):
                kind = dask_jobqueue.SLURMCluster if settings.kind == "slurm" else dask_jobqueue.SGECluster
                target = stack.enter_context(kind(n_workers=jobs, **queue_options(settings)))
            elif not target:
                raise AsrkitError("cluster.kind is dask, so set cluster.address to its scheduler's.")
            stack.enter_context(distributed.Client(target, timeout=_CONNECT_S))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise AsrkitError(f"Cannot use the cluster ({error}); check the recipe's `cluster` block.") from error
        yield


def queue_options(settings: ClusterSettings) -> dict[str, Any]:
    """The scheduler has no dashboard, and listens on loopback unless an interface or a host is named."""
    options = {"cores": 1, "memory": "2GB", **_typed(settings.options)}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", **options.get("scheduler_options", {})}
    if "interface" not in options and not {"host", "interface"} & set(scheduler):
        scheduler["host"] = "127.0.0.1"
    return {**options, "scheduler_options": scheduler}


def _typed(value: Any) -> Any:
    """Numbers and booleans from a recipe's text. A time such as 10:00:00 stays text."""
    if isinstance(value, dict):
        return {key: _typed(inner) for key, inner in value.items()}
    is_plain = isinstance(value, str) and (value.replace(".", "", 1).isdigit() or value in ("true", "false"))
    return yaml.safe_load(value) if is_plain else value
