"""One system's counts, as a report reads them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from asrkit.scoring.cross_validation import ErrorGrid

Row = dict[str, Any]
Counts = Mapping[str, Sequence[int]]
"""For each utterance, the fields of a `ScoreRow`."""


@dataclass(frozen=True)
class Scored:
    """One system's counts, and what its rows say about it."""

    name: str
    control: str | None
    facts: Row
    sets: Mapping[str, Counts]
    repeats: Sequence[str] = ()
    """The names of the same system trained with other seeds; its own name again if the seed does not affect it."""
    control_repeats: Sequence[str] = ()
    """Its control in each of those repeats, where that is not the repeat's own `control`."""
    is_seeded: bool = False
    """Whether another seed would have trained another model."""
    grid: Callable[[], ErrorGrid] | None = None
    """Loads its errors under all the weights that were tried. None for a system that has no weights."""
