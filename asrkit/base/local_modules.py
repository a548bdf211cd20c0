"""Importing the files of a project's `local/`, without putting that folder on `sys.path`.

The folder becomes a package whose name spells its path and a digest of its files. Any process that
has asrkit can therefore import it by name, which is how a cluster's worker unpickles a local method;
and edited files make a new package, so a long-lived process never keeps old code.
"""

import builtins
import hashlib
import importlib
import importlib.abc
import importlib.util
import os
import sys
import traceback
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from asrkit.base.errors import AsrkitError

_PREFIX = "asrkit._local_"
READER_PREFIX = "asrkit_local_"
"""A module of this name counts as local too, however it was imported."""


def is_local(module: str) -> bool:
    return module.startswith((_PREFIX, READER_PREFIX))


def python_files(folder: Path) -> list[Path]:
    """Without hidden files, such as an editor's locks."""
    files = (path for path in sorted(folder.rglob("*.py")) if path.is_file() and os.access(path, os.R_OK))
    return [path for path in files if not any(part.startswith(".") for part in path.relative_to(folder).parts)]


def import_file(folder: Path, path: Path) -> ModuleType:
    digest = hashlib.sha256()
    for file in python_files(folder):
        digest.update(os.fsencode(file) + file.read_bytes())
    package = f"{_PREFIX}{digest.hexdigest()[:12]}_{os.fsencode(folder).hex()}"
    parts = [part.replace(".", "/") for part in path.relative_to(folder).with_suffix("").parts]
    return importlib.import_module(".".join([package, *parts]))


def load(folder: Path, path: Path) -> ModuleType:
    """`import_file`, with whatever goes wrong in the file as an error that names its line."""
    try:
        return import_file(folder, path)
    except (Exception, SystemExit) as error:
        raise AsrkitError(f"{path} cannot be loaded: {_explained(error, folder)}") from error


def _explained(error: BaseException, folder: Path) -> str:
    """An exception, with the last line in `folder` that led to it."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}, is not valid Python: {error.msg}"
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).is_relative_to(folder)]
    place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {str(error).rstrip('.')}{place}"


def file_of(folder: Path, parts: Sequence[str]) -> Path | None:
    """The file behind a module's name, or the folder of a package that has no `__init__.py`."""
    place = folder.joinpath(*(part.replace("/", ".") for part in parts))
    if (place / "__init__.py").is_file():
        return place / "__init__.py"
    if parts and Path(f"{place}.py").is_file():
        return Path(f"{place}.py")
    return place if place.is_dir() and python_files(place) else None


def inside(folder: Path, name: str) -> list[str] | None:
    """Where in the folder `import name` leads: `helpers` and `local.helpers` both do. None if elsewhere."""
    first, *rest = name.split(".")
    if first == "local":
        return rest
    is_neighbour = first != "asrkit" and file_of(folder, [first]) is not None
    return [first, *rest] if is_neighbour else None


class _Loader(importlib.abc.Loader):
    def __init__(self, package: str, folder: Path, path: Path) -> None:
        self.package, self.folder, self.path = package, folder, path

    def exec_module(self, module: ModuleType) -> None:
        if self.path.is_file():
            vars(module).update(__file__=str(self.path), __builtins__={**vars(builtins), "__import__": self._import})
            # From the source each time: a cached .pyc misses an edit made within the same second.
            exec(compile(self.path.read_bytes(), self.path, "exec", dont_inherit=True), vars(module))

    def _import(self, name: str, scope: Any = None, names: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        parts = None if level else inside(self.folder, name)
        is_own_name = name.partition(".")[0] == self.path.stem  # local/lhotse.py means the library by `import lhotse`
        if parts is None or (is_own_name and self.path.parent == self.folder):
            return builtins.__import__(name, scope, names, fromlist, level)
        module = builtins.__import__(".".join([self.package, *parts]), fromlist=fromlist or ["__name__"])
        if fromlist:
            return module
        first = name.partition(".")[0]  # `import a.b` binds a
        return sys.modules[self.package if first == "local" else f"{self.package}.{first}"]


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        own_name, *parts = name.removeprefix(_PREFIX).split(".")
        folder = Path(os.fsdecode(bytes.fromhex(own_name.partition("_")[2])))
        file = file_of(folder, parts)
        if file is None:
            shown = folder.joinpath(*parts)
            raise ModuleNotFoundError(f"there is no {shown}.py" if parts else f"there is no {shown}", name=name)
        is_package = file.is_dir() or file.name == "__init__.py"
        loader = _Loader(_PREFIX + own_name, folder, file)
        return importlib.util.spec_from_loader(name, loader, origin=str(file), is_package=is_package)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
