"""An import hook. It makes a module for each name that has no file any more, and completes the living ones."""

import functools
import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from asrkit._compat.members import PATCHES, with_old_arguments
from asrkit._compat.names import ARGUMENTS, HOMES, RENAMED


def forward(old_name: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that have left it."""
    old = old_name.removeprefix("asrkit.")
    renamed = RENAMED.get(old, {})

    def homes() -> list[ModuleType]:
        return [importlib.import_module(f"asrkit.{home}") for home in HOMES.get(old, [])]

    def find(name: str) -> Any:
        if name in renamed:
            home, _, new_name = renamed[name].rpartition(".")
            return getattr(importlib.import_module(f"asrkit.{home}"), new_name)
        if name == "__all__" and old in HOMES:
            return [*renamed, *(each for home in homes() for each in vars(home) if not each.startswith("_"))]
        for module in [] if name.startswith("__") else homes():
            if name in vars(module):
                return vars(module)[name]
        raise AttributeError(f"module {old_name!r} has no attribute {name!r}")

    @functools.cache
    def look_up(name: str) -> Any:
        arguments = ARGUMENTS.get(f"{old}.{name}")
        return with_old_arguments(find(name), arguments) if arguments else find(name)

    return look_up


class _Loader(importlib.abc.Loader):
    """It runs a module's own file, if there is one, and then adds what earlier releases had there."""

    def __init__(self, own: importlib.abc.Loader | None) -> None:
        self._own = own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._own, name)  # such as `get_source`, for tracebacks

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.removeprefix("asrkit.")
        if self._own:
            self._own.exec_module(module)
        if name in HOMES or name in RENAMED:
            vars(module)["__getattr__"] = forward(module.__name__)
        if name in PATCHES:
            PATCHES[name](module)


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != "asrkit" or not (inner in HOMES or inner in RENAMED or inner in PATCHES):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # the second is a folder with only stale bytecode in it
            return ModuleSpec(name, _Loader(None), is_package=any(each.startswith(f"{inner}.") for each in HOMES))
        spec.loader = _Loader(spec.loader)
        return spec


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
        PATCHES[""](sys.modules["asrkit"])
