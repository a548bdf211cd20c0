"""The rows of `results.json`: each system on each set, compared with its control."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrkit.scoring.errors import Errors
from asrkit.scoring.significance import compare, holm

Row = dict[str, Any]
Counts = Mapping[str, Sequence[int]]
"""For each utterance: words, substitutions, deletions, insertions, phones, phone errors, N-best errors."""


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
    return Errors.total(Errors(*counts[key][:4]) for key in keys if key in counts).rate


def result_rows(systems: Sequence[Scored]) -> list[Row]:
    by_name, rows = {system.name: system for system in systems}, []
    for system in systems:
        for name, counts in system.sets.items():
            row = {"system": system.name, "set": name, **_totals(counts), **system.facts}
            row["hyp"] = f"score/{system.name}/{name}.hyp.txt"
            control = by_name[system.control].sets.get(name, {}) if system.control in by_name else {}
            if counts and {k: v[0] for k, v in control.items()} == {k: v[0] for k, v in counts.items()}:
                own, other = (np.array([table[key] for key in sorted(counts)]) for table in (counts, control))
                found = compare(own[:, 1:4].sum(axis=1), other[:, 1:4].sum(axis=1), own[:, 0])
                interval = [round(found.low, 2), round(found.high, 2)]
                row |= {"control": system.control, "change": round(found.change, 2), "interval": interval}
                row |= {"p_value": found.p_value, "better": found.better, "worse": found.worse}
            rows.append(row)
    families = defaultdict(list)  # oracles are not candidates, so they do not add to the others' correction
    for row in (row for row in rows if "p_value" in row):
        families[row["set"], row["oracle"]].append(row)
    for family in families.values():
        for row, adjusted in zip(family, holm([row["p_value"] for row in family])):
            row["p_holm"] = adjusted
    return rows


def _totals(counts: Counts) -> Row:
    *word_counts, phones, phone_errors, fewest = np.array([[0] * 7, *counts.values()]).sum(axis=0).tolist()
    errors = Errors(*word_counts)
    return {
        "wer": round(errors.rate, 2),
        "errors": errors.errors,
        **errors._asdict(),
        "per": round(100 * phone_errors / max(phones, 1), 2),
        "phone_errors": phone_errors,
        "phones": phones,
        "nbest_oracle_wer": round(100 * fewest / max(errors.words, 1), 2),
    }
