"""From a recipe's `cluster.options` to the arguments of dask-jobqueue's cluster classes."""

import logging
import math
import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Null
from asrkit.recipe.cluster import ClusterSettings

logger = logging.getLogger(__name__)
LOOPBACK = "127.0.0.1"
GB_PER_CORE = 2
_LEAST_BYTES = 100e6  # a worker takes more before it has done anything
# Names and times, which go to the queue as they were written even if they look like numbers.
_TEXT = frozenset({"account", "project", "queue", "walltime", "name", "job_name", "job_mem", "log_directory", "host"})
# The options that are lists, each with its former name, which dask-jobqueue ignores once the new one is set.
_LISTS = {
    "job_extra_directives": "job_extra",
    "job_directives_skip": "header_skip",
    "job_script_prologue": "env_extra",
    "worker_extra_args": "extra",
}
# What asrkit has defaults for or adds to. dask-jobqueue reads the rest of jobqueue.yaml itself.
_COMPLETED = (
    "cores",
    "processes",
    "memory",
    "python",
    "log_directory",
    "interface",
    "scheduler_options",
    "resource_spec",
)
_SGE_MEMORY = re.compile(r"(mem\w*|ram_free|virtual_free|h_rss|h_data|\bmf|\bvf)=")


def queue_options(settings: ClusterSettings, site: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The recipe's options, over those of `site` (the user's jobqueue.yaml), over asrkit's defaults.

    The scheduler has no dashboard, and listens on loopback unless an interface or a host is named.
    """
    configured = {key.replace("-", "_"): value for key, value in (site or {}).items() if value}
    options = {key: value for key, value in _with_lists(configured).items() if key in (*_COMPLETED, *_LISTS)}
    options |= _with_lists(_typed(settings.options))
    _size_workers(options)
    options.setdefault("python", shlex.quote(sys.executable))
    options.setdefault("log_directory", "cluster-logs")

    scheduler = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0", **options.get("scheduler_options", {})}
    if "interface" not in options and not {"host", "interface"} & set(scheduler):
        scheduler["host"] = LOOPBACK
    options["scheduler_options"] = scheduler

    # A worker's status page listens on every interface unless it is told otherwise.
    _prepend(options, "worker_extra_args", "--dashboard-address", f"{LOOPBACK}:0")
    # A worker that pauses at 80% of its memory has no results to spill, so it would never go on.
    _prepend(options, "job_script_prologue", "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False")
    if settings.kind == "sge":
        _complete_for_sge(options)
    return options


def _with_lists(options: dict[str, Any]) -> dict[str, Any]:
    for key, former in _LISTS.items():
        if former in options:
            options.setdefault(key, options.pop(former))
        if isinstance(options.get(key), str):  # dask-jobqueue would take it a letter at a time
            options[key] = [options[key]]
    return options


def _typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """Numbers and booleans from a recipe's text. Keys that are set to null are left out."""
    typed = {}
    for key, value in options.items():
        if value is None or isinstance(value, Null):
            continue
        if isinstance(value, dict):
            value = _typed(value)
        elif isinstance(value, str) and key not in _TEXT:
            value = _scalar(value)
        typed[key] = value
    return typed


def _scalar(text: str) -> str | bool | int | float:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.isdecimal():
        return int(text)
    if re.fullmatch(r"\d*\.\d*", text) and text != ".":
        return float(text)
    return text


def _size_workers(options: dict[str, Any]) -> None:
    from dask.utils import parse_bytes

    cores = options.setdefault("cores", 1)
    processes = options.setdefault("processes", cores)
    if not (isinstance(cores, int) and isinstance(processes, int) and 1 <= processes <= cores):
        raise AsrkitError(
            f"cluster.options has cores: {cores} and processes: {processes}; "
            "give whole numbers from 1 up, and no more processes than cores."
        )
    memory = options.setdefault("memory", f"{GB_PER_CORE * cores}GB")
    if parse_bytes(memory) < _LEAST_BYTES:
        raise AsrkitError(f"cluster.options.memory is {memory}, too little for a job; give it with a unit, as in 2GB.")


def _complete_for_sge(options: dict[str, Any]) -> None:
    """dask-jobqueue asks SGE for neither memory nor cores, since their names differ from site to site."""
    from dask.utils import parse_bytes

    directives = " ".join(options.get("job_extra_directives", []))
    has_slots = "-pe" in directives.split()
    if options["cores"] > 1 and not has_slots:
        logger.warning(
            "SGE reserves one core for a job, not %d; add `-pe NAME %d` to cluster.options.job_extra_directives",
            options["cores"],
            options["cores"],
        )
    resources = options.get("resource_spec", "")
    if not _SGE_MEMORY.search(f"{resources} {directives}"):
        slots = options["cores"] if has_slots else 1  # SGE counts a request for each slot
        request = f"mem_free={math.ceil(parse_bytes(options['memory']) / slots / 2**20)}M"
        options["resource_spec"] = f"{resources},{request}" if resources else request
    # Unlike Slurm, SGE passes on no environment, and may run a script in csh whatever its first line says.
    skipped = options.get("job_directives_skip", [])
    for directive in ("-V", "-S /bin/bash"):
        if directive[:2] not in [*directives.split(), *skipped]:
            _prepend(options, "job_extra_directives", directive)


def _prepend(options: dict[str, Any], key: str, *values: str) -> None:
    """The user's own values come later, and so take precedence."""
    options[key] = [*values, *options.get(key, [])]
