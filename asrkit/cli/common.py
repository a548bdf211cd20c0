"""Options and output that several commands share."""

import codecs
import contextlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import click

PATH = click.Path(path_type=Path)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
encoding_option = click.option(
    "--encoding", metavar="NAME", help="For text files that are not Unicode, such as cp1252."
)


system_option = click.option("--system", metavar="NAME", help="The system to use.  [default: the best on dev]")
trust_option = click.option(
    "--trust-code", is_flag=True, help="Run a method's Python code, even if it came with someone else's experiment."
)
channel_option = click.option(
    "--channel", type=click.IntRange(0), help="The channel to read.  [default: the one with sound]"
)
jobs_option = click.option(
    "--nj", "jobs", type=click.IntRange(1), metavar="N", help="Parallel jobs.  [default: all cores]"
)


@contextlib.contextmanager
def despite_closed_pipe(stream: TextIO) -> Iterator[None]:
    """If the stream's reader has left, as `head` does, what is printed from now on is dropped."""
    try:
        yield
    except BrokenPipeError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def echo(message: object, *, nl: bool = True, err: bool = False) -> None:
    """Print, for a command that must write its files whether or not anybody is reading."""
    with despite_closed_pipe(sys.stderr if err else sys.stdout):
        click.echo(message, nl=nl, err=err)


def print_json(value: Any) -> None:
    """JSON is UTF-8, so in any other encoding it keeps to ASCII."""
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    echo(json.dumps(value, indent=1, ensure_ascii=not is_utf8))
