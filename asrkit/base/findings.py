"""Warnings and faults in a user's files, gathered so that one cause is one message with a count."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from asrkit.base.errors import Fault

_SHOWN = 5


class _Example(NamedTuple):
    message: str
    has_ids: bool
    """Whether its cause's cases are short enough to list."""


@dataclass
class Findings:
    cases: dict[str, list[str]] = field(default_factory=dict)
    """For each cause, where it was met."""
    _examples: dict[str, _Example] = field(default_factory=dict)
    """For a cause that is only a name, the first fault that had it."""

    @staticmethod
    def of_faults(faults: Iterable[str]) -> "Findings":
        findings = Findings()
        for fault in faults:
            findings.add_fault(fault)
        return findings

    @staticmethod
    def of_skipped(faults: Mapping[str, str]) -> "Findings":
        """From the fault of each utterance that is left out, by its id."""
        findings = Findings()
        for key, fault in sorted(faults.items()):
            findings.add_fault(fault, key)
        return findings

    def add(self, cause: str, case: str) -> None:
        """`cause` is a sentence with its remedy, the same every time; `case` names the file, line or word."""
        self.cases.setdefault(cause, []).append(case)

    def add_fault(self, fault: str, key: str = "") -> None:
        """A `Fault` joins the others of its cause. Plain text joins only the same text."""
        cause = fault.cause if isinstance(fault, Fault) else fault
        self._examples.setdefault(cause, _Example(f"{key}: {fault}" if key else str(fault), bool(key)))
        self.add(cause, key or fault)

    def update(self, other: "Findings") -> None:
        self._examples = other._examples | self._examples
        for cause, cases in other.cases.items():
            self.cases.setdefault(cause, []).extend(cases)

    def messages(self) -> list[str]:
        return [self._message(cause, list(dict.fromkeys(cases))) for cause, cases in self.cases.items()]

    def log(self, logger: logging.Logger, level: int = logging.WARNING) -> None:
        for message in self.messages():
            logger.log(level, "%s", message)

    def _message(self, cause: str, cases: Sequence[str]) -> str:
        count, example = "1 case" if len(cases) == 1 else f"{len(cases)} cases", self._examples.get(cause)
        if example is None:
            return f"{cause} ({count}: {_first_few(cases)})"
        if len(cases) == 1:
            return example.message
        others = f", the others being {_first_few(cases[1:])}" if example.has_ids else ""
        return f"{example.message} ({count} like this{others})"


def _first_few(cases: Sequence[str]) -> str:
    return "; ".join(cases[:_SHOWN]) + ("; ..." if len(cases) > _SHOWN else "")
