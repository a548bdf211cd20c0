"""Tables of results."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from asrkit.base.settings import Settings
from asrkit.base.tables import Table
from asrkit.report.results import Row

_RATES = {"word": "WER", "phone": "phone error", "character": "CER"}


class TableSettings(Settings):
    rows: dict[str, tuple[str, ...]] = Field(min_length=1)
    """Each row's label, with a system for each column. `-` leaves a cell empty; `system:slow` takes a subset."""
    columns: tuple[str, ...] = ()
    """A heading for each column."""
    measure: Literal["error", "accuracy"] = "error"
    """Accuracy is 100 minus the error rate."""
    show: tuple[Literal["parameters", "p_value"], ...] = ()
    """What stands in brackets after each figure."""

    def named_systems(self) -> set[str]:
        return {cell.partition(":")[0] for cells in self.rows.values() for cell in cells} - {"-"}


def main_set(rows: Sequence[Row]) -> str:
    return "test" if any(row["set"] == "test" for row in rows) else "dev"


def final_rows(rows: Sequence[Row], name: str) -> list[Row]:
    """The rows of the systems that are judged on this set: test, or dev for those kept off test."""
    tested = {row["system"] for row in rows if row["set"] == "test"}
    return [row for row in rows if row["set"] == name and (name == "test" or row["system"] not in tested)]


def p_text(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def overview(rows: Sequence[Row]) -> list[Table]:
    """Error rates on every set, with oracles and other units apart; then the tests against controls."""
    tables = []
    for unit, oracle in sorted({(row["unit"], row["oracle"]) for row in rows}, key=lambda k: (k[0] == "phone", k)):
        own = [row for row in rows if (row["unit"], row["oracle"]) == (unit, oracle)]
        sets = list(dict.fromkeys(row["set"] for row in own))
        rates = {(row["system"], row["set"]): f"{row['wer']:.2f}" for row in own}
        lines = [
            [row["system"], *(rates.get((row["system"], name), "") for name in sets), f"{row['parameters']:,}"]
            for row in own
            if row["set"] == "dev"
        ]
        title = f"{_RATES[unit][0].upper()}{_RATES[unit][1:]} (%)" + ", oracle: informed by the reference" * oracle
        tables.append(Table(title, ["system", *sets, "parameters"], lines))
    return tables + [table for name in ("test", "dev") if (table := _against_controls(rows, name)).rows]


def _against_controls(rows: Sequence[Row], name: str) -> Table:
    compared = [
        [
            row["system"] + " (oracle)" * row["oracle"], row["control"], f"{row['change']:+.2f}",
            "{:+.2f} to {:+.2f}".format(*row["interval"]), p_text(row["p_value"]), p_text(row["p_holm"]),
        ]
        for row in sorted(final_rows(rows, name), key=lambda row: row["oracle"])
        if "control" in row
    ]  # fmt: skip
    heading = ["system", "control", "change", "95% interval", "sign test p", "Holm p"]
    return Table(f"Against controls on {name}, in points", heading, compared)


def details(rows: Sequence[Row], costs: Mapping[str, Mapping[str, float]]) -> Table:
    heading = ["system", "set", "sub", "del", "ins", "phone error", "N-best oracle", "LM weight", "penalty"]
    lines = [
        [
            row["system"], row["set"],
            *(f"{100 * row[key] / max(row['words'], 1):.1f}" for key in ("substitutions", "deletions", "insertions")),
            f"{row['per']:.2f}", f"{row['nbest_oracle_wer']:.2f}", f"{row['lm_weight']:g}", f"{row['penalty']:g}",
            *(f"{costs[row['system']][key]:.0f}" for key in ("train_cpu_s", "recognise_cpu_s_per_hour")),
        ]
        for row in [*final_rows(rows, "test"), *final_rows(rows, "dev")]
    ]  # fmt: skip
    return Table("Details", [*heading, "train CPU s", "CPU s an hour"], lines)


def custom(title: str, settings: TableSettings, rows: Sequence[Row]) -> Table | None:
    """A recipe's own table, on test or else dev. None if it has nothing to show."""
    main, found = main_set(rows), {(row["system"], row["set"]): row for row in rows}

    def cell(text: str) -> str:
        system, _, subset = text.partition(":")
        if (row := found.get((system, f"{main}_{subset}" if subset else main))) is None:
            return ""
        remarks = ["oracle"] * row["oracle"] + [f"{row['parameters'] / 1000:.0f}k"] * ("parameters" in settings.show)
        if "p_value" in settings.show and "p_value" in row:
            remarks.append(f"p {p_text(row['p_value'])}")
        value = 100 - row["wer"] if settings.measure == "accuracy" else row["wer"]
        return f"{value:.2f}" + f" ({', '.join(remarks)})" * bool(remarks)

    width = max(len(settings.columns), *map(len, settings.rows.values()))
    lines = [[label, *map(cell, (*cells, *"-" * width)[:width])] for label, cells in settings.rows.items()]
    if not any(any(line[1:]) for line in lines):
        return None
    columns = [*settings.columns, *[settings.measure] * width][:width]
    return Table(f"{title} ({settings.measure} on {main}, %)", ["", *columns], lines)
