"""Finding a method in the project's `local/`, and the source that its results depend on.

Files are parsed to see which names they define, and only those with a wanted name are run.
"""

import ast
import functools
import hashlib
import inspect
import logging
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asrkit.base import local_modules
from asrkit.base.errors import AsrkitError
from asrkit.methods.base import Method, methods
from asrkit.recipe import trust

logger = logging.getLogger(__name__)


class Found(NamedTuple):
    kind: type[Method]
    folder: Path | None = None
    """The `local/` that it came from, if any."""
    sources: tuple[tuple[str, str], ...] = ()
    """Its file and the local files that this imports, each with a digest."""


class Catalogue:
    """The methods that a recipe can name: asrkit's own, and those in `folders`, of which the first wins."""

    def __init__(self, folders: Sequence[Path], foreign: Collection[Path] = ()) -> None:
        """In the `foreign` ones among them, only files that the user has run before are imported."""
        self.searched, self._foreign = folders, foreign
        self.folders = list(dict.fromkeys(folder.resolve() for folder in folders if folder.is_dir()))
        self.found: dict[str, Found] = {}
        self.unreadable: list[str] = []
        """For each file that uses asrkit and cannot be parsed: where and why."""
        self._names: dict[Path, dict[Path, set[str | None]]] = {}
        for folder in self.folders:
            self._names[folder] = {path: self._scan(path) for path in local_modules.python_files(folder)}

    def names(self) -> list[str]:
        local = {name for files in self._names.values() for names in files.values() for name in names if name}
        return [*methods(), *sorted(local)]

    def find(self, name: str) -> Found | None:
        if name not in self.found:
            found = self._local(name)
            if found and name in methods():
                raise AsrkitError(f"{_file(found.kind)}: asrkit already has a method named {name}; rename yours")
            if not found and name not in methods():
                return None
            self.found[name] = found or Found(methods()[name])
        return self.found[name]

    def _scan(self, path: Path) -> set[str | None]:
        try:
            return set(_named_classes(_parsed(path)).values())
        except AsrkitError as error:
            if b"asrkit" in path.read_bytes():
                self.unreadable.append(str(error))
            return set()

    def _local(self, name: str) -> Found | None:
        # A script in local/ may define a method and then start the run: it must not be run again.
        running = _file(methods()[name]) if name in methods() else None
        for folder, files in self._names.items():
            wanted = {name} if name in methods() else {name, None}
            paths = [path for path, names in files.items() if names & wanted and path.resolve() != running]
            if folder in self._foreign:
                _require_own(folder, paths, name)
            kinds = [kind for path in paths for kind in _methods_in(folder, path) if kind.name == name]
            if len(kinds) > 1:
                places = " and ".join(f"{kind.__name__} in {_file(kind)}" for kind in kinds)
                raise AsrkitError(f"{places} are both named {name}; rename one")
            if kinds:
                return Found(kinds[0], folder, _sources(folder, kinds[0]))
        return None


def _require_own(folder: Path, paths: Sequence[Path], method: str) -> None:
    for path in paths:
        if not trust.were_run(_with_imports(folder, path)):
            raise trust.ForeignCode(
                f"The method {method} is Python code in {path}, which came with the experiment and has not been run. "
                "If you trust it, add --trust-code (trust_code=True in Python); or choose another --system."
            )


def _file(kind: type) -> Path | None:
    name = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return Path(name).resolve() if name else None


def _parsed(path: Path) -> ast.Module:
    return _parsed_text(path, path.read_bytes())


@functools.lru_cache(256)
def _parsed_text(path: Path, text: bytes) -> ast.Module:
    try:
        return ast.parse(text, path)
    except SyntaxError as error:
        raise AsrkitError(f"{path}, line {error.lineno}, is not valid Python: {error.msg}") from error
    except ValueError as error:
        raise AsrkitError(f"{path} is not valid Python: {error}") from error


def _named_classes(tree: ast.Module) -> dict[ast.ClassDef, str | None]:
    """The subclasses that set `name`, with its value; None where that takes running the file."""
    named: dict[ast.ClassDef, str | None] = {}
    for node in ast.walk(tree):
        if not isinstance(node, ast.ClassDef) or not node.bases:
            continue
        for line in node.body:
            if not isinstance(line, ast.Assign | ast.AnnAssign) or line.value is None:
                continue
            target = line.targets[0] if isinstance(line, ast.Assign) else line.target
            if ast.unparse(target) == "name":
                named[node] = str(line.value.value) if isinstance(line.value, ast.Constant) else None
    return named


def _methods_in(folder: Path, path: Path) -> list[type[Method]]:
    module = local_modules.load(folder, path)
    classes = dict.fromkeys(kind for _, kind in inspect.getmembers(module, inspect.isclass))
    own = [kind for kind in classes if kind.__module__ == module.__name__ and "name" in vars(kind)]
    return [kind for kind in own if issubclass(kind, Method)]


def _sources(folder: Path, kind: type[Method]) -> tuple[tuple[str, str], ...]:
    """Paths are relative, so that moving the project rebuilds nothing."""
    home = Path(inspect.getfile(kind))
    files = _with_imports(folder, home)
    texts = {path: path.read_bytes() for path in files}
    if not any(home in _imported(folder, path) for path in files):
        texts[home] = _without_other_methods(home, kind)
    digests = {path.relative_to(folder).as_posix(): hashlib.sha256(text).hexdigest() for path, text in texts.items()}
    return tuple((f"local/{name}", digest[:32]) for name, digest in digests.items())


def _with_imports(folder: Path, first: Path) -> list[Path]:
    files = [first]
    for path in files:  # which grows as imports are found
        files += sorted(set(_imported(folder, path)) - set(files))
    return files


def _imported(folder: Path, path: Path) -> Iterator[Path]:
    """The local files that a file imports anywhere in its text, with their packages' `__init__.py`."""
    here = list(path.relative_to(folder).parent.parts)
    modules = [here]
    for node in ast.walk(_parsed(path)):
        if isinstance(node, ast.Import):
            modules += [local_modules.inside(folder, alias.name) or [] for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = local_modules.inside(folder, node.module or "")
            if node.level:
                base = here[: len(here) + 1 - node.level] + (node.module.split(".") if node.module else [])
            if base is not None:
                modules += [[*base, alias.name] for alias in node.names]
    for parts in modules:
        for depth in range(len(parts) + 1):
            file = local_modules.file_of(folder, parts[:depth])
            if file and file.is_file() and file != path:
                yield file


def _without_other_methods(path: Path, kind: type[Method]) -> bytes:
    """A file's text without blank lines, and without the other methods that nothing in it refers to."""
    lines = path.read_bytes().splitlines()
    module = vars(sys.modules[kind.__module__])
    for node in reversed(_parsed(path).body):  # backwards, so a subclass goes before its base is judged
        if not isinstance(node, ast.ClassDef) or node.decorator_list:
            continue
        other = module.get(node.name)
        if inspect.isclass(other) and issubclass(other, Method) and other is not kind:
            rest = lines[: node.lineno - 1] + lines[node.end_lineno :]
            if not re.search(rb"\b%b\b" % node.name.encode(), b"\n".join(rest)):
                lines = rest
    return b"\n".join(line for line in lines if line.strip())
