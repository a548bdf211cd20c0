"""`clean`: freeing the disk of what a run can make again, and of the systems that the recipe no longer has.

Only files that a step's stamp lists are removed, and only if they are as that step wrote them.
"""

import contextlib
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError, Place
from asrkit.base.storage import save_json
from asrkit.base.tables import Table
from asrkit.pipeline.building import CACHE, SCRATCH
from asrkit.pipeline.experiment import FOLDS, RECORD, SWEEPS, read_record
from asrkit.pipeline.inspection.status import disk_bytes, size_text
from asrkit.pipeline.integrity import altered
from asrkit.pipeline.runner import locked
from asrkit.pipeline.running.planning import STAGES
from asrkit.pipeline.running.request import Request
from asrkit.pipeline.steps import STAMP, read_stamp, written_files
from asrkit.recipe.sweeps import points_of

_REMADE = {
    "features": "features",
    "align": "alignments",
    "streams": "side streams",
    "decode": "lattices and N-best lists",
    "rescore": "lattices and N-best lists",
    "export": "exported files",
}
_SYSTEM_IN = re.compile(r"(?:models|align|decode|rescore|score|export/(?:slf|nbest|trn))/([^/]+).*|lm/([^/]+)\.own")
_STEP_FOLDERS = ("*", "*/*", "*/*/*", "export/*/*/*")


@dataclass
class Cleaning:
    exp: Path
    files: dict[str, list[Path]] = field(default_factory=dict)
    """What is to go, by what it is."""
    kept: list[Path] = field(default_factory=list)
    """Files that would go, had nobody changed them since asrkit wrote them."""
    freed_bytes: dict[str, int] = field(default_factory=dict)
    is_done: bool = False

    def table(self) -> Table:
        rows = [[what, f"{len(paths):,}", size_text(self.freed_bytes[what])] for what, paths in self.files.items()]
        return Table(f"What cleaning {self.exp} frees", ["what", "files", "disk"], rows)

    def to_json(self) -> dict[str, Any]:
        parts = [{"what": what, "files": len(own), "bytes": self.freed_bytes[what]} for what, own in self.files.items()]
        totals = {"bytes": sum(self.freed_bytes.values()), "removed": self.is_done}
        return {"exp": str(self.exp), "parts": parts, **totals, "kept": list(map(str, self.kept))}


def clean(
    exp: Place,
    *,
    recipe: str | None = None,
    overrides: Sequence[str] = (),
    dry_run: bool = False,
    confirm: Callable[[Cleaning], bool] | None = None,
) -> Cleaning:
    """Remove an experiment's intermediate files and its old systems. Its models, scores and report stay.

    With `dry_run`, or if `confirm` returns False for what is to go, nothing is removed.
    """
    folder = Path(exp)
    if not (folder / RECORD).is_file():
        raise AsrkitError(f"{folder} is not an experiment: it has no {RECORD}.", cause="no experiment", path=folder)
    with locked(folder):
        sweeper = _Sweeper(folder, *_still_wanted(folder, recipe, overrides))
        cleaning = sweeper.cleaning
        if not dry_run and (confirm is None or confirm(cleaning)):
            sweeper.remove()
    return cleaning


def _still_wanted(folder: Path, recipe: str | None, overrides: Sequence[str]) -> tuple[set[str], set[Path]]:
    """The names of the systems, and the folders of the sweeps' points. What the last run had by `--set` counts."""
    record, (_, present) = read_record(folder), Request(recipe, exp=folder, overrides=overrides).resolve()
    sweeps = present.settings.sweeps
    points = {folder / SWEEPS / name / point.name for name in sweeps for point in points_of(present, name)}
    for name in record.get("sweeps_from_set", []):
        points.update((folder / SWEEPS / name).glob("*"))
    removed = set(present.settings.systems) - set(present.systems)
    return {*present.systems, *record.get("systems_from_set", [])} - removed, points


