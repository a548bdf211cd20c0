"""Tables of results."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from asrkit.base.settings import Settings
from asrkit.base.tables import Table
from asrkit.report.scored import Row

RATE_NAMES = {"word": "WER", "phone": "Phone error", "character": "CER"}
COMPARED = ("system", "control", "change", "95% interval", "p")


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


def _if_any(value: float | None, style: str) -> str:
    """A system with no HMM has no weights, and need not give its size."""
    return "" if value is None else format(value, style)


def marked(row: Row) -> str:
    """The system's name, with a mark if it is an oracle or began with a model from elsewhere."""
    marks = ["oracle"] * row["oracle"] + ["pretrained"] * bool(row.get("starts_from"))
    return f"{row['system']} ({', '.join(marks)})" if marks else row["system"]


def overview(rows: Sequence[Row]) -> list[Table]:
    """Error rates on every set, with oracles and other units apart; then the tests against controls."""
    tables = []
    for unit in ("character", "word", "phone"):
        for oracle in (False, True):
            tables.append(_error_rates(rows, unit, oracle))
    tables += [*_against_controls(rows, "test"), *_against_controls(rows, "dev")]
    return [table for table in tables if table.rows]


def _error_rates(rows: Sequence[Row], unit: str, oracle: bool) -> Table:
    own = [row for row in rows if (row["unit"], row["oracle"]) == (unit, oracle)]
    sets = list(dict.fromkeys(row["set"] for row in own))
    rates = {(row["system"], row["set"]): f"{row['wer']:.2f}" for row in own}
    lines = []
    for row in own:
        if row["set"] == "dev":  # which every system has
            cells = [rates.get((row["system"], name), "") for name in sets]
            lines.append([marked({**row, "oracle": False}), *cells, _if_any(row["parameters"], ",")])
    remark = ", oracle: informed by the reference or the true tempo" if oracle else ""
    return Table(f"{RATE_NAMES[unit]} (%){remark}", ["system", *sets, "parameters"], lines)


def _against_controls(rows: Sequence[Row], name: str) -> list[Table]:
    with_control = (row for row in final_rows(rows, name) if "control" in row and not row.get("repeat_of"))
    tested = sorted(with_control, key=lambda row: row["oracle"])
    if not any(row.get("primary") for row in rows):
        lines = [[*compared(row), p_text(row["p_holm"])] for row in tested]
        return [Table(f"Against controls on {name}, in points", [*COMPARED, "Holm p"], lines)]
    primary = [[*compared(row), p_text(row["p_holm"]), str(len(row["changes"]))] for row in tested if row["primary"]]
    others = [compared(row) for row in tested if not row["primary"]]
    return [
        Table(f"Primary comparisons on {name}, in points", [*COMPARED, "Holm p", "repeats"], primary),
        Table(f"Against controls on {name}, in points: exploratory, trained once, and not corrected", COMPARED, others),
    ]


def compared(row: Row) -> list[str]:
    """The cells under `COMPARED`."""
    low, high = row["interval"]
    return [marked(row), row["control"], f"{row['change']:+.2f}", f"{low:+.2f} to {high:+.2f}", p_text(row["p_value"])]


def error_kinds(row: Row) -> list[str]:
    """Substitutions, deletions and insertions, in percent."""
    return [f"{100 * row[key] / max(row['words'], 1):.1f}" for key in ("substitutions", "deletions", "insertions")]


def details(rows: Sequence[Row], costs: Mapping[str, Mapping[str, float]]) -> Table:
    lines = []
    for row in [*final_rows(rows, "test"), *final_rows(rows, "dev")]:
        kinds, cost = error_kinds(row), costs[row["system"]]
        rates = [f"{row['per']:.2f}", f"{row['nbest_oracle_wer']:.2f}"]
        weights = [_if_any(row["lm_weight"], "g"), _if_any(row["penalty"], "g")]
        seconds = [f"{cost['train_cpu_s']:.0f}", f"{cost['recognise_cpu_s_per_hour']:.0f}"]
        lines.append([row["system"], row["set"], *kinds, *rates, *weights, *seconds])
    heading = ["system", "set", "sub", "del", "ins", "phone error", "N-best oracle", "LM weight", "penalty"]
    return Table("Details", [*heading, "train CPU s", "CPU s an hour"], lines)


def custom(title: str, settings: TableSettings, rows: Sequence[Row]) -> Table | None:
    """A recipe's own table, on test or else dev. None if it has nothing to show."""
    main, found = main_set(rows), {(row["system"], row["set"]): row for row in rows}

    def cell(text: str) -> str:
        system, _, subset = text.partition(":")
        row = found.get((system, f"{main}_{subset}" if subset else main))
        return _figure(row, settings) if row else ""

    figures = {label: [cell(text) for text in cells] for label, cells in settings.rows.items()}
    if not any(map(any, figures.values())):
        return None
    width = max(len(settings.columns), *map(len, figures.values()))
    lines = [[label, *_padded(cells, width, "")] for label, cells in figures.items()]
    columns = _padded(settings.columns, width, settings.measure)
    return Table(f"{title} ({settings.measure} on {main}, %)", ["", *columns], lines)


def _figure(row: Row, settings: TableSettings) -> str:
    value = 100 - row["wer"] if settings.measure == "accuracy" else row["wer"]
    remarks = []
    if row["oracle"]:
        remarks.append("oracle")
    if row.get("starts_from"):
        remarks.append("pretrained")
    if "parameters" in settings.show and row["parameters"] is not None:
        remarks.append(f"{row['parameters'] / 1000:.0f}k")
    if "p_value" in settings.show and "p_value" in row:
        remarks.append(f"p {p_text(row['p_value'])}")
    return f"{value:.2f} ({', '.join(remarks)})" if remarks else f"{value:.2f}"


def _padded(cells: Sequence[str], width: int, filler: str) -> list[str]:
    return [*cells, *[filler] * (width - len(cells))]
