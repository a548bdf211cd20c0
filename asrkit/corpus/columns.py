"""One value per utterance, stored for a shard at a time.

A value is an array or a `Record` of arrays. Arrays of a shard are joined into one `.npy` that is
read by memory mapping; records are joined field by field inside the shard's `.npz`.
"""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from asrkit.base.arrays import Array, split
from asrkit.base.storage import atomic, load_arrays, map_array, reading, save_arrays

T = TypeVar("T", covariant=True)
# Training reads a column's lengths at every pass, and parsing them takes longer than mapping its arrays. They are
# remembered by the file's content, so a file that has changed is never mistaken for the old one.
_SMALL_BYTES = 1 << 15
_load_small = functools.lru_cache(maxsize=512)(load_arrays)


class Column(str, Generic[T]):
    """A column's name, which knows the type of its values. The plain name works too, without the type."""


CEPSTRA: Column[Array] = Column("cepstra")
"""(frames, 1 + cepstra), as computed."""
EDGES: Column[Array] = Column("edges")
"""(frames + 1,) true seconds at which frames begin and end."""
MEAN: Column[Array] = Column("mean")
"""(1 + cepstra,) what CMVN subtracts."""
TOTALS: Column[Array] = Column("totals")
"""Sums over an utterance's frames, and last their number, on the way to a speaker's mean."""
BANDS: Column[Array] = Column("bands")
"""(fine frames, filters) filterbank energies, for boundary refinement."""
FINE_EDGES: Column[Array] = Column("fine_edges")
"""(fine frames + 1,) like EDGES, for those frames."""
SIDE_EDGES: Column[Array] = Column("side_edges")
"""The edges of the frames that a side stream was made for, while it is moved to other frames."""
TRANSFORM: Column[Array | None] = Column("transform")
"""(dims, dims + 1) the speaker's, for adapted models."""
FEATURES: Column[Array] = Column("features")
"""(frames, dims), as a model reads them."""
PERIODS: Column[Array] = Column("periods")
"""(frames,) the frame period wanted during each present frame, in milliseconds."""
SIDE: Column[Array] = Column("side")
"""(frames,) a rate or a pitch."""
HYPOTHESIS: Column[Array | None] = Column("hypothesis")
"""(words,) the best words of the last pass."""


@dataclass(frozen=True, eq=False)
class Record:
    """A dataclass whose fields are all arrays. Its class name is stored with it."""


def write_column(path: Path, values: Sequence[Any]) -> None:
    """Store `values` under `path`, which has no suffix. None stands for a failed utterance."""
    present = [value for value in values if value is not None]
    arrays = {"present": np.array([value is not None for value in values])}
    record = type(present[0]).__name__ if present and isinstance(present[0], Record) else None
    if record:
        for name in (field.name for field in fields(present[0])):
            parts = [getattr(value, name) for value in present]
            arrays[name] = np.concatenate(parts)
            arrays[f"{name}.lengths"] = np.array(list(map(len, parts)))
    else:
        arrays["lengths"] = np.array(list(map(len, present)), np.int64)
        with atomic(path.with_suffix(".npy")) as temporary, temporary.open("wb") as file:
            np.save(file, np.ascontiguousarray(np.concatenate(present)) if present else np.empty(0))
    save_arrays(path.with_suffix(".npz"), "column", {"record": record}, arrays)


def read_joined(path: Path) -> Array:
    """The arrays of a column end to end, mapped from disk."""
    return map_array(path.with_suffix(".npy"))


class StoredRows:
    """What `read_joined` gives, read a few rows at a time. A mapped array holds its file open, and this does not."""

    def __init__(self, path: Path) -> None:
        self._path = path
        whole = self.whole()
        self.shape, self._dtype = whole.shape, whole.dtype
        self._first_byte = path.with_suffix(".npy").stat().st_size - whole.nbytes

    def __len__(self) -> int:
        return int(self.shape[0])

    def whole(self) -> Array:
        return read_joined(self._path)

    def cyclic(self, first: int, count: int) -> Array:
        """`count` rows from `first` on. After the last comes the first again."""
        first %= len(self)
        if first + count > len(self):
            return self.whole()[(first + np.arange(count)) % len(self)]
        rows = np.empty((count, *self.shape[1:]), self._dtype)
        with open(f"{self._path}.npy", "rb", buffering=0) as file:
            file.seek(self._first_byte + first * rows[:1].nbytes)
            file.readinto(rows.data)
        return rows


def read_column(path: Path) -> list[Any]:
    file = path.with_suffix(".npz")
    with reading(file):
        content = file.read_bytes()
    load = _load_small if len(content) < _SMALL_BYTES else load_arrays
    header, arrays = load(file, "column", content)
    if header["record"] is None:
        values: Iterator[Any] = iter(split(read_joined(path), arrays["lengths"]))
    else:
        with reading(file):
            record = {kind.__name__: kind for kind in Record.__subclasses__()}[header["record"]]
            parts = [split(arrays[each.name].copy(), arrays[f"{each.name}.lengths"]) for each in fields(record)]
        values = iter([record(*row) for row in zip(*parts)])
    return [next(values) if present else None for present in arrays["present"]]
