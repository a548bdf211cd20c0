"""What a recipe owes to `--set`. An experiment notes it, so that cleaning does not take it for something removed."""

from asrkit.recipe.recipe import Recipe
from asrkit.recipe.yaml_files import KeyPath


def systems_from_set(recipe: Recipe) -> list[str]:
    """The systems that no file defines. Repeats count if `--set` has asked for them."""
    are_repeats_set = any(path[0] in ("repeats", "primary") for path in _keys_from_set(recipe))
    names = []
    for name, system in recipe.systems.items():
        is_in_a_file = recipe.document.origins.get(("systems", name), "--set") != "--set"
        if not is_in_a_file and (are_repeats_set or not recipe.repeated(system)):
            names.append(name)
    return names


def sweeps_from_set(recipe: Recipe) -> list[str]:
    keys = _keys_from_set(recipe)
    return [name for name in recipe.settings.sweeps if any(path[:2] == ("sweeps", name) for path in keys)]


def _keys_from_set(recipe: Recipe) -> list[KeyPath]:
    return [path for path, origin in recipe.document.origins.items() if origin == "--set"]
