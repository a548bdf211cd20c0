"""`report.html`: one page that needs no other file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from asrkit.base.notes import Notes
from asrkit.base.tables import Table
from asrkit.report.results import Row
from asrkit.report.tables import main_set, p_text


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    """(caption, data URI)"""
    listing: str = ""
    wide: bool = False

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
    comparable = [row for row in fair if row["unit"] != "phone"] or fair
    most = max(row["words"] for row in comparable)
    best = min((row for row in comparable if row["words"] == most), key=lambda row: row["wer"])
    lines = [f"The best system with no oracle is {best['system']}: {best['wer']:.2f}% {best['unit']} error on {main}."]
    tested = [row for row in fair if "control" in row]
    wins = sorted((row for row in tested if row["change"] < 0 and row["p_holm"] < 0.05), key=lambda r: r["change"])
    if wins:
        named = (
            f"{r['system']} ({r['change']:+.2f} points against {r['control']}, p {p_text(r['p_holm'])})" for r in wins
        )
        lines.append(f"{len(wins)} of {len(tested)} systems beat their control significantly: {'; '.join(named)}.")
    elif tested:
        lines.append(f"None of the {len(tested)} systems tested beats its control significantly on {main}.")
    for name in dict.fromkeys(row["set"] for row in rows if row["set"].startswith(f"{main}_tempo")):
        own = [row for row in rows if row["set"] == name and not row["oracle"] and row["unit"] == best["unit"]]
        if cure := min((row for row in own if "control" in row), key=lambda row: row["change"], default=None):
            before = next(row for row in rows if (row["system"], row["set"]) == (cure["control"], name))
            lines.append(
                f"On speech time-stretched to tempo {name.rpartition('tempo')[2]}, the largest change is from "
                f"{before['wer']:.2f}% with {cure['control']} "
                f"to {cure['wer']:.2f}% with {cure['system']}."
            )
    return lines


def render(title: str, summary: Sequence[str], sections: Sequence[Section], settings: str, credit: str) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    shown = [section for section in sections if section.tables or section.figures or section.listing]
    values = {"title": title, "summary": summary, "sections": shown, "settings": settings, "credit": credit}
    return environment.get_template("page.html").render(values)
