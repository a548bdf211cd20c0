"""A set of utterances in shards, with named columns on disk.

Work is a function of one shard. Shards depend on the data alone and results are merged in shard
order, so nothing depends on the number of jobs, and memory holds only the shards in hand.
"""

import functools
import itertools
import math
import operator
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NoReturn, Self, TypeVar, overload

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.threads import Executor
from asrkit.corpus.columns import HYPOTHESIS, Column, StoredRows, read_column, read_joined, write_column
from asrkit.corpus.utterance import Utterance

T = TypeVar("T")
Columns = Mapping[str, Sequence[Any]]
Source = Literal["reference", "hypothesis"]
"""The transcript source: whether forced alignment follows the reference, or the column `hypothesis`."""

SHARD_S = 900.0  # long enough that a shard's statistics cost little beside its frames
FEWEST_SHARDS = 8  # so that a small corpus still fills a laptop's cores


class Folder:
    """Where columns lie. A temporary one is deleted once no dataset refers to it."""

    def __init__(self, path: Path, *, temporary: bool = False) -> None:
        self.path = path
        if temporary:
            weakref.finalize(self, shutil.rmtree, path, ignore_errors=True)


class _Withheld(tuple[str, ...]):
    """Stands for a transcript that may not be read. An empty one would pass for silence."""

    def _refuse(self, *_: Any) -> NoReturn:
        raise AsrkitError(
            "A method read the reference transcript in recognition. Use the first pass's `hypothesis`, "
            "or let its `is_oracle` return True, so that the report marks it."
        )

    __iter__ = __len__ = __getitem__ = __contains__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Withheld, ()


@dataclass(frozen=True)
class Shard:
    index: int
    utterances: Sequence[Utterance]
    columns: Mapping[str, Path]
    wanted: Sequence[bool]
    """False for utterances that searches and statistics should pass over."""
    source: Source | None = None
    cache: Path | None = None
    """Where work may keep what is dear to compute, under a digest of what it was computed from."""

    @overload
    def __getitem__(self, column: Column[T]) -> list[T]: ...
    @overload
    def __getitem__(self, column: str) -> list[Any]: ...
    def __getitem__(self, column: str) -> list[Any]:
        """One value per utterance."""
        return read_column(self._path(column))

    def joined(self, column: str) -> Array:
        """The arrays of all utterances, end to end."""
        return read_joined(self._path(column))

    def rows(self, column: str) -> StoredRows:
        """Like `joined`, for work that reads from very many shards in turn."""
        return StoredRows(self._path(column))

    def get(self, column: str) -> list[Any]:
        """Like `shard[column]`, but all None where the column does not exist."""
        return self[column] if column in self.columns else [None] * len(self.utterances)

    def words(self) -> list[Sequence[str] | None]:
        """The words of the dataset's transcript source. An utterance that a pass left out has no hypothesis."""
        source = self.source
        if source is None:  # a caller's own dataset, which has never said
            source = "hypothesis" if HYPOTHESIS in self.columns else "reference"
        if source == "reference":
            return [utterance.words for utterance in self.utterances]
        if HYPOTHESIS not in self.columns:
            raise AsrkitError("There is no hypothesis to align yet; decode first, or take the role PreparesAfterAPass.")
        return [None if words is None else words.tolist() for words in self[HYPOTHESIS]]

    def _path(self, column: str) -> Path:
        return self.columns[column] / f"{self.index:04d}"


class Scratch:
    """A folder for intermediate results; the system's temporary folder unless a path is given."""

    def __init__(self, path: Path | None = None, cache: Path | None = None) -> None:
        self._given, self._given_cache = path, cache
        self._columns = self._checkpoints = 0

    @functools.cached_property
    def _folder(self) -> Folder:
        return Folder(self._given or Path(tempfile.mkdtemp(prefix="asrkit-")), temporary=not self._given)

    @property
    def cache(self) -> Path:
        """An experiment's outlasts the step in hand."""
        return self._given_cache or self._folder.path / "cache"

    def next(self) -> Path:
        self._columns += 1
        return self._folder.path / f"columns{self._columns}"

    def checkpoint(self) -> Path:
        """The next checkpoint's file. Run again, the same code is given the same files."""
        self._checkpoints += 1
        return self._folder.path / f"checkpoint{self._checkpoints}.npz"


