"""The rows of `results.json`: each system on each set, compared with its control."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrkit.scoring.errors import Errors
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.significance import compare, holm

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


def fifths(rates: Mapping[str, float], words: Mapping[str, int]) -> list[list[str]]:
    """Utterance ids from slow to fast, in five groups of about equally many words."""
    keys = sorted(rates, key=lambda key: (rates[key], key))
    sizes = np.array([words[key] for key in keys])
    groups = (5 * (np.cumsum(sizes) - sizes / 2) // max(sizes.sum(), 1)).clip(0, 4)
    return [[key for key, group in zip(keys, groups) if group == fifth] for fifth in range(5)]


def error_rate(counts: Counts, keys: Sequence[str]) -> float:
    return Errors.total(ScoreRow(*counts[key]).word_errors for key in keys if key in counts).rate


def result_rows(systems: Sequence[Scored]) -> list[Row]:
    by_name, rows = {system.name: system for system in systems}, []
    for system in systems:
        control_sets = by_name[system.control].sets if system.control in by_name else {}
        for name, counts in system.sets.items():
            row = {"system": system.name, "set": name, **_totals(counts), **system.facts}
            row["hyp"] = f"score/{system.name}/{name}.hyp.txt"
            control = control_sets.get(name, {})
            if counts and _words(counts) == _words(control):  # else they were not asked the same thing
                row |= {"control": system.control, **_comparison(counts, control)}
            rows.append(row)
    _add_holm(rows)
    return rows


def _words(counts: Counts) -> dict[str, int]:
    return {key: ScoreRow(*row).words for key, row in counts.items()}


def _comparison(counts: Counts, control: Counts) -> Row:
    own = [ScoreRow(*counts[key]) for key in sorted(counts)]
    other = [ScoreRow(*control[key]) for key in sorted(counts)]
    found = compare(
        np.array([row.errors for row in own]),
        np.array([row.errors for row in other]),
        np.array([row.words for row in own]),
    )
    return {
        "change": round(found.change, 2),
        "interval": [round(found.low, 2), round(found.high, 2)],
        "p_value": found.p_value,
        "better": found.better,
        "worse": found.worse,
    }


def _add_holm(rows: Sequence[Row]) -> None:
    """Correct within each set. Oracles are not candidates, so they do not add to the others' correction."""
    families = defaultdict(list)
    for row in rows:
        if "p_value" in row:
            families[row["set"], row["oracle"]].append(row)
    for family in families.values():
        for row, adjusted in zip(family, holm([row["p_value"] for row in family])):
            row["p_holm"] = adjusted


def _totals(counts: Counts) -> Row:
    table = np.array(list(counts.values()), int).reshape(-1, len(ScoreRow._fields))
    total = ScoreRow(*table.sum(axis=0).tolist())
    errors = total.word_errors
    return {
        "wer": round(errors.rate, 2),
        "errors": errors.errors,
        **errors._asdict(),
        "per": round(100 * total.phone_errors / max(total.phones, 1), 2),
        "phone_errors": total.phone_errors,
        "phones": total.phones,
        "nbest_oracle_wer": round(100 * total.nbest_errors / max(total.words, 1), 2),
    }
