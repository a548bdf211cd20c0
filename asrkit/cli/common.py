"""Options and output that several commands share."""

import codecs
import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
encoding_option = click.option(
    "--encoding", metavar="NAME", help="For text files that are not Unicode, such as cp1252."
)


def print_json(value: Any) -> None:
    """JSON is UTF-8, so in any other encoding it keeps to ASCII."""
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    click.echo(json.dumps(value, indent=1, ensure_ascii=not is_utf8))


@contextlib.contextmanager
def progress(recordings: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and the function that tells it how many recordings are done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = "recordings", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task("", total=recordings)
        yield lambda done: bar.update(task, completed=done)
