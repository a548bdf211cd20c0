"""A table of text, and its forms as Markdown, CSV and LaTeX."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from asrkit.base.storage import atomic

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {mark: f"${mark}$" for mark in "<>|"} | {mark: f"\\{mark}" for mark in "&%$#_{}"}
_MARKUP = re.compile(r"[\\|<`*\[~$]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])")  # an underscore inside a word is text


def as_markdown(text: str) -> str:
    """On one line, with nothing left that would be taken for HTML, a link or emphasis."""
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()))


def as_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in " ".join(text.splitlines()))
    return "{}" + escaped if escaped.lstrip().startswith(("[", "*")) else escaped  # else they belong to the line break


class Table(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def to_markdown(self) -> str:
        rule = ["---", *["--:"] * (len(self.columns) - 1)]
        lines = (" | ".join(map(as_markdown, row)) for row in (self.columns, rule, *self.rows))
        return f"## {as_markdown(self.title)}\n\n" + "".join(f"| {line} |\n" for line in lines)

    def to_latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(as_latex, cells)) + " \\\\\n"

        title = " ".join(self.title.splitlines())
        body = f"\\hline\n{line(self.columns)}\\hline\n{''.join(map(line, self.rows))}\\hline\n"
        return f"% {title}\n\\begin{{tabular}}{{l{'r' * (len(self.columns) - 1)}}}\n{body}\\end{{tabular}}\n"


def write_csv(path: Path, rows: Iterable[Sequence[Any]], *, marked: bool = False) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it.

    If `marked`, a table that is not all ASCII begins with a byte order mark, without which Excel misreads UTF-8.
    """

    def safe(cell: Any) -> Any:
        risky = (
            isinstance(cell, str)
            and cell.startswith(tuple("=+-@\t"))
            and not re.fullmatch(r"[-+\d. ]+(to[-+\d. ]+)?", cell)
        )
        return f"'{cell}" if risky else cell

    encoding = "utf-8"
    if marked:
        rows = list(rows)
        if not all(str(cell).isascii() for row in rows for cell in row):
            encoding = "utf-8-sig"
    with atomic(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows([safe(cell) for cell in row] for row in rows)
