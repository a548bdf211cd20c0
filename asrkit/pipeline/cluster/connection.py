"""Reaching a running Dask scheduler, or starting one whose workers are jobs in a queue."""

import contextlib
import math
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import distributed

from asrkit.base.errors import AsrkitError
from asrkit.base.threads import Executor
from asrkit.pipeline.cluster.jobs import Jobs
from asrkit.pipeline.cluster.options import LOOPBACK, queue_options
from asrkit.pipeline.cluster.queues import Sge, Slurm
from asrkit.pipeline.cluster.shards import ClusterMap, workers_of
from asrkit.recipe.cluster import ClusterSettings

_CONNECT_S = 20
_QUEUES: dict[str, type[Slurm | Sge]] = {"slurm": Slurm, "sge": Sge}


@contextlib.contextmanager
def connected(settings: ClusterSettings, workers: int) -> Iterator[Executor]:
    """Jobs are cancelled however the block ends."""
    with contextlib.ExitStack() as stack:
        try:
            if settings.kind in _QUEUES:
                client, jobs = _start_queue(stack, settings, workers)
            elif settings.address:
                client, jobs = stack.enter_context(distributed.Client(settings.address, timeout=_CONNECT_S)), None
            else:
                raise AsrkitError("cluster.kind is dask, so set cluster.address to its scheduler's.")
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = str(error).partition("\njob_kwargs=")[0]
            raise AsrkitError(f"Cannot use the cluster ({cause}); check the recipe's `cluster` block.") from error
        yield ClusterMap(client, jobs, settings.max_wait_minutes)


def _start_queue(
    stack: contextlib.ExitStack, settings: ClusterSettings, workers: int
) -> tuple[distributed.Client, Jobs]:
    cluster_class, queue_class = cluster_class_of(settings.kind), _QUEUES[settings.kind]
    site = dask.config.get(f"jobqueue.{settings.options.get('config_name', settings.kind)}", {})
    options = queue_options(settings, site)
    stack.enter_context(_exiting_on_signals())
    cluster = stack.enter_context(cluster_class(n_workers=0, **options))
    client = stack.enter_context(distributed.Client(cluster, timeout=_CONNECT_S))
    address = cluster.scheduler.contact_address or cluster.scheduler.address
    job_class, job_options = cluster.new_spec["cls"], cluster.new_spec["options"]
    if LOOPBACK in address:
        advice = "If jobs run on other machines, set cluster.options.interface: the scheduler listens on loopback."
    else:
        advice = f"The nodes must reach {address}, and have {options['python']}."
    jobs = Jobs(
        queue_class(job_class.submit_command, job_class.cancel_command),
        count=math.ceil(workers / options["processes"]),
        script_for=lambda name: job_class(address, name=name, **job_options),
        connected=lambda: [str(worker["name"]) for worker in workers_of(client)],
        logs=Path(options["log_directory"]),
        advice=advice,
    )
    return client, stack.enter_context(jobs)


def cluster_class_of(kind: str) -> Any:
    """Importing dask-jobqueue makes Ctrl-C exit with status 0, as if the run had succeeded; this undoes that."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError as error:
        raise AsrkitError('A queue needs dask-jobqueue; install the extra: pip install ".[cluster]".') from error
    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)
    return dask_jobqueue.SLURMCluster if kind == "slurm" else dask_jobqueue.SGECluster


@contextlib.contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """`kill` and a closed terminal would end the process at once, and leave its jobs in the queue."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    numbers = []
    if threading.current_thread() is threading.main_thread():
        known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]  # Windows has one
        numbers = [each for each in known if signal.getsignal(each) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
