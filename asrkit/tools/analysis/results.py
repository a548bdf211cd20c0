"""What an analysis finds: its rows, its tables and what they come to."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from asrkit.base.notes import Notes
from asrkit.base.tables import Table
from asrkit.report import tables
from asrkit.report.comparisons import ALL, Comparisons
from asrkit.report.conclusions import verdict
from asrkit.report.rate.quintiles import errors_by_quintile
from asrkit.report.rate.share import Sentence
from asrkit.report.rate.study import RateStudy
from asrkit.report.rate.words import WordOutcomes, by_rate_class
from asrkit.report.results import error_rate, rate_quintiles, rows_of
from asrkit.report.scored import Row, Scored
from asrkit.scoring.rows import ScoreRow
from asrkit.tools.analysis.rates import Rates

SETS = {ALL: "all utterances", "slow": "the slowest quintile", "fast": "the fastest quintile"}
_ONLY_IN_EXPERIMENTS = ("per", "phone_errors", "phones", "nbest_oracle_wer", "oracle", "primary", "changes")
_ONLY_WITH_TUNING = ("compared_wers", "change_at_dev_weights", "compares")


def speech_of(name: str) -> str:
    """What a set holds."""
    return SETS.get(name) or f"copies time-stretched to tempo {name.rpartition('_tempo')[2]}"


@dataclass(frozen=True, eq=False)
class Analysis:
    systems: Sequence[Scored]
    """Each with its counts for every utterance, as the set `all`, and perhaps for time-stretched copies."""
    speakers: Mapping[str, str]
    """By utterance."""
    rates: Rates
    word_outcomes: Mapping[str, WordOutcomes]
    """By system; empty without an alignment."""
    settings: Mapping[str, Any]
    warnings: Sequence[str]
    sentences: Mapping[str, Sentence] = field(default_factory=dict)
    hypotheses: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    """By system and utterance: the tokens that were scored."""

    @functools.cached_property
    def words(self) -> dict[str, int]:
        """Of each utterance's reference."""
        return {key: ScoreRow(*counts).words for key, counts in self.systems[0].sets[ALL].items()}

    @functools.cached_property
    def groups(self) -> list[list[str]]:
        """The ids in each quintile, from slow to fast."""
        return [keys for keys in rate_quintiles(self.rates.utterances, self.words) if keys]

    @functools.cached_property
    def rows(self) -> list[Row]:
        """For each system: on all utterances, and on the slowest and the fastest quintile."""
        paths = {each.name: each.facts["hyp"] for each in self.systems}
        return [row | {"hyp": paths[row["system"]]} for row in rows_of(self._comparisons)]

    @functools.cached_property
    def study(self) -> RateStudy:
        rates = self.rates.unit, self.rates.utterances, self.groups
        return RateStudy(self._comparisons, self.systems, ALL, *rates, self.sentences, self.hypotheses)

    @functools.cached_property
    def _comparisons(self) -> Comparisons:
        keys = {ALL: list(self.words), "slow": self.groups[0], "fast": self.groups[-1]}
        extended = []
        for each in self.systems:
            sets = {name: {key: each.sets[ALL][key] for key in own} for name, own in keys.items()}
            extended.append(replace(each, sets={**each.sets, **sets}))
        return Comparisons(extended, lambda name: self.speakers)

    def tables(self) -> dict[str, Table]:
        """By the name of their files."""
        found = {"errors": self._errors()}
        found["errors_by_fifth"] = self.by_quintile().tables()[0]
        if self.word_outcomes:
            found["errors_by_word_rate"] = by_rate_class(self.word_outcomes, SETS[ALL])
        if self._copies:
            found["errors_at_tempos"] = self._errors_at_tempos()
        if len(self.systems) > 1:
            found["paired_tests"] = self._paired_tests()
        return found | self.study.tables

    def by_quintile(self) -> Notes:
        scored = [replace(each, sets={"the words": each.sets[ALL]}) for each in self.systems]
        return errors_by_quintile(scored, "the words", self.rates.utterances, self.groups, self.rates.unit)

    def summary(self) -> list[str]:
        """What the results come to, in a few sentences."""
        unit, speakers = self.rows[0]["unit"], len(set(self.speakers.values()))
        lines = [f"Utterances: {len(self.words):,}; speakers: {speakers:,}; {unit}s: {self.rows[0]['words']:,}."]
        for each in self.systems:
            rates = {row["set"]: row["wer"] for row in self.rows if row["system"] == each.name}
            lines.append(
                f"{each.name} has {rates[ALL]:.2f}% {unit} error: {rates['slow']:.2f}% on the slowest quintile and "
                f"{rates['fast']:.2f}% on the fastest."
            )
        tested = [row for row in self.rows if row["set"] in (ALL, *self._copies) and "control" in row]
        return lines + [verdict(row, self.rows, speech_of(row["set"])) for row in tested]

    def to_json(self) -> dict[str, Any]:
        parts = [
            {
                "rate": round(float(np.mean([self.rates.utterances[key] for key in keys])), 3),
                "utterances": len(keys),
                "words": sum(self.words[key] for key in keys),
                "wer": {each.name: round(error_rate(each.sets[ALL], keys), 2) for each in self.systems},
            }
            for keys in self.groups
        ]
        left_out = _ONLY_IN_EXPERIMENTS + _ONLY_WITH_TUNING
        return {
            "settings": dict(self.settings),
            "utterances": len(self.words),
            "rate_unit": f"{self.rates.unit}_per_s",
            "results": [{key: row[key] for key in row if key not in left_out} for row in self.rows],
            "fifths": parts,
            "by_rate": self.study.to_json(),
            "tables": list(self.tables().values()),
            "warnings": list(self.warnings),
        }

    def _errors(self) -> Table:
        lines = []
        for each in self.systems:
            own = {row["set"]: row for row in self.rows if row["system"] == each.name}
            lines.append([each.name, *(f"{own[name]['wer']:.2f}" for name in SETS), *tables.error_kinds(own[ALL])])
        heading = ["system", *SETS, "sub", "del", "ins"]
        return Table(f"{tables.RATE_NAMES[self.rows[0]['unit']]} (%)", heading, lines)

    @property
    def _copies(self) -> list[str]:
        """The time-stretched sets."""
        return list(dict.fromkeys(name for each in self.systems for name in each.sets if name != ALL))

    def _errors_at_tempos(self) -> Table:
        sets = dict(sorted({1.0: ALL, **{float(name.rpartition("_tempo")[2]): name for name in self._copies}}.items()))
        rates = {(row["system"], row["set"]): f"{row['wer']:.2f}" for row in self.rows}
        lines = [[each.name, *(rates.get((each.name, name), "") for name in sets.values())] for each in self.systems]
        title = (
            f"{tables.RATE_NAMES[self.rows[0]['unit']]} (%) by the tempo of a time-stretched copy; 1 is the original"
        )
        return Table(title, ["system", *(f"{tempo:g}" for tempo in sets)], lines)

    def _paired_tests(self) -> Table:
        tested = [
            row for name in (*SETS, *self._copies) for row in self.rows if row["set"] == name and "control" in row
        ]
        lines = [[row["set"], *tables.compared(row), tables.p_text(row["p_holm"])] for row in tested]
        return Table("Against the control, in points", ["utterances", *tables.COMPARED, "Holm p"], lines)
