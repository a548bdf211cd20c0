"""Groups: settings that several systems share.

A group is shorthand. It is written out into its systems as its file is read, so that later files and
`--set` can change one system or the whole group, and nothing past the reading knows of groups.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from asrkit.base.errors import AsrkitError

KeyPath = tuple[str, ...]


class Change(NamedTuple):
    """Settings to lay over a system."""

    system: str
    values: Any
    written_at: KeyPath


@dataclass
class Groups:
    members: dict[str, list[str]] = field(default_factory=dict)

    def changes(self, name: str, block: Any, systems: dict[str, Any], place: str) -> Iterator[Change]:
        """What a group's block does to `systems`. What a member says itself comes last, and so wins."""
        if not isinstance(block, dict):
            raise AsrkitError(f"{place}: groups.{name} should be a block of settings, with the key `systems`.")
        shared = {key: value for key, value in block.items() if key != "systems"}
        listed = block.get("systems", [] if name in self.members else None)
        if not isinstance(listed, list | dict):
            known = f" The groups so far: {', '.join(self.members)}." if self.members else ""
            raise AsrkitError(f"{place}: groups.{name} needs `systems`: a list of names, or new systems.{known}")

        defined = listed if isinstance(listed, dict) else {}
        self.members[name] = list(dict.fromkeys([*self.members.get(name, []), *map(str, listed)]))
        for system in self.members[name]:
            if system not in systems and system not in defined:
                raise AsrkitError(f"{place}: groups.{name} lists {system}, but no system has that name; check it.")
            is_removed = system not in defined and not isinstance(systems[system], dict)
            if not is_removed:
                yield Change(system, copy.deepcopy(shared), ("groups", name))
            if system in defined:
                yield Change(system, defined[system], ("groups", name, "systems", system))