class _Sweeper:
    def __init__(self, folder: Path, systems: Collection[str], points: Collection[Path]) -> None:
        self.cleaning, self._systems = Cleaning(folder), systems
        self._cleaned_stamps: dict[Path, dict[str, Any]] = {}
        self._scratch: list[Path] = []
        for whole in [folder, *_experiments_in(folder, f"{SWEEPS}/*/*")]:
            is_gone = whole != folder and whole not in points
            for experiment in [whole, *_experiments_in(whole, f"{FOLDS}/*")]:
                self._look_through(experiment, f"old sweep {whole.parent.name}" if is_gone else "")
        seen: set[tuple[int, int]] = set()
        self.cleaning.freed_bytes = {what: disk_bytes(paths, seen) for what, paths in self.cleaning.files.items()}

    def remove(self) -> None:
        for folder, stamp in self._cleaned_stamps.items():
            save_json(folder / STAMP, "step", {**stamp, "cleaned": True})
        paths = [path for own in self.cleaning.files.values() for path in own]
        for path in sorted(paths, key=lambda path: path.name in (STAMP, RECORD)):  # after a kill, those tell the rest
            path.unlink(missing_ok=True)
        for folder in self._scratch:
            shutil.rmtree(folder, ignore_errors=True)
        above = {folder for path in paths for folder in path.parents if self.cleaning.exp in folder.parents}
        for folder in sorted(above, reverse=True):
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()
        self.cleaning.is_done = True

    def _look_through(self, experiment: Path, gone_as: str) -> None:
        """`gone_as` says what the experiment is, if all of it is to go."""
        for folder in _step_folders(experiment):
            name = folder.relative_to(experiment).as_posix()
            system = (match := _SYSTEM_IN.fullmatch(name)) and (match[1] or match[2])
            if gone_as or (system and system not in self._systems):
                self._add_step(folder, gone_as or f"old system {system}", keeps_stamp=False)
            elif name.startswith("data/") and "_tempo" in name:
                self._add_step(folder, "time-stretched audio", keeps_stamp=True)
            elif what := _REMADE.get(name.partition("/")[0]):
                self._add_step(folder, what, keeps_stamp=True)
        encoded = (experiment / CACHE).glob("encoder-*/*.npz")
        self._add("the encoder's cache", [path for path in encoded if re.fullmatch(r"[0-9a-f]{32}(-\d+)?", path.stem)])
        for folder in (experiment / SCRATCH).glob("*"):
            if re.fullmatch(r"[0-9a-f]{32}", folder.name) and not folder.is_symlink():
                self._scratch.append(folder)
                self._add("unfinished work", [Path(top, name) for top, _, names in os.walk(folder) for name in names])
        if gone_as:
            self._add(gone_as, [experiment / RECORD, *(experiment / f"log/asrkit-{stage}.log" for stage in STAGES)])

    def _add_step(self, folder: Path, what: str, *, keeps_stamp: bool) -> None:
        """A step that can be made again keeps its stamp, and the small JSON files that the tools read."""
        stamp = read_stamp(folder) or {}
        changed = [folder / name for name in altered(folder, stamp)]
        files = [path for path in written_files(folder, stamp) if path not in changed]
        files = [path for path in files if path.suffix != ".json"] if keeps_stamp else files
        self.cleaning.kept += changed
        self._add(what, files if keeps_stamp or changed else [*files, folder / STAMP])
        if keeps_stamp and files:
            self._cleaned_stamps[folder] = stamp

    def _add(self, what: str, paths: Sequence[Path]) -> None:
        if found := [path for path in paths if path.is_file() and not path.is_symlink()]:
            self.cleaning.files.setdefault(what, []).extend(found)


def _experiments_in(folder: Path, pattern: str) -> list[Path]:
    return [path.parent for path in sorted(folder.glob(f"{pattern}/{RECORD}")) if _is_really_in(path.parent, folder)]


def _step_folders(experiment: Path) -> Iterator[Path]:
    for pattern in _STEP_FOLDERS:
        for stamp in sorted(experiment.glob(f"{pattern}/{STAMP}")):
            is_inner = stamp.relative_to(experiment).parts[0] in (FOLDS, SWEEPS, SCRATCH)
            if not is_inner and _is_really_in(stamp.parent, experiment):
                yield stamp.parent


def _is_really_in(path: Path, folder: Path) -> bool:
    """A link may lead into another experiment, which still needs its files."""
    return path.resolve() == folder.resolve() / path.relative_to(folder)
