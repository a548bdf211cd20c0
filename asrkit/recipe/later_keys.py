"""Settings that are newer than an experiment.

A new key's default keeps the behaviour from before it existed. An older experiment therefore leaves
the key out of its fingerprints for as long as it has that value.
"""

from collections.abc import Mapping
from typing import Any

from asrkit.base.key_paths import flattened
from asrkit.methods.base import methods
from asrkit.recipe.settings import RecipeSettings


def later_keys(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that a stored recipe lacks, with their defaults. A method's go under `methods.NAME`."""
    known = dict(flattened(stored))
    later = {key: value for key, value in flattened(RecipeSettings()) if key not in known}
    for system in stored["systems"].values():
        kind = methods().get(system["method"])
        if kind is None:
            continue
        defaults = kind.model_construct().model_dump(mode="json", exclude=set(system))
        later.update(flattened(defaults, f"methods.{kind.name}"))
    return later
