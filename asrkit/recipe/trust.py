"""Whether the code in an experiment's `local/` is the user's own, or arrived with someone else's folder.

It is their own if it still lies where the experiment was run and belongs to them, or if they have run a recipe with
those very files. For the second, each run leaves an empty file, named by a digest, in the user's data folder.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from asrkit.base import local_modules
from asrkit.base.errors import AsrkitError


class ForeignCode(AsrkitError):
    """A system needs code that the user has not asked to run."""


def is_whole_path(path: Path) -> bool:
    """A sender cannot know where a folder will be unpacked, but could reach it by a relative path or through /proc."""
    return path.is_absolute() and Path(os.path.normpath(path)).parts[1:2] != ("proc",)


def is_in_place(folder: Path, recorded: str) -> bool:
    """Whether `folder` is the user's, at the whole path that the experiment recorded."""
    if not is_whole_path(Path(recorded)) or Path(recorded).resolve() != folder or not folder.is_dir():
        return False
    return not hasattr(os, "getuid") or folder.stat().st_uid in (0, os.getuid())


def remember(folder: Path) -> None:
    with contextlib.suppress(OSError):  # without a data folder, a project is still trusted where it lies
        for path in local_modules.python_files(folder):
            marker = _marker(path)
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()


def were_run(files: Iterable[Path]) -> bool:
    return all(_marker(path).exists() for path in files)


def _marker(path: Path) -> Path:
    return platformdirs.user_data_path("asrkit") / "own-code" / hashlib.sha256(path.read_bytes()).hexdigest()
