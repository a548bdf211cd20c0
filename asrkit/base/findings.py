"""Warnings about a user's files, gathered so that one cause is one message with a count."""

import logging
from dataclasses import dataclass, field

_SHOWN = 5


@dataclass
class Findings:
    cases: dict[str, list[str]] = field(default_factory=dict)
    """For each cause, where it was met."""

    def add(self, cause: str, case: str) -> None:
        """`cause` is a sentence with its remedy, the same every time; `case` names the file, line or word."""
        self.cases.setdefault(cause, []).append(case)

    def update(self, other: "Findings") -> None:
        for cause, cases in other.cases.items():
            self.cases.setdefault(cause, []).extend(cases)

    def messages(self) -> list[str]:
        messages = []
        for cause, cases in self.cases.items():
            distinct = list(dict.fromkeys(cases))
            count = "1 case" if len(distinct) == 1 else f"{len(distinct)} cases"
            more = "; ..." if len(distinct) > _SHOWN else ""
            messages.append(f"{cause} ({count}: {'; '.join(distinct[:_SHOWN])}{more})")
        return messages

    def log(self, logger: logging.Logger, level: int = logging.WARNING) -> None:
        for message in self.messages():
            logger.log(level, "%s", message)
