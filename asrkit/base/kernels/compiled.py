"""How inner loops are compiled: by numba, cached on disk, with the GIL released."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np

from asrkit.base.arrays import Array

F = TypeVar("F", bound=Callable[..., object])

# Infinities stand for impossible paths, so fast-math may reorder sums but not assume finite values.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}

# Files whose kernels are compiled into the kernels of other files.
_SHARED = (
    "base/kernels/compiled.py",
    "base/kernels/lanes.py",
    "base/kernels/in_place.py",
    "acoustic/gaussians.py",
    "search/trellis.py",
    "search/decoding/tokens.py",
    "search/decoding/within_hmms.py",
    "search/decoding/between_hmms.py",
)


def kernel(function: F) -> F:
    """Compile a function of arrays and numbers."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # numba can write neither beside the source nor in the user's cache folder
        _warn_of_no_cache()
        return cast(F, numba.njit(**_OPTIONS)(function))
    if not numba.config.DISABLE_JIT:
        _drop_stale_kernels(Path(compiled.stats.cache_path))
    return cast(F, compiled)


@functools.cache
def _drop_stale_kernels(folder: Path) -> None:
    """numba notices edits to a kernel's own file only; this covers the files it calls into, wherever its cache lies."""
    marker = folder / f"asrkit-{_shared_digest()}.built"
    if marker.exists():
        return
    with contextlib.suppress(OSError):
        for stale in [*folder.glob("*.nbi"), *folder.glob("asrkit-*.built")]:
            stale.unlink(missing_ok=True)
        marker.touch()


@functools.cache
def _shared_digest() -> str:
    package = Path(__file__).parents[2]
    return hashlib.sha256(b"".join((package / name).read_bytes() for name in _SHARED)).hexdigest()[:16]


@functools.cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "There is no folder to keep compiled code in, so every run compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that you can write to."
    )


def inner(function: F) -> F:
    """Compile a helper that only kernels call. It cannot allocate, so calls skip reference counts."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(**options, **_OPTIONS)(function))


@kernel
def grown(array: Array, needed: int) -> Array:
    """`array` if it has `needed` rows, else a copy with room to spare."""
    if needed <= len(array):
        return array
    larger = np.empty((2 * needed, *array.shape[1:]), array.dtype)
    old, new = array.reshape(-1), larger.reshape(-1)
    for i in range(len(old)):
        new[i] = old[i]
    return larger


@kernel
def group_by(keys: Array, groups: int) -> tuple[Array, Array]:
    """A stable counting sort: the order that sorts `keys`, and where each group starts in it."""
    starts = np.zeros(groups + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for group in range(groups):
        starts[group + 2] += starts[group + 1]
    order = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        order[starts[keys[i] + 1]] = i
        starts[keys[i] + 1] += 1
    return order, starts[:-1]
