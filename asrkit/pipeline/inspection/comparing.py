"""`compare`: how two experiments differ in their settings, and whether their systems differ in errors."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError, Place
from asrkit.base.findings import Findings
from asrkit.base.key_paths import flattened
from asrkit.base.storage import load_json
from asrkit.base.tables import Table
from asrkit.corpus.text import fold, read_transcripts
from asrkit.pipeline.experiment import Experiment, read_record
from asrkit.pipeline.stages.reporting.report import GROUPS, scored_system
from asrkit.pipeline.stages.reporting.scoring import FILE, GRID
from asrkit.recipe.repeats import repeat_name
from asrkit.report import tables
from asrkit.report.comparisons import Comparisons
from asrkit.report.results import rows_of
from asrkit.report.scored import Row, Scored

logger = logging.getLogger(__name__)
_SIDES = ("A", "B")
_KEPT = (
    "set",
    "unit",
    "words",
    "change",
    "interval",
    "p_value",
    "p_holm",
    "resampled",
    "compares",
    "changes",
    "oracle",
)


@dataclass(frozen=True)
class Comparison:
    folders: tuple[Path, Path]
    settings: dict[str, tuple[Any, Any]]
    """Each key that differs, with its value in A and in B."""
    rows: list[Row]
    """For each pair of systems and each set: B's tested against A's."""

    def tables(self) -> list[Table]:
        differences = [[key, *map(_shown, values)] for key, values in self.settings.items()]
        lines = []
        for row in self.rows:
            names = row["b"] if row["a"] == row["b"] else f"{row['a']} : {row['b']}"
            low, high = row["interval"]
            test = [
                f"{row['change']:+.2f}",
                f"{low:+.2f} to {high:+.2f}",
                *map(tables.p_text, (row["p_value"], row["p_holm"])),
            ]
            rates = [f"{row[key]:.2f}" for key in ("wer_a", "wer_b")]
            lines.append([names + " (oracle)" * row["oracle"], row["set"], *rates, *test, row["compares"]])
        heading = ["system", "set", *_SIDES, "change", "95% interval", "p", "Holm p", "compares"]
        return [
            Table(
                f"Settings that differ between A, {self.folders[0]}, and B, {self.folders[1]}",
                ["key", *_SIDES],
                differences,
            ),
            Table("Error rates (%), and the change from A to B in points", heading, lines),
        ]

    def to_json(self) -> dict[str, Any]:
        settings = [{"key": key, "a": a, "b": b} for key, (a, b) in self.settings.items()]
        return {"a": str(self.folders[0]), "b": str(self.folders[1]), "settings": settings, "results": self.rows}


def compare(a: Place, b: Place, *, systems: Sequence[str] = (), trust_code: bool = False) -> Comparison:
    """Compare two experiments. By default, each system that both have scored is tested against its namesake.

    An entry of `systems` is a name, or `IN_A:IN_B` for systems with different names.
    """
    first, second = (Experiment.open(Path(each), trust_code=trust_code) for each in (a, b))
    pairs = [(name.partition(":")[0], name.rpartition(":")[2]) for name in systems] or _namesakes(first, second)
    findings = Findings()
    rows = _tested(first, second, list(dict.fromkeys(pairs)), findings)
    if not rows:
        cause = "No systems can be tested; name two that were scored on the same speech, as --system A:B."
        findings.add(cause, f"{a} and {b}")
    findings.log(logger)
    return Comparison((Path(a), Path(b)), _differences(first, second), rows)


def _differences(first: Experiment, second: Experiment) -> dict[str, tuple[Any, Any]]:
    """A system that only one has is one line. Where the shards were worked makes no difference to results."""
    sides = [_settings(first), _settings(second)]
    names = [set(each.recipe.names) for each in (first, second)]
    found = {}
    for key in {**sides[0], **sides[1]}:
        block, name, *_ = [*key.split("."), ""]
        if block == "systems" and name not in names[0] & names[1]:
            found[f"systems.{name}"] = tuple("defined" if name in own else None for own in names)
        elif block != "cluster" and sides[0].get(key) != sides[1].get(key):
            found[key] = sides[0].get(key), sides[1].get(key)
    return found  # type: ignore[return-value]


def _settings(exp: Experiment) -> dict[str, Any]:
    """With the keys that are newer than the experiment, at the values that keep its behaviour."""
    stored = read_record(exp.path)["settings"]
    settings = {key: value for key, value in exp.later_keys.items() if not key.startswith("methods.")}
    for name, system in stored["systems"].items():
        prefix = f"methods.{system['method']}."
        later = {key.removeprefix(prefix): value for key, value in exp.later_keys.items() if key.startswith(prefix)}
        settings |= {f"systems.{name}.{key}": value for key, value in later.items()}
    return settings | dict(flattened(stored))


def _namesakes(first: Experiment, second: Experiment) -> list[tuple[str, str]]:
    common = [name for name in first.recipe.names if _is_scored(first, name) and _is_scored(second, name)]
    usable = [name for name in common if first.recipe.available(name) and second.recipe.available(name)]
    return [(name, name) for name in usable if not first.recipe.repeated(first.recipe.select([name])[0])]


def _is_scored(exp: Experiment, name: str) -> bool:
    return name in exp.recipe.names and (exp.path / "score" / name / FILE).is_file()


def _tested(first: Experiment, second: Experiment, pairs: Sequence[tuple[str, str]], findings: Findings) -> list[Row]:
    scored: list[Scored] = []
    for number, names in enumerate(pairs):
        trainings = [names]
        while all(map(_is_scored, (first, second), later := [repeat_name(name, len(trainings) + 1) for name in names])):
            trainings.append((later[0], later[1]))
        labels = [[f"{side}{number}+{repeat}" for side in _SIDES] for repeat in range(len(trainings))]
        for own_names, (control, label) in zip(trainings, labels):
            in_a, in_b = _on_the_same_speech(first, second, own_names, findings)
            repeats = [each for _, each in labels[1:]] if own_names == names else []
            facts = in_b.facts | {
                "pair": own_names == names and names,
                "oracle": in_a.facts["oracle"] or in_b.facts["oracle"],
            }
            scored.append(replace(in_a, name=control, control=None, repeats=[], control_repeats=[]))
            scored.append(replace(in_b, name=label, control=control, repeats=repeats, control_repeats=[], facts=facts))

    def speakers(name: str) -> dict[str, str]:
        groups = load_json(first.path / GROUPS, "scores")["groups"] if (first.path / GROUPS).is_file() else {}
        return {each.id: groups.get(each.id, each.speaker) for each in first.utterances(name)}

    primary = [each.name for each in scored if each.facts.get("pair")]
    rows = rows_of(Comparisons(scored, speakers, dev_is_in_test=bool(first.folds or second.folds)), primary)
    rates = {(row["system"], row["set"]): row["wer"] for row in rows}
    return [
        {"a": row["pair"][0], "b": row["pair"][1], "wer_a": rates[row["control"], row["set"]], "wer_b": row["wer"]}
        | {key: row[key] for key in _KEPT}
        for row in rows
        if row.get("primary")
    ]


def _on_the_same_speech(
    first: Experiment, second: Experiment, names: tuple[str, str], findings: Findings
) -> tuple[Scored, Scored]:
    """Two systems' counts for the utterances that both were scored on, against the same reference."""
    sides = list(zip((first, second), names))
    for exp, name in sides:
        if not _is_scored(exp, name):
            raise AsrkitError(f"{exp.path} has no scores of {name}; run it with --system {name}, or name another.")
    in_a, in_b = (scored_system(exp, exp.recipe.select([name])[0]) for exp, name in sides)
    common = {}
    for set_name in (each for each in in_a.sets if each in in_b.sets and in_a.facts["unit"] == in_b.facts["unit"]):
        texts = [_references(exp, name, set_name) for exp, name in sides]
        same = [key for key, words in texts[0].items() if texts[1].get(key) == words]
        keys = [key for key in same if in_a.sets[set_name][key][0] == in_b.sets[set_name][key][0]]
        if len(keys) < max(map(len, texts)):
            cause = "The experiments differ in their utterances or references, so only those that agree are compared."
            findings.add(cause, f"{len(keys)} of {max(map(len, texts))} in {set_name}")
        if keys:
            common[set_name] = keys
    # Weights can be chosen again only from both systems' errors on all the same utterances.
    is_whole = "dev" in common and all(
        len(own.sets[name]) == len(keys) for own in (in_a, in_b) for name, keys in common.items()
    )
    has_grids = all((exp.path / "score" / name / GRID).is_file() for exp, name in sides)
    return _restricted(in_a, common, is_whole and has_grids), _restricted(in_b, common, is_whole and has_grids)


def _restricted(system: Scored, keys: Mapping[str, Sequence[str]], keeps_grid: bool) -> Scored:
    sets = {name: {key: system.sets[name][key] for key in own} for name, own in keys.items()}
    return replace(system, sets=sets, grid=system.grid if keeps_grid else None)


def _references(exp: Experiment, system: str, set_name: str) -> dict[str, list[str]]:
    texts = read_transcripts(exp.path / "score" / system / f"{set_name}.ref.txt")
    return {key: list(map(fold, words)) for key, words in texts.items()}


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
