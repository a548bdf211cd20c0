"""Sweeps: one system over a list or a grid of values. Each point of the grid is the recipe with those values."""

import contextlib
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Null
from asrkit.recipe.recipe import Recipe
from asrkit.recipe.settings import RecipeSettings
from asrkit.recipe.yaml_files import KeyPath

MOST_POINTS = 200
_FIXED = ("cluster", "export", "groups", "primary", "repeats", "sweeps", "tables")


class Point(NamedTuple):
    name: str
    """Of its folder."""
    values: dict[str, Any]
    """By the sweep's keys, with numbers as numbers."""
    recipe: Recipe


def points_of(recipe: Recipe, sweep_name: str) -> Iterator[Point]:
    """Every value is checked as a setting is."""
    sweep, document = recipe.settings.sweeps[sweep_name], recipe.document
    origin = document.origin(("sweeps", sweep_name, "over"))
    grid = list(itertools.islice(itertools.product(*sweep.over.values()), MOST_POINTS + 1))
    names = [",".join(map(_as_name, values)) for values in grid]
    if fault := _fault(recipe, sweep_name, names):
        raise AsrkitError(f"{origin}: sweeps.{sweep_name}: {fault}.")
    paths = [_key_path(key, sweep.system) for key in sweep.over]
    alone: dict[KeyPath, Any] = {("sweeps", name): Null() for name in recipe.settings.sweeps} | {("repeats",): "1"}
    for name, values in zip(names, grid):
        varied = Recipe(recipe.path, document.changed(alone | dict(zip(paths, values)), origin))
        yield Point(name, dict(zip(sweep.over, map(_typed, values))), varied)


def _fault(recipe: Recipe, sweep_name: str, point_names: list[str]) -> str:
    sweep = recipe.settings.sweeps[sweep_name]
    if not re.fullmatch(r"\w[\w-]*", sweep_name):
        return "a sweep's name is made of letters, digits, _ and -"
    if sweep.system not in recipe.systems:
        return f"there is no system {sweep.system}; choose from {', '.join(recipe.systems)}"
    if fixed := [key for key in sweep.over if key.partition(".")[0] in _FIXED]:
        return f"{fixed[0]} is no setting of a system, and cannot be swept"
    if not 0 < len(point_names) <= MOST_POINTS:
        return f"give each key some values, and at most {MOST_POINTS} points in all"
    if len({name.casefold() for name in point_names}) < len(point_names):
        return "two of its values are the same, or differ only in marks; remove one"
    return ""


def _key_path(key: str, system: str) -> KeyPath:
    path = tuple(key.split("."))
    is_in_recipe = path[0] in RecipeSettings.model_fields and (len(path) > 1 or path[0] == "seed")
    return path if is_in_recipe else ("systems", system, *path)


def _as_name(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(_as_name, value)) or "none"
    return "null" if isinstance(value, Null) else re.sub(r"[^\w.+-]|^\.", "_", str(value))[-100:] or "_"


def _typed(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_typed, value))
    if isinstance(value, Null):
        return None
    with contextlib.suppress(ValueError, TypeError):
        return json.loads(value)
    return value
