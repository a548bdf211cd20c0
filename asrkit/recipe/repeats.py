"""Repeats: a comparison trained again from the start with other seeds, to show how much of it is luck.

Only what the seed affects is made again. A model from elsewhere, and all that follows from it without a random
choice, is shared by the repeats, as are the data, the features, the language model and the rate labels.

Like a group, they are written out into systems of their own: `tri+2` is the second `tri`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from asrkit.recipe.system import System

_LINKS = ("from", "first_pass", "control")


def repeat_name(name: str, repeat: int) -> str:
    return name if repeat == 1 else f"{name}+{repeat}"


def _made_from(system: System, systems: Mapping[str, System]) -> list[System]:
    return [*filter(None, (system.parent, system.first_pass)), *(systems[name] for name in system.method.uses())]


def is_seeded(system: System, systems: Mapping[str, System]) -> bool:
    """Whether another seed would give the system other results."""
    return system.method.uses_seed() or any(is_seeded(each, systems) for each in _made_from(system, systems))


def repeated_blocks(
    compared: Iterable[str],
    systems: Mapping[str, System],
    blocks: Mapping[str, dict[str, Any]],
    repeat: int,
    seed: int,
    stretched: Mapping[str, list[str]] | None = None,
) -> dict[str, dict[str, Any]]:
    """The blocks of one repeat of the `compared` systems, and of all that they are made from.

    `stretched` names, for some of them, the sets whose time-stretched copies they are to recognise.
    """
    compared = list(compared)
    needed, pending = set(), list(compared)
    while pending:
        system = systems[pending.pop()]
        if system.name not in needed and is_seeded(system, systems):
            needed.add(system.name)
            pending += [each.name for each in _made_from(system, systems)]

    copies = {}
    for name in (name for name in blocks if name in needed):
        system, block = systems[name], dict(blocks[name])
        for key, value in blocks[name].items():
            block[key] = _renamed(value, needed if key in _LINKS else needed & set(system.method.uses()), repeat)
        if name not in compared or system.settings.control not in compared:
            block["control"] = None
        own_seed = seed if system.settings.seed is None else system.settings.seed
        block |= {"method": system.settings.method, "seed": own_seed + repeat - 1}
        copies[repeat_name(name, repeat)] = {
            **block,
            "evaluate": name in compared,
            "tempo": (stretched or {}).get(name, False),
        }
    return copies


def judged_on_copies(pairs: Iterable[tuple[System, System]], has_test: bool) -> dict[str, list[str]]:
    """Repeats need only the copies of the set on which a verdict is given, and only if both sides have them."""
    stretched: dict[str, list[str]] = {}
    for pair in pairs:
        judged_on = "test" if has_test and all(each.settings.test for each in pair) else "dev"
        if all(each.settings.tempo is True or judged_on in (each.settings.tempo or ()) for each in pair):
            for each in pair:
                stretched[each.name] = sorted({*stretched.get(each.name, []), judged_on})
    return stretched


def _renamed(value: Any, names: set[str], repeat: int) -> Any:
    if isinstance(value, list):
        return [_renamed(each, names, repeat) for each in value]
    return repeat_name(value, repeat) if isinstance(value, str) and value in names else value
