"""Reading recipes: YAML with includes and overrides, remembering where each key came from.

Every scalar stays text until a setting gives it a type, so `1e-3` can be a number and `no` a word.
"""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Null
from asrkit.corpus.text import read_text
from asrkit.recipe.groups import Groups, KeyPath
from asrkit.recipe.project import project_root

DEEPEST = 20
MOST_VALUES = 100_000  # aliases can make a small file expand without bound


@dataclass
class Document:
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[KeyPath, str] = field(default_factory=dict)
    _count: int = 0
    _groups: Groups = field(default_factory=Groups)

    def origin(self, path: KeyPath) -> str:
        """The file and line of the key, or of the nearest key above it."""
        return next((self.origins[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.origins), "recipe")

    def include(self, path: Path, including: tuple[Path, ...] = ()) -> None:
        """Lay the file over what is there, after the files that it includes."""
        if path.resolve() in map(Path.resolve, including):
            chain = " -> ".join(map(str, [*including, path]))
            raise AsrkitError(f"These files include each other in a cycle: {chain}. Remove one `include`.")
        origins: dict[KeyPath, str] = {}
        values = self._parse(read_text(path), str(path), (), origins) or {}
        if not isinstance(values, dict):
            raise AsrkitError(f"{path} should hold `key: value` settings; see docs/reference/recipes.md.")
        names = values.pop("include", None) or []
        for name in map(str, names if isinstance(names, list) else [names]):
            places = [path.parent / name, path.parent.parent / name, Path(name), project_root() / name]
            found = next((place for place in places if place.is_file()), None)
            if found is None:
                raise AsrkitError(f"{path} includes {name}, which does not exist; check the path.")
            self.include(found, (*including, path))
        self._lay_over(values, origins)

    def override(self, assignment: str) -> None:
        """Apply `key.path=value`."""
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise AsrkitError(f"--set {assignment}: write it as key.path=value.")
        path = tuple(key.strip().split("."))
        origins = {path: "--set"}
        value = self._parse(text, "--set", path, origins)
        for key in reversed(path):
            value = {key: value}
        self._lay_over(value, origins)

    def changed(self, values: Mapping[KeyPath, Any], origin: str) -> "Document":
        """A copy with other values, as they stand in a file, under some keys."""
        document = copy.deepcopy(self)
        for path, value in values.items():
            for key in reversed(path):
                value = {key: value}
            document._lay_over(value, {path: origin})
        return document

    def _lay_over(self, values: dict[str, Any], origins: dict[KeyPath, str]) -> None:
        """What stands under `systems` wins over what a group of the same file says."""
        groups, systems = values.pop("groups", None) or {}, values.get("systems")
        if not isinstance(groups, dict):
            place = origins.get(("groups",), "--set")
            raise AsrkitError(f"{place}: groups should hold named blocks; see docs/reference/recipes.md.")
        _merge(self.values, copy.deepcopy(values))
        for name, block in groups.items():
            self._add_group(name, block, origins)
        if groups and isinstance(systems, dict):
            _merge(self.values, {"systems": systems})
        self.origins.update(origins)

    def _add_group(self, name: str, block: Any, origins: dict[KeyPath, str]) -> None:
        if not isinstance(self.values.get("systems"), dict):
            self.values["systems"] = {}
        systems, place = self.values["systems"], origins.get(("groups", name), "--set")
        for system, values, written_at in self._groups.changes(name, block, systems, place):
            _merge(systems, {system: values})
            if written_at[-2:] == ("systems", system):
                self.origins["systems", system] = origins.get(written_at, place)
            for path, origin in origins.items():
                inner = path[len(written_at) :]
                if inner and path[: len(written_at)] == written_at:
                    self.origins["systems", system, *inner] = origin

    def _parse(self, text: str, source: str, path: KeyPath, origins: dict[KeyPath, str]) -> Any:
        try:
            node = yaml.compose(text.replace("\u00a0", " "), yaml.SafeLoader)
        except yaml.YAMLError as error:
            problem = " ".join(str(error).replace('in "<unicode string>",', "at").split())
            raise AsrkitError(f"{source} is not valid YAML: {problem}. Indent with spaces, and check it.") from error
        except RecursionError as error:
            raise AsrkitError(f"{source} nests deeper than the limit of {DEEPEST} levels.") from error
        return Null() if node is None else self._convert(node, source, path, origins)

    def _convert(self, node: yaml.Node, source: str, path: KeyPath, origins: dict[KeyPath, str]) -> Any:
        self._count += 1
        if len(path) > DEEPEST or self._count > MOST_VALUES:
            raise AsrkitError(f"{source} passes the limit of {DEEPEST} levels or {MOST_VALUES} values; simplify it.")
        if isinstance(node, yaml.ScalarNode):
            return Null(node.value) if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, source, (*path, str(at)), origins) for at, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, place = str(key_node.value), f"{source}, line {key_node.start_mark.line + 1}"
            if key in own:
                raise AsrkitError(f"{place}: {'.'.join((*path, key))} is a duplicate key; remove one of them.")
            origins[(*path, key)] = source if source == "--set" else place
            own[key] = self._convert(value_node, source, (*path, key), origins)
        bases = own.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise AsrkitError(f"{origins[(*path, '<<')]}: `<<` merges a block of settings, such as *name.")
            own = {**base, **own}
        return own


def _merge(base: dict[str, Any], new: dict[str, Any]) -> None:
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            _merge(base[key], value)
        else:
            base[key] = value
