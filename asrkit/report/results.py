"""The rows of `results.json`: each system on each set, compared with its control."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from asrkit.report.comparisons import Comparisons, whole_set
from asrkit.report.scored import Counts, Row
from asrkit.scoring.errors import Errors
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.significance import holm


def rate_quintiles(rates: Mapping[str, float], words: Mapping[str, int]) -> list[list[str]]:
    """Utterance ids from slow to fast, in five groups of about equally many words."""
    keys = sorted(rates, key=lambda key: (rates[key], key))
    sizes = np.array([words[key] for key in keys])
    groups = (5 * (np.cumsum(sizes) - sizes / 2) // max(sizes.sum(), 1)).clip(0, 4)
    return [[key for key, group in zip(keys, groups) if group == quintile] for quintile in range(5)]


def error_rate(counts: Counts, keys: Sequence[str]) -> float:
    return Errors.total(ScoreRow(*counts[key]).word_errors for key in keys if key in counts).rate


def rows_of(comparisons: Comparisons, primary: Sequence[str] = ()) -> list[Row]:
    rows: list[Row] = []
    for system in comparisons.systems.values():
        own = {name: {"system": system.name, "set": name, **_totals(counts)} for name, counts in system.sets.items()}
        for name in sorted(own, key=whole_set):  # a set's parts follow it, while its draws are at hand
            own[name] |= {**system.facts, "hyp": f"score/{system.name}/{name}.hyp.txt"}
            if system.sets[name] and comparisons.pairs(system, whole_set(name)):
                own[name] |= {"control": system.control, "primary": system.name in primary}
                own[name] |= comparisons.row(system, name)
        rows += own.values()
    _add_holm(rows, has_primary=bool(primary))
    return rows


def _add_holm(rows: Sequence[Row], *, has_primary: bool) -> None:
    """Correct within each set. Oracles are not candidates, so they do not add to the others' correction."""
    families = defaultdict(list)
    for row in (row for row in rows if "p_value" in row):
        if row["primary"] or not has_primary:
            families[row["set"], row["oracle"]].append(row)
        else:
            row["p_holm"] = row["p_value"]  # exploratory, and so in no family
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
