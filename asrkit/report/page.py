"""`report.html`: one page that needs no other file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import jinja2

from asrkit.base.notes import Notes
from asrkit.base.tables import Table, as_markdown
from asrkit.report.listening import Clip
from asrkit.report.plot import Plot


@dataclass
class Section:
    title: str
    text: str = ""
    tables: list[Table] = field(default_factory=list)
    figures: list[tuple[str, str]] = field(default_factory=list)
    """(caption, data URI) of pictures that are only shown in the page."""
    listing: str = ""
    wide: bool = False
    clips: list[Clip] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    """Figures that are also written as files."""

    def add(self, notes: Notes, prefix: str = "") -> None:
        from asrkit.report.figures import draw

        self.tables += notes.tables(prefix)
        self.plots += [Plot.of(prefix + entry["title"], draw(entry)) for entry in notes.entries if "series" in entry]

    @property
    def images(self) -> list[tuple[str, str]]:
        return [*((plot.caption, plot.uri) for plot in self.plots), *self.figures]


def to_markdown(title: str, summary: Sequence[str], method: str, tables: Sequence[Table]) -> str:
    opening = [f"# {as_markdown(title)}\n", as_markdown(" ".join(summary)) + "\n", as_markdown(method) + "\n"]
    return "\n".join(opening + [table.to_markdown() for table in tables])


def render(title: str, summary: Sequence[str], sections: Sequence[Section], settings: str, credit: str) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    shown = [section for section in sections if section.tables or section.images or section.listing or section.clips]
    values = {"title": title, "summary": summary, "sections": shown, "settings": settings, "credit": credit}
    return environment.get_template("page.html").render(values)
