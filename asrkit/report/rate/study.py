"""The answers about speaking rate, for a recipe and for `asrkit analyse` alike."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asrkit.base.tables import Table
from asrkit.report.comparisons import Comparisons, interval_text, natural_set
from asrkit.report.page import Section
from asrkit.report.plot import Plot
from asrkit.report.rate.attributes import Prediction, predictions
from asrkit.report.rate.share import LEVELS, RateRegression, Sentence
from asrkit.report.scored import Row, Scored
from asrkit.report.tables import marked, p_text
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.significance import Estimate, holm

MOST_CURVES = 10  # the colours that a figure has
_OUTER = ("slowest", "fastest")
_LEVEL_HEADINGS = ("the utterance's rate", "and the neighbouring words'", "and the word's own")
_SHARE = (
    "The share of errors in excess of those expected at the median rate, from a logistic regression of each word's "
    "error. It has terms for the speaker, the lengths of the word and the utterance, the word's frequency and unknown "
    "words. A word's own rate may overstate the share, because its alignment depends on the model too."
)
_ATTRIBUTES = (
    "Decision trees predict from a word's attributes whether it is recognised, for speakers that they were not fitted "
    "to. Right and wrong words weigh the same, so guessing scores 50%. An attribute matters if the score falls "
    "without it."
)
_GAIN = (
    "Each change is the system's error rate minus its control's. The last two columns of the second table are "
    "differences between such changes: one whose interval excludes zero says that the gain depends on rate."
)


@dataclass(frozen=True, eq=False)
class RateStudy:
    comparisons: Comparisons
    systems: Sequence[Scored]
    """Those to show. Each has the set `name`."""
    name: str
    unit: str
    """What a rate counts each second."""
    rates: Mapping[str, float]
    quintiles: Sequence[Sequence[str]]
    """The ids in each, from slow to fast. A few long utterances may leave fewer than five."""
    sentences: Mapping[str, Sentence] = field(default_factory=dict)
    hypotheses: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    """The tokens that each system heard, for those whose words are to be regressed."""

    def sections(self, source: str) -> list[Section]:
        """`source` says where the rates come from."""
        tables, plots = self.tables, self.plots

        def among(found: Mapping[str, Any], *names: str) -> list[Any]:
            return [found[name] for name in names if name in found]

        text = f"{source} Each quintile has about a fifth of the words. Intervals are 95%."
        curves = among(plots, "errors_by_rate", "errors_by_tempo")
        return [
            Section("Errors and speaking rate", text, among(tables, "errors_by_rate", "excess_errors"), plots=curves),
            Section("How much of the error is owed to rate", _SHARE, among(tables, "share_owed_to_rate")),
            Section("Which attributes of a word predict an error", _ATTRIBUTES, among(tables, "word_attributes")),
            Section("Whether a gain depends on rate", _GAIN, among(tables, "outer_quintiles", "gain_by_rate")),
        ]

    @functools.cached_property
    def tables(self) -> dict[str, Table]:
        """By the name of their files."""
        found = {
            "errors_by_rate": self._by_quintile(),
            "excess_errors": self._excess_table(),
            "share_owed_to_rate": self._share_table(),
            "word_attributes": self._attribute_table(),
            "outer_quintiles": self._outer_table(),
            "gain_by_rate": self._gain_table(),
        }
        return {name: table for name, table in found.items() if table.rows}

    @functools.cached_property
    def plots(self) -> dict[str, Plot]:
        from asrkit.report.figures import curves

        shown, plots = self.systems[:MOST_CURVES], {}
        y_label = f"{shown[0].facts['unit'].capitalize()} error rate (%)"
        series = {_marked(each): (self._mean_rates, self._error_rates[each.name]) for each in shown}
        figure = curves(series, f"Speaking rate ({self.unit}/s)", y_label)
        plots["errors_by_rate"] = Plot.of("Error rate against speaking rate, with 95% intervals", figure)
        by_tempo = {_marked(each): own for each in shown if len((own := self._by_tempo(each))[0]) > 1}
        if by_tempo:
            figure = curves(by_tempo, "Tempo of the time-stretched copy (1 is the original)", y_label)
            plots["errors_by_tempo"] = Plot.of("Error rate against tempo, with 95% intervals", figure)
        return plots

    def to_json(self) -> dict[str, Any]:
        """Each estimate is its value and the two ends of its interval."""

        def plain(found: Mapping[str, Estimate]) -> dict[str, list[float]]:
            return {key: [round(value, 2) for value in each[:3]] for key, each in found.items()}

        quintiles = [
            {"rate": round(rate, 3), "utterances": len(keys), "words": self._words(keys)}
            | {"wer": plain({name: own[at] for name, own in self._error_rates.items()})}
            for at, (rate, keys) in enumerate(zip(self._mean_rates, self.quintiles))
        ]
        return {
            "set": self.name,
            "rate_unit": f"{self.unit}_per_s",
            "quintiles": quintiles,
            "excess": {name: plain(own) for name, own in self._excess.items()},
            "share_owed_to_rate": {name: plain(own) for name, own in self._shares.items()},
            "word_attributes": {
                name: {
                    "accuracy": {key: round(each.accuracy, 2) for key, each in own.items()},
                    "change": plain({key: each.change for key, each in own.items()}),
                }
                for name, own in self._predictions.items()
            },
            "gain_by_rate": {name: plain(own) for name, own in self._gains[1].items()},
        }

    @functools.cached_property
    def _mean_rates(self) -> list[float]:
        return [float(np.mean([self.rates[key] for key in keys])) for keys in self.quintiles]

    def _words(self, keys: Sequence[str]) -> int:
        counts = self.systems[0].sets[self.name]
        return sum(ScoreRow(*counts[key]).words for key in keys if key in counts)

    def _parts(self, system: Scored) -> dict[str, list[str]]:
        """The outer quintiles and the rest; nothing if the system has no utterance in one of them."""
        middle = [key for keys in self.quintiles[1:-1] for key in keys]
        parts = {"slowest": self.quintiles[0], "middle": middle, "fastest": self.quintiles[-1]}
        own = {part: [key for key in keys if key in system.sets[self.name]] for part, keys in parts.items()}
        return own if all(own.values()) else {}

    @functools.cached_property
    def _error_rates(self) -> dict[str, list[Estimate]]:
        rate = self.comparisons.error_rate
        return {each.name: [rate(each, self.name, keys).estimate() for keys in self.quintiles] for each in self.systems}

    def _by_quintile(self) -> Table:
        rows = [
            [f"{self.unit} a second", *(f"{rate:.1f}" for rate in self._mean_rates)],
            ["utterances", *(str(len(keys)) for keys in self.quintiles)],
            [f"{self.systems[0].facts['unit']}s", *(str(self._words(keys)) for keys in self.quintiles)],
        ]
        for system in self.systems:
            rates = (each._replace(low=max(each.low, 0)) for each in self._error_rates[system.name])
            rows.append([_marked(system), *(interval_text(each, ".1f") for each in rates)])
        numbers = [str(number) for number in range(1, len(self.quintiles) + 1)]
        return Table(f"Error rate by quintile of speaking rate, on {self._speech} (%)", ["quintile", *numbers], rows)

    @property
    def _speech(self) -> str:
        return "all utterances" if self.name == "all" else self.name

    @functools.cached_property
    def _excess(self) -> dict[str, dict[str, Estimate]]:
        excess = {}
        for system in self.systems:
            if parts := self._parts(system):
                rates = {part: self.comparisons.error_rate(system, self.name, keys) for part, keys in parts.items()}
                excess[system.name] = {part: (rates[part] - rates["middle"]).estimate() for part in _OUTER}
        return excess

    def _excess_table(self) -> Table:
        rows = []
        for system in (each for each in self.systems if each.name in self._excess):
            found = self._excess[system.name].values()
            rows.append(
                [
                    _marked(system),
                    *(cell for each in found for cell in (interval_text(each, "+.1f"), p_text(each.p_value))),
                ]
            )
        title = "The outer quintiles against the middle three, in points"
        return Table(title, ["system", "slowest", "p", "fastest", "p"], rows)

    @functools.cached_property
    def _shares(self) -> dict[str, dict[str, Estimate]]:
        regression = RateRegression(self.sentences, self.comparisons.resampling(self.name).blocks)
        shares = {name: regression.shares(heard) for name, heard in self.hypotheses.items()}
        return {name: own for name, own in shares.items() if own}

    def _share_table(self) -> Table:
        shown = [each for each in self.systems if each.name in self._shares]
        rows = [
            [_marked(each), *(interval_text(own, ".1f") for own in self._shares[each.name].values())] for each in shown
        ]
        headings = _LEVEL_HEADINGS[: max(map(len, self._shares.values()), default=len(LEVELS))]
        return Table("The share of errors that is owed to rate (%)", ["system", *headings], rows)

    @functools.cached_property
    def _predictions(self) -> dict[str, dict[str, Prediction]]:
        """For the first system alone, since the systems of a study err on much the same words."""
        blocks = self.comparisons.resampling(self.name).blocks
        first = list(self.hypotheses.items())[:1]
        found = {name: predictions(self.sentences, heard, blocks) for name, heard in first}
        return {name: own for name, own in found.items() if own}

    def _attribute_table(self) -> Table:
        rows = [
            [name, attributes, f"{each.accuracy:.1f}", interval_text(each.change, "+.1f")]
            for name, own in self._predictions.items()
            for attributes, each in own.items()
        ]
        heading = ["system", "attributes", "predicted rightly", "change from length, rate and frequency"]
        return Table("How well a word's attributes predict whether it is recognised (%)", heading, rows)

    @functools.cached_property
    def _gains(self) -> tuple[list[Row], dict[str, dict[str, Estimate]]]:
        """The tests on the outer quintiles; and by system, its changes and their differences."""
        rows, gains = [], {}
        for system in self.systems:
            if not (self.comparisons.pairs(system, self.name) and (parts := self._parts(system))):
                continue
            for part in _OUTER:
                rows.append({"system": system, "part": part, **self.comparisons.row(system, self.name, parts[part])})
            changes = {part: self.comparisons.change(system, self.name, keys) for part, keys in parts.items()}
            outer = self.comparisons.change(system, self.name, parts["slowest"] + parts["fastest"])
            changes["fastest_minus_slowest"] = changes["fastest"] - changes["slowest"]
            changes["outer_minus_middle"] = outer - changes["middle"]
            gains[system.name] = {part: change.estimate() for part, change in changes.items()}
        return rows, gains

    def _outer_table(self) -> Table:
        rows, lines = self._gains[0], []
        for row, corrected in zip(rows, holm([row["p_value"] for row in rows])):
            low, high = row["interval"]
            figures = [f"{row['change']:+.2f}", f"{low:+.2f} to {high:+.2f}", p_text(row["p_value"]), p_text(corrected)]
            lines.append(
                [_marked(row["system"]), row["system"].control, row["part"], *figures, str(len(row["changes"]))]
            )
        heading = ["system", "control", "quintile", "change", "95% interval", "p", "Holm p", "repeats"]
        return Table("The outer quintiles against their controls, in points", heading, lines)

    def _gain_table(self) -> Table:
        shown = (each for each in self.systems if each.name in self._gains[1])
        rows = [[_marked(each), *map(interval_text, self._gains[1][each.name].values())] for each in shown]
        heading = ["system", "slowest", "middle three", "fastest", "fastest minus slowest", "outer minus middle"]
        return Table("The change against the control by quintile, in points", heading, rows)

    def _by_tempo(self, system: Scored) -> tuple[list[float], list[Estimate]]:
        copies = (name for name in system.sets if natural_set(name) == self.name and "_tempo" in name)
        sets = dict(sorted({1.0: self.name, **{float(name.rpartition("_tempo")[2]): name for name in copies}}.items()))
        rate = self.comparisons.error_rate
        return list(sets), [rate(system, name, list(system.sets[name])).estimate() for name in sets.values()]


def _marked(system: Scored) -> str:
    return marked({**system.facts, "system": system.name})