@dataclass(frozen=True)
class Dataset:
    groups: Sequence[Sequence[Utterance]]
    """The utterances of each shard."""
    columns: Mapping[str, tuple[Folder, str]] = field(default_factory=dict)
    executor: Executor = map
    scratch: Scratch = field(default_factory=Scratch)
    selection: frozenset[str] | None = None
    source: Source | None = None
    """Set by `with_transcript_source`, and by a pass that leaves a new hypothesis."""

    @classmethod
    def of(cls, utterances: Sequence[Utterance], **options: Any) -> Self:
        """Cut `utterances`, in their order, into shards of about equal duration."""
        ends = np.cumsum([max(utterance.duration_s, 1e-3) for utterance in utterances])
        count = max(FEWEST_SHARDS, 2 * math.ceil(ends[-1] / SHARD_S / 2))
        numbers = np.minimum(count * ends // ends[-1], count - 1)
        groups = itertools.groupby(zip(numbers, utterances), key=operator.itemgetter(0))
        return cls([[utterance for _, utterance in group] for _, group in groups], **options)

    @property
    def utterances(self) -> list[Utterance]:
        return [utterance for group in self.groups for utterance in group]

    @property
    def wanted(self) -> list[Utterance]:
        """The utterances that `only` chose, or else all."""
        return [u for u in self.utterances if self.selection is None or u.id in self.selection]

    @property
    def shards(self) -> list[Shard]:
        columns = {name: folder.path / stored for name, (folder, stored) in self.columns.items()}
        shards = []
        for index, group in enumerate(self.groups):
            wanted = [self.selection is None or utterance.id in self.selection for utterance in group]
            shards.append(Shard(index, group, columns, wanted, self.source, self.scratch.cache))
        return shards

    def with_transcript_source(self, source: Source) -> Self:
        """This set, with the words that forced alignment is to follow."""
        return replace(self, source=source)

    def without_transcripts(self) -> Self:
        """This set as a recogniser may see it: reading an utterance's words is an error, and every tempo is 1."""
        groups = [[replace(utterance, words=_Withheld(), tempo=1.0) for utterance in group] for group in self.groups]
        return replace(self, groups=groups, source="hypothesis")

    def only(self, utterances: Iterable[Utterance] | None) -> Self:
        """The same shards with only these utterances wanted; None wants them all again."""
        return replace(self, selection=None if utterances is None else frozenset(u.id for u in utterances))

    @overload
    def items(self, column: Column[T | None]) -> Iterator[tuple[Utterance, T]]: ...
    @overload
    def items(self, column: str) -> Iterator[tuple[Utterance, Any]]: ...
    def items(self, column: str) -> Iterator[tuple[Utterance, Any]]:
        """Each utterance with its value, leaving out failed ones."""
        for shard in self.shards:
            yield from (pair for pair in zip(shard.utterances, shard.get(column)) if pair[1] is not None)

    def map(self, work: Callable[..., T], *arguments: Any) -> Iterable[T]:
        """`work(shard, *arguments)` for each shard."""
        return self.executor(functools.partial(_call, work, arguments), self.shards)

    def sum(self, work: Callable[..., T], *arguments: Any) -> T:
        """The results of `work`, added up as they arrive."""
        return functools.reduce(operator.iadd, self.map(work, *arguments))

    def derive(self, work: Callable[..., Columns], *arguments: Any, into: Path | None = None) -> Self:
        """This set with the columns that `work` returns, stored in `into` or else in scratch.

        Scratch columns are deleted once no dataset uses them.
        """
        folder = Folder(into or self.scratch.next(), temporary=into is None)
        names = {name for names in self.map(_store, folder.path, work, arguments) for name in names}
        return self._adding({name: (folder, name) for name in names})

    def store(self, folder: Path, *names: str) -> None:
        """Copy columns into `folder`, from where `attach` can take them."""
        for name in names:
            source, stored = self.columns[name]
            shutil.copytree(source.path / stored, folder / name)

    def attach(self, folder: Path, *names: str, **renamed: str) -> Self:
        """This set with columns stored earlier in `folder`, under their own or new names."""
        stored = {**{name: name for name in names}, **renamed}
        return self._adding({name: (Folder(folder), old) for name, old in stored.items()})

    def using(self, other: "Dataset", *names: str, **renamed: str) -> Self:
        """This set with columns of another view of the same utterances."""
        taken = {**{name: name for name in names}, **renamed}
        return self._adding({name: other.columns[old] for name, old in taken.items()})

    def without(self, *names: str) -> Self:
        columns = {name: place for name, place in self.columns.items() if name not in names}
        loses_source = self.source == "hypothesis" and HYPOTHESIS in names
        return replace(self, columns=columns, source=None if loses_source else self.source)

    def _adding(self, columns: Mapping[str, tuple[Folder, str]]) -> Self:
        source = "hypothesis" if HYPOTHESIS in columns else self.source
        return replace(self, columns={**self.columns, **columns}, source=source)


def _call(work: Callable[..., T], arguments: Sequence[Any], shard: Shard) -> T:
    return work(shard, *arguments)


def _store(shard: Shard, folder: Path, work: Callable[..., Columns], arguments: Sequence[Any]) -> list[str]:
    columns = work(shard, *arguments)
    for name, values in columns.items():
        write_column(folder / name / f"{shard.index:04d}", values)
    return list(columns)
