"""The rows of `results.json`: each system on each set, compared with its control."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asrkit.scoring.errors import Errors
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.significance import compare, holm, resampled_unit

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
    """The names of the same system trained with other seeds."""


def fifths(rates: Mapping[str, float], words: Mapping[str, int]) -> list[list[str]]:
    """Utterance ids from slow to fast, in five groups of about equally many words."""
    keys = sorted(rates, key=lambda key: (rates[key], key))
    sizes = np.array([words[key] for key in keys])
    groups = (5 * (np.cumsum(sizes) - sizes / 2) // max(sizes.sum(), 1)).clip(0, 4)
    return [[key for key, group in zip(keys, groups) if group == fifth] for fifth in range(5)]


def error_rate(counts: Counts, keys: Sequence[str]) -> float:
    return Errors.total(ScoreRow(*counts[key]).word_errors for key in keys if key in counts).rate


def result_rows(
    systems: Sequence[Scored], speakers: Mapping[str, str] | None = None, primary: Sequence[str] = ()
) -> list[Row]:
    """`speakers` gives each utterance's. With no `primary` systems, all comparisons count as planned."""
    by_name, rows = {system.name: system for system in systems}, []
    for system in systems:
        for name, counts in system.sets.items():
            row = {"system": system.name, "set": name, **_totals(counts), **system.facts}
            row["hyp"] = f"score/{system.name}/{name}.hyp.txt"
            pairs = _pairs(system, name, by_name)
            if pairs:
                row |= {"control": system.control, "primary": system.name in primary}
                row |= _comparison(pairs, speakers or {})
            rows.append(row)
    _add_holm(rows, has_primary=bool(primary))
    return rows


def _pairs(system: Scored, name: str, systems: Mapping[str, Scored]) -> list[tuple[Counts, Counts]]:
    """The system's counts on a set with its control's, for each repeat in which both were asked the same."""
    pairs = []
    for repeat in (system, *(systems[each] for each in system.repeats if each in systems)):
        counts = repeat.sets.get(name, {})
        control = systems[repeat.control].sets.get(name, {}) if repeat.control and repeat.control in systems else {}
        if counts and _words(counts) == _words(control) == _words(system.sets[name]):
            pairs.append((counts, control))
        elif repeat is system:
            return []
    return pairs


def _words(counts: Counts) -> dict[str, int]:
    return {key: ScoreRow(*row).words for key, row in counts.items()}


def _comparison(pairs: Sequence[tuple[Counts, Counts]], speakers: Mapping[str, str]) -> Row:
    words = dict(sorted(_words(pairs[0][0]).items()))
    errors = np.array([[[ScoreRow(*counts[key]).errors for key in words] for counts in pair] for pair in pairs])
    own, control = errors[:, 0], errors[:, 1]
    names = [speakers[key] for key in words] if words.keys() <= speakers.keys() else []
    found = compare(own, control, np.array(list(words.values())), speakers=names)
    changes = 100 * (own - control).sum(axis=1) / max(sum(words.values()), 1)
    return {
        "change": round(found.change, 2),
        "changes": changes.round(2).tolist(),
        "interval": [round(found.low, 2), round(found.high, 2)],
        "resampled": resampled_unit(names),
        "p_value": found.p_value,
        "better": found.better,
        "worse": found.worse,
    }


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
