"""Kernels that work in arrays which Python allocates, and the containers that they need.

A kernel that allocates nothing counts no references, so threads that share a model do not contend
for it. It also compiles several times sooner than one that calls NumPy or keeps lists and dicts.
Where the size of a result is not known beforehand, the kernel says that it ran out of room, and
`with_room` tries again with more.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from asrkit.base.arrays import Array
from asrkit.base.kernels.compiled import F, inner, kernel

T = TypeVar("T")
FULL = -1
"""What a kernel returns in place of a count when its arrays are too small."""

_TABLE_ENTRY = np.dtype([("key", "i8"), ("value", "i4"), ("taken", "i4")])
_GOLDEN = 0x1E3779B97F4A7C15  # multiplying by it scatters neighbouring keys


def in_place(function: F) -> F:
    """Compile a function that allocates nothing, and returns numbers only."""
    compiled: Any = kernel(function)
    compiled.targetoptions.update(_nrt=False, no_cfunc_wrapper=True)
    return cast(F, compiled)


def brief(function: F) -> F:
    """Like `in_place`, but it keeps the GIL: getting that back from another thread takes longer than it runs."""
    compiled: Any = in_place(function)
    compiled.targetoptions.update(nogil=False)
    return cast(F, compiled)


def step(function: F) -> F:
    """Compile a helper of kernels once: numba would do so for each constant and width of integer passed to it."""
    helper: Any = inner(function)
    resolve = helper.get_call_template

    def widened(kind: Any) -> Any:
        return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)

    helper.get_call_template = lambda kinds, keywords: resolve(tuple(map(widened, kinds)), keywords)
    return cast(F, helper)


@intrinsic
def either(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """either(condition, yes, no): a number chosen without a branch, which costs dearly if it is hard to predict."""
    kind = numba.types.unliteral(no)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choice = builder.select(*values)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(numba.boolean, kind, kind), generate


def with_room(attempt: Callable[[int], T | None], room: int) -> T:
    """The first result of `attempt(room)`, with ever more room. Room that is never written costs no memory."""
    while (result := attempt(room)) is None:
        room *= 4
    return result


def enlarged(array: Array, rows: int) -> Array:
    """`array` if it has `rows` rows, else a copy with twice as many."""
    if rows <= len(array):
        return array
    larger = np.empty((2 * rows, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def hash_table(room: int) -> Array:
    """An empty map between integers, for `set_default`. It must never be given more than `room` keys."""
    return np.zeros(1 << (room + room // 2).bit_length(), _TABLE_ENTRY)


@step
def table_place(table: Array, key: int) -> int:
    """Where the record for `key` is. If it is not `taken`, the caller may set that and its `value`."""
    mask = len(table) - 1
    at = (key * _GOLDEN >> 32) & mask
    while table[at].taken and table[at].key != key:
        at = (at + 1) & mask
    table[at].key = key
    return at


@step
def set_default(table: Array, key: int, value: int) -> int:
    """The value of `key`, which becomes `value` if it had none."""
    entry = table[table_place(table, key)]
    if not entry.taken:
        entry.value, entry.taken = value, True
    return entry.value
