"""Where the shards of an experiment are worked: in threads of this process, or on a Dask cluster."""

import contextlib
from collections.abc import Iterator

from asrkit.base.errors import AsrkitError
from asrkit.base.threads import Executor, all_cores, local_executor, tuned_for_shards
from asrkit.recipe.cluster import ClusterSettings


@contextlib.contextmanager
def executor(settings: ClusterSettings, jobs: int | None) -> Iterator[Executor]:
    if settings.is_local:
        with local_executor(jobs) as in_threads:
            yield in_threads
    else:
        with tuned_for_shards(), _cluster(settings, jobs or all_cores()) as on_cluster:
            yield on_cluster


def _cluster(settings: ClusterSettings, jobs: int) -> contextlib.AbstractContextManager[Executor]:
    try:
        from asrkit.pipeline.cluster.connection import connected
    except ImportError as error:
        raise AsrkitError('A cluster needs Dask; install asrkit with its extra: pip install ".[cluster]".') from error
    return connected(settings, jobs)
