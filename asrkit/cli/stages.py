"""`asrkit run`, and a command for each stage."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import click

from asrkit.base.extras import MissingExtra

_STAGES = {
    "prepare": "data directories, lexicon and language model",
    "features": "MFCCs at the configured frame period",
    "align": "rate-independent models, and their forced alignments",
    "rate": "rate labels for frames, words and utterances",
    "train": "rate-aware models",
    "decode": "lattices and N-best lists",
    "rescore": "rescored lists and lattices",
    "report": "results.json, RESULTS.md and report.html",
}
_LAST = len(_STAGES) - 1


def _command(name: str, summary: str, first: int, last: int) -> click.Command:
    number, path = click.IntRange(0, _LAST), click.Path(path_type=Path)

    @click.command(name, help=summary, short_help=summary)
    @click.option("--recipe", metavar="NAME|FILE", help="The experiment's YAML.  [default: prompts]")
    @click.option("--corpus", type=path, metavar="DIR", help="Where the corpus lies.")
    @click.option("--exp", type=path, metavar="DIR", help="Where to work.  [default: exp/<recipe>]")
    @click.option("--stage", type=number, default=first, show_default=True, help="The stage to start at.")
    @click.option("--stop-stage", type=number, default=last, show_default=True, help="The last stage.")
    @click.option("--system", "systems", multiple=True, metavar="NAME", help="Only this system and its control.")
    @click.option("--nj", "jobs", type=click.IntRange(1), metavar="N", help="Parallel jobs.  [default: all cores]")
    @click.option("--set", "overrides", multiple=True, metavar="KEY.PATH=VALUE", help="Change a setting.")
    @click.option("--force", is_flag=True, help="Rebuild these stages even where they are up to date.")
    def command(**options: Any) -> None:
        from asrkit.pipeline.runner import run

        try:
            exp = run(**options)
        except MissingExtra as error:
            _install_and_start_again(error.extra)
            raise
        if options["stop_stage"] == _LAST:
            _print_results(exp)

    return command


def _install_and_start_again(extra: str) -> None:
    """Only under `./run.sh`, which owns its environment and names the script that installs there."""
    installer = os.environ.pop("ASRKIT_INSTALLER", None)  # removed, so that there is no second try
    if installer and subprocess.run([installer, extra]).returncode == 0:
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _print_results(exp: Path) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from asrkit.base.storage import load_json

    console = Console(markup=False, highlight=False, width=200)  # a narrower one would cut names short
    for title, columns, rows in load_json(exp / "results.json", "results")["tables"]:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for at, column in enumerate(columns):
            table.add_column(column, justify="right" if at else "left")
        for row in rows:
            table.add_row(*row)
        console.print(f"\n{title}", style="bold")
        console.print(table)
    console.print(f"\nThe whole report: {exp / 'report.html'}", soft_wrap=True)


COMMANDS = [
    _command("run", "Run a recipe's stages.", 0, _LAST),
    *(_command(name, f"Stage {n}: {summary}.", n, n) for n, (name, summary) in enumerate(_STAGES.items())),
]
