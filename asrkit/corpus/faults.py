"""Faults, gathered so that one cause is one message with a count."""

import re
from collections.abc import Iterable, Mapping

_SHOWN = 5


def by_cause(faults: Iterable[str]) -> list[str]:
    """The first fault of each cause, with how many there are."""
    groups: dict[str, list[str]] = {}
    for fault in dict.fromkeys(faults):
        groups.setdefault(_cause(fault), []).append(fault)
    return [own[0] + (f" ({len(own)} cases like this)" if len(own) > 1 else "") for own in groups.values()]


def skipped_by_cause(reasons: Mapping[str, str]) -> list[str]:
    """The first id of each cause with its reason, then the count and the next few ids."""
    groups: dict[str, list[str]] = {}
    for key, reason in sorted(reasons.items()):
        groups.setdefault(_cause(reason), []).append(key)
    messages = []
    for first, *others in groups.values():
        named = "; ".join(others[:_SHOWN] + ["..."] * (len(others) > _SHOWN))
        count = f" ({len(others) + 1} cases like this, the others being {named})" if others else ""
        messages.append(f"{first}: {reasons[first]}{count}")
    return messages


def _cause(message: str) -> str:
    """A message starts with its place and ends with its cause or remedy, so its last words tell its kind."""
    words = [word for word in message.split() if not re.search(r"[\d/\\]", word)]
    return " ".join(words[-5:])
