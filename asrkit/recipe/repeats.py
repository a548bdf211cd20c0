"""Repeats: a comparison trained again from the start with other seeds, to show how much of it is luck.

Like a group, they are written out into systems of their own: `tri+2` is the second `tri`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from asrkit.recipe.system import System

_LINKS = ("from", "first_pass", "control")


def repeat_name(name: str, repeat: int) -> str:
    return name if repeat == 1 else f"{name}+{repeat}"


def repeated_blocks(
    compared: Iterable[str], systems: Mapping[str, System], blocks: Mapping[str, dict[str, Any]], repeat: int, seed: int
) -> dict[str, dict[str, Any]]:
    """The blocks of one repeat of the `compared` systems, and of all that they are made from."""
    compared = list(compared)
    needed, pending = set(), list(compared)
    while pending:
        system = systems[pending.pop()]
        if system.name not in needed:
            needed.add(system.name)
            pending += [each.name for each in (system.parent, system.first_pass) if each]
            pending += system.method.uses()

    copies = {}
    for name in (name for name in blocks if name in needed):
        system, block = systems[name], dict(blocks[name])
        for key, value in blocks[name].items():
            block[key] = _renamed(value, needed if key in _LINKS else set(system.method.uses()), repeat)
        if name not in compared or system.settings.control not in compared:
            block["control"] = None
        own_seed = seed if system.settings.seed is None else system.settings.seed
        block |= {"method": system.settings.method, "seed": own_seed + repeat - 1}
        copies[repeat_name(name, repeat)] = {**block, "evaluate": name in compared, "tempo": False}
    return copies


def _renamed(value: Any, names: set[str], repeat: int) -> Any:
    if isinstance(value, list):
        return [_renamed(each, names, repeat) for each in value]
    return repeat_name(value, repeat) if isinstance(value, str) and value in names else value
