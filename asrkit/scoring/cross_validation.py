"""Each speaker's errors at the weights that the other speakers choose, in every draw of the bootstrap.

Near its best point the grid of weights is flat, and which point wins is luck. So no single one is taken: a speaker's
errors are averaged over the points, each counting for less the more errors it made on the other speakers.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.scoring.resampling import Resampling
from asrkit.scoring.tuning import smoothed

_TOLERANCE = 0.1  # a point with this many times the root of the fewest errors more than the best counts 1/e as much
_OUT_OF_REACH = 4.0  # in the same unit; a point that far behind for every part is dropped, which saves time
_FEWEST_SPEAKERS, _MOST_PARTS, _UTTERANCE_PARTS = 5, 50, 10


class GridErrors(NamedTuple):
    keys: list[str]
    """The ids of a set's utterances, sorted."""
    errors: Array
    """(utterances, points)"""

    @staticmethod
    def of(rows: Mapping[str, Array]) -> "GridErrors":
        keys = sorted(rows)
        return GridErrors(keys, np.array([rows[key] for key in keys], np.int32))


@dataclass(frozen=True, eq=False)
class ErrorGrid:
    """A system's errors on each utterance of each set, under every combination of the weights in `axes`."""

    axes: Sequence[Sequence[float]]
    sets: Mapping[str, GridErrors]

    def save(self, path: Path) -> None:
        header = {"axes": self.axes, "ids": {name: own.keys for name, own in self.sets.items()}}
        save_arrays(
            path, "grid", header, {f"errors.{name}": own.errors for name, own in self.sets.items()}, compress=True
        )

    @staticmethod
    def load(path: Path) -> "ErrorGrid":
        header, arrays = load_arrays(path, "grid")
        with reading(path):
            sets = {name: GridErrors(keys, arrays[f"errors.{name}"]) for name, keys in header["ids"].items()}
            return ErrorGrid(header["axes"], sets)


def cross_validated(
    grid: ErrorGrid, name: str, own_speakers: Mapping[str, str], tuning: Mapping[str, Resampling]
) -> Array:
    """(1 + draws, utterances) the errors on the set `name`, with the weights chosen anew in each draw of `tuning`."""
    shape, scored = [len(axis) for axis in grid.axes], grid.sets[name]
    speakers = {speaker for resampling in tuning.values() for speaker in resampling.speakers.values()}
    part_of = _Parts(speakers)
    surfaces = np.concatenate([smoothed(grid.sets[each].errors, shape) for each in tuning if grid.sets[each].keys])
    times = np.hstack([resampling.times(grid.sets[each].keys) for each, resampling in tuning.items()])
    parts = np.concatenate([part_of(grid.sets[each].keys, own.speakers) for each, own in tuning.items()])

    totals = surfaces.sum(axis=0) - np.array([surfaces[parts == part].sum(axis=0) for part in np.unique(parts)])
    fewest = totals.min(axis=1, keepdims=True)
    in_reach = (totals <= fewest + _OUT_OF_REACH * np.sqrt(np.maximum(fewest, 1))).any(axis=0)
    surfaces, errors = surfaces[:, in_reach].astype(np.float32), scored.errors[:, in_reach].astype(np.float32)
    on_all, own_parts = times @ surfaces, part_of(scored.keys, own_speakers)
    result = np.empty((len(times), len(scored.keys)), np.float32)
    for part in np.unique(own_parts):
        on_others = on_all - times[:, parts == part] @ surfaces[parts == part]
        result[:, own_parts == part] = _shares(on_others) @ errors[own_parts == part].T
    return result


def _shares(errors: Array) -> Array:
    """(draws, points) how much each point counts."""
    fewest = errors.min(axis=1, keepdims=True)
    shares = np.exp((fewest - errors) / (_TOLERANCE * np.sqrt(np.maximum(fewest, 1))))
    return shares / shares.sum(axis=1, keepdims=True)


class _Parts:
    """What is held out together: a speaker, a few speakers if there are many, or with few a tenth of the utterances."""

    def __init__(self, speakers: set[str]) -> None:
        self._numbers = {speaker: at % _MOST_PARTS for at, speaker in enumerate(sorted(speakers))}

    def __call__(self, keys: Sequence[str], speakers: Mapping[str, str]) -> Array:
        if len(self._numbers) < _FEWEST_SPEAKERS:
            return np.array([zlib.crc32(key.encode()) % _UTTERANCE_PARTS for key in keys], np.int64)
        return np.array([self._numbers[speakers[key]] for key in keys], np.int64)
