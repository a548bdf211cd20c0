"""What a cell of the study's tables can hold. Each measure gives the text for a system on a set, or else nothing."""

import csv
import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import load_json
from asrkit.corpus.columns import EDGES
from asrkit.language.lexicon.entries import UNKNOWN
from asrkit.pipeline.experiment import Experiment
from asrkit.report.rate.attributes import THE_THREE
from asrkit.report.scored import Row
from asrkit.report.tables import p_text

KALDI = "baselines.json"
LEVEL = 0.05


class Finished:
    """The folder of an experiment with its report, or of `kaldi_baselines.py`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.results: dict[str, Any] = {}
        if (path / KALDI).is_file():
            self.name, rows = "kaldi", _kaldi_rows(path / KALDI)
        else:
            stem = self.exp.recipe.path.stem
            self.name = "small_atco2" if stem == "atco2" else stem.removeprefix("study_")
            self.results = load_json(path / "results.json", "results")
            rows = self.results["results"]
        self.rows = {(row["system"], row["set"]): row for row in rows}

    @functools.cached_property
    def exp(self) -> Experiment:
        return Experiment.open(self.path)

    def by_rate(self, key: str, system: str) -> Any:
        return self.results["by_rate"][key].get(system, {})

    def periods(self, system: str, name: str) -> tuple[Array, Array]:
        """For each utterance, the frame period that its reference's rate implies, and the one that was chosen."""
        rates, training_rate = self._mora_rates(name), np.mean(list(self._mora_rates("train").values()))
        chosen = self.exp.dataset(name, f"decode/{system}/{name}").items(EDGES)
        pairs = [
            (self.exp.settings.features.shift_ms * training_rate / rates[each.id], 1000 * np.diff(edges[1:-1]).mean())
            for each, edges in chosen
            if rates.get(each.id) and len(edges) > 3
        ]
        return tuple(np.array(pairs).T)

    def _mora_rates(self, name: str) -> dict[str, float]:
        with (self.path / "rate" / name / "utterances.csv").open() as file:
            return {row["id"]: float(row["morae_per_s"]) for row in csv.DictReader(file)}


def _kaldi_rows(path: Path) -> list[Row]:
    systems = json.loads(path.read_text()).items()
    return [
        {**own, "system": system, "set": name, "wer": own[name]} for system, own in systems for name in ("dev", "test")
    ]


Measure = Callable[[Finished, str, str], str]


def _of_row(text: Callable[[Row], str], needs: str = "wer") -> Measure:
    def measure(finished: Finished, system: str, name: str) -> str:
        row = finished.rows.get((system, name), {})
        return text(row) if needs in row else ""

    return measure


def _with_interval(values: Sequence[float], style: str, unit: str = "") -> str:
    value, low, high = values
    return f"{value:{style}}{unit} ({low:{style}} to {high:{style}})"


def _relative_change(row: Row) -> str:
    """In percent of the control's errors. It is in bold if it was planned and is significant."""
    values = [100 * points / row["compared_wers"][1] for points in (row["change"], *row["interval"])]
    text = _with_interval(values, "+.1f", "%")
    return f"**{text}**" if row["primary"] and row["compares"] == "methods" and row["p_holm"] < LEVEL else text


def _share(level: str) -> Measure:
    def measure(finished: Finished, system: str, _: str) -> str:
        found = finished.by_rate("share_owed_to_rate", system)
        return _with_interval(found[level], ".1f") if level in found else ""

    return measure


def _quintile(at: int) -> Measure:
    def measure(finished: Finished, system: str, _: str) -> str:
        found = finished.results["by_rate"]["quintiles"][at]["wer"]
        return f"{found[system][0]:.1f}" if system in found else ""

    return measure


def _prediction(attributes: str) -> Measure:
    def measure(finished: Finished, system: str, _: str) -> str:
        found = finished.by_rate("word_attributes", system)
        if not found:
            return ""
        if attributes == THE_THREE:
            return f"{found['accuracy'][attributes]:.1f}"
        return _with_interval(found["change"][attributes], "+.1f")

    return measure


def _of_set(count: Callable[[Sequence[Any]], float], style: str) -> Measure:
    """In cross-validation, test is the pooled set, and the others are the mean over the folds."""

    def measure(finished: Finished, _: str, name: str) -> str:
        parts = [finished.exp] if name == "test" else finished.exp.parts
        return format(np.mean([count(part.utterances(name)) for part in parts]), style)

    return measure


def _unknown_words(finished: Finished, _: str, name: str) -> str:
    """The percentage of the words that the first pass cannot recognise."""
    is_unknown = []
    for part in finished.exp.parts:
        lexicon = part.lexicon()
        known = set(map(lexicon.find, part.ngrams("lm/main").words)) - {None}
        spoken = (word for each in part.utterances(name) for word in each.words if word != UNKNOWN)
        is_unknown += [lexicon.find(word) not in known for word in spoken]
    return f"{100 * np.mean(is_unknown):.1f}"


def _correlation(finished: Finished, system: str, name: str) -> str:
    return f"{np.corrcoef(finished.periods(system, name))[0, 1]:.2f}"


MEASURES: dict[str, Measure] = {
    "wer": _of_row(lambda row: f"{row['wer']:.2f}"),
    "accuracy": _of_row(lambda row: f"{100 - row['wer']:.2f}"),
    "change": _of_row(_relative_change, "change"),
    "points": _of_row(lambda row: _with_interval([row["change"], *row["interval"]], "+.2f"), "change"),
    "compared": _of_row(lambda row: "{:.2f}, {:.2f}".format(*row["compared_wers"]), "change"),
    "holm": _of_row(lambda row: p_text(row["p_holm"]), "change"),
    "size": _of_row(lambda row: f"{row['parameters'] / 1000:,.0f}"),
    "states": _of_row(lambda row: f"{row['states']:,}"),
    "gaussians": _of_row(lambda row: f"{row['gaussians']:,}"),
    "correlation": _correlation,
    **{f"share_{level}": _share(level) for level in ("utterance", "neighbours", "word")},
    **{f"quintile{at + 1}": _quintile(at) for at in range(5)},
    "three_attributes": _prediction(THE_THREE),
    "all_attributes": _prediction("all"),
    **{f"without_{name}": _prediction(f"without {name}") for name in ("rate", "length", "frequency")},
    "speakers": _of_set(lambda own: len({each.speaker for each in own}), ",.0f"),
    "hours": _of_set(lambda own: sum(each.duration_s for each in own) / 3600, ".2f"),
    "words": _of_set(lambda own: sum(len(each.words) for each in own), ",.0f"),
    "unknown": _unknown_words,
}
