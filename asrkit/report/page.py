"""`report.html`: one page that needs no other file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from asrkit.base.notes import Notes
from asrkit.base.tables import Table, as_markdown
from asrkit.report.listening import Clip
from asrkit.report.results import Row
from asrkit.report.tables import main_set, marked, p_text


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    """(caption, data URI)"""
    listing: str = ""
    wide: bool = False
    clips: list[Clip] = field(default_factory=list)

    def add(self, notes: Notes, prefix: str = "") -> None:
        from asrkit.report.figures import plot

        self.tables += notes.tables(prefix)
        self.figures += [(prefix + entry["title"], plot(entry)) for entry in notes.entries if "series" in entry]


def conclusion(rows: Sequence[Row]) -> list[str]:
    """What the results come to, in a few sentences."""
    main = main_set(rows)
    fair = [row for row in rows if row["set"] == main and not row["oracle"]]
    if not fair:
        return ["Every system here was informed by the reference transcript."]
    best = _best(fair)
    opening = f"The best system with no oracle is {best['system']}: {best['wer']:.2f}% {best['unit']} error on {main}."
    answers = [_answer(row, rows) for row in primary_rows(rows)]
    if answers:
        return [*answers, opening]
    return [opening, *_wins(fair, main), *_on_stretched_speech(rows, main, best["unit"])]


def primary_rows(rows: Sequence[Row]) -> list[Row]:
    """The planned comparisons on the main set, and on its time-stretched copies."""
    main = main_set(rows)
    return [row for row in rows if row.get("primary") and row["set"].partition("_tempo")[0] == main]


def _answer(row: Row, rows: Sequence[Row]) -> str:
    natural, _, tempo = row["set"].partition("_tempo")
    speech = f"{natural} time-stretched to tempo {tempo}" if tempo else f"natural {natural} speech"
    return verdict(row, rows, speech)


def verdict(row: Row, rows: Sequence[Row], speech: str) -> str:
    """A sentence on a row's test against its control. `speech` says what its set holds."""
    control = next(each for each in rows if (each["system"], each["set"]) == (row["control"], row["set"]))
    if row["p_holm"] >= 0.05:
        outcome = "is not shown to differ from"
    else:
        outcome = "makes fewer errors than" if row["change"] < 0 else "makes more errors than"
    low, high = row["interval"]
    rates = f"{row['wer']:.2f}% against {control['wer']:.2f}%"
    if len(row["changes"]) > 1:
        rates = f"over {len(row['changes'])} trainings"
    return (
        f"On {speech}, {marked(row)} {outcome} {row['control']}: {rates}, a change of {row['change']:+.2f} points "
        f"({low:+.2f} to {high:+.2f}, p {p_text(row['p_holm'])})."
    )


def _best(rows: Sequence[Row]) -> Row:
    """Among the systems that were asked for all the words."""
    comparable = [row for row in rows if row["unit"] != "phone"] or rows
    most = max(row["words"] for row in comparable)
    return min((row for row in comparable if row["words"] == most), key=lambda row: row["wer"])


def _wins(rows: Sequence[Row], name: str) -> list[str]:
    tested = [row for row in rows if "control" in row]
    if not tested:
        return []
    wins = [row for row in tested if row["change"] < 0 and row["p_holm"] < 0.05]
    if not wins:
        return [f"None of the {len(tested)} systems tested beats its control significantly on {name}."]
    named = [
        f"{row['system']} ({row['change']:+.2f} points against {row['control']}, p {p_text(row['p_holm'])})"
        for row in sorted(wins, key=lambda row: row["change"])
    ]
    return [f"{len(wins)} of {len(tested)} systems beat their control significantly: {'; '.join(named)}."]


def _on_stretched_speech(rows: Sequence[Row], main: str, unit: str) -> list[str]:
    lines = []
    for name in dict.fromkeys(row["set"] for row in rows if row["set"].startswith(f"{main}_tempo")):
        on_set = {row["system"]: row for row in rows if row["set"] == name}
        tested = [row for row in on_set.values() if "control" in row and not row["oracle"] and row["unit"] == unit]
        if tested:
            after = min(tested, key=lambda row: row["change"])
            before, tempo = on_set[after["control"]], name.removeprefix(f"{main}_tempo")
            lines.append(
                f"On speech time-stretched to tempo {tempo}, the largest change is from "
                f"{before['wer']:.2f}% with {before['system']} to {after['wer']:.2f}% with {after['system']}."
            )
    return lines


def to_markdown(title: str, summary: Sequence[str], method: str, tables: Sequence[Table]) -> str:
    opening = [f"# {as_markdown(title)}\n", as_markdown(" ".join(summary)) + "\n", as_markdown(method) + "\n"]
    return "\n".join(opening + [table.to_markdown() for table in tables])


def render(title: str, summary: Sequence[str], sections: Sequence[Section], settings: str, credit: str) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    shown = [section for section in sections if section.tables or section.figures or section.listing or section.clips]
    values = {"title": title, "summary": summary, "sections": shown, "settings": settings, "credit": credit}
    return environment.get_template("page.html").render(values)
