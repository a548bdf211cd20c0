"""Helpers for ragged data kept as flat arrays with offsets."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]


def offsets(lengths: Sequence[int] | Array) -> Array:
    """Where each run starts, followed by the total: [2, 3] gives [0, 2, 5]."""
    edges = np.zeros(len(lengths) + 1, np.int64)
    edges[1:] = lengths
    return edges.cumsum(out=edges)


def owners(lengths: Sequence[int] | Array) -> Array:
    """The run that each element belongs to: [2, 3] gives [0, 0, 1, 1, 1]."""
    return np.arange(len(lengths)).repeat(lengths)


def ranges(starts: Array, lengths: Array) -> Array:
    """Consecutive indices from each start: [7, 1] and [2, 3] give [7, 8, 1, 2, 3]."""
    edges = offsets(lengths)
    return (starts - edges[:-1]).repeat(lengths) + np.arange(edges[-1])


def split(values: Array, lengths: Sequence[int] | Array) -> list[Array]:
    """Views of the consecutive runs of `values`."""
    edges = offsets(lengths).tolist()
    return [values[edges[i] : edges[i + 1]] for i in range(len(lengths))]


def runs(mask: Array) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask.astype(np.int8), [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2]))


def log(values: Array) -> Array:
    """The natural logarithm, with zero going quietly to minus infinity."""
    with np.errstate(divide="ignore"):
        return np.log(values)
