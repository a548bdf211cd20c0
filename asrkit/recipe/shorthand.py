"""Keys that stand for more than they say, written out before the systems are built."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from asrkit.base import ready_models
from asrkit.recipe.yaml_files import KeyPath

Blocks = dict[str, Any]
Refuse = Callable[[KeyPath, str], NoReturn]


def with_copied_settings(blocks: Mapping[str, Any], refuse: Refuse) -> Blocks:
    """Each system that is the `same_as` another gets that one's settings, under its own."""

    def written_out(name: str, pending: tuple[str, ...]) -> Any:
        block = blocks[name]
        other = block.get("same_as") if isinstance(block, dict) else None
        if not other or type(other) is not str:  # unset, or refused with the system's other keys
            return block
        if not isinstance(blocks.get(other), dict) or other in pending:
            refuse(("systems", name, "same_as"), f"{other} is no other system of the recipe; name one")
        return {**written_out(other, (*pending, other)), **block, "same_as": None}

    return {name: written_out(name, (name,)) for name in blocks}


def with_imported_models(blocks: Mapping[str, Any], refuse: Refuse) -> Blocks:
    """A model from elsewhere that a system comes `from` becomes a system of its own, which is not evaluated."""
    extended = dict(blocks)
    for name, block in blocks.items():
        origin = block.get("from") if isinstance(block, dict) else None
        if not isinstance(origin, str) or origin in blocks or not (":" in origin or origin in ready_models.NAMES):
            continue
        folder, _, system = origin.rpartition(":")
        home = Path(folder).expanduser() if folder else ready_models.FOLDER / system
        file = home / "model.npz" if (home / "model.npz").is_file() else home / "models" / system / "model.npz"
        if not file.is_file():
            refuse(("systems", name, "from"), f"there is no {file}. Check the path, and train that system first")
        imported = {"method": "imported", "file": str(file.absolute()), "origin": origin, "evaluate": False}
        own_name = re.sub(r"\W", "_", Path(folder).absolute().name) + f"-{system}" if folder else system
        while extended.setdefault(own_name, imported) != imported:
            own_name += "_"
        extended[name] = {**block, "from": own_name}
    return extended
