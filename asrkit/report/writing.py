"""The one writer of reports, for recipes and for `asrkit analyse`: the page, the Markdown, the tables and figures."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from asrkit.base.storage import write_text
from asrkit.base.tables import write_csv
from asrkit.report.page import Section, render, to_markdown

Place = Callable[[str], AbstractContextManager[Path]]
"""Gives the path at which to write the file of this name."""


@dataclass(frozen=True)
class Report:
    title: str
    summary: Sequence[str]
    method: str
    sections: Sequence[Section]
    settings: Mapping[str, Any]
    credit: str = ""
    stems: Mapping[str, str] = field(default_factory=dict)
    """The names of files, by the title of their table or figure. The others are numbered."""

    def write(self, place: Place) -> None:
        tables = [table for section in self.sections for table in section.tables]
        plots = [plot for section in self.sections for plot in section.plots]
        for number, table in enumerate(tables, start=1):
            stem = self.stems.get(table.title) or _numbered(number, table.title)
            with place(f"tables/{stem}.csv") as path:
                write_csv(path, [table.columns, *table.rows], marked=True)
            with place(f"tables/{stem}.tex") as path:
                write_text(path, table.to_latex())
        for number, plot in enumerate(plots, start=1):
            stem = self.stems.get(plot.caption) or _numbered(number, plot.caption.partition(",")[0])
            for suffix, content in plot.files.items():
                with place(f"figures/{stem}.{suffix}") as path:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(content)
        with place("RESULTS.md") as path:
            write_text(path, to_markdown(self.title, self.summary, self.method, tables))
        settings = yaml.safe_dump(dict(self.settings), sort_keys=False, default_flow_style=None, allow_unicode=True)
        with place("report.html") as path:
            write_text(path, render(self.title, self.summary, self.sections, settings, self.credit))


def _numbered(number: int, title: str) -> str:
    first_words = re.findall(r"[a-z0-9]+", title.lower())[:6]
    return f"{number:02d}_{'_'.join(first_words)}"
