"""`asrkit run`, and a command for each stage."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import click

from asrkit.base.extras import MissingExtra
from asrkit.cli.common import echo, jobs_option, json_option, print_json, print_table, show_details
from asrkit.cli.experiments import corpus_option, exp_option, print_status, recipe_option, set_option, systems_option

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
    number = click.IntRange(0, _LAST)

    @click.command(name, help=summary, short_help=summary)
    @recipe_option
    @corpus_option
    @exp_option
    @click.option("--stage", type=number, default=first, show_default=True, help="The stage to start at.")
    @click.option("--stop-stage", type=number, default=last, show_default=True, help="The last stage.")
    @systems_option
    @jobs_option
    @set_option
    @click.option("--force", is_flag=True, help="Rebuild these stages even where they are up to date.")
    @click.option("--dry-run", is_flag=True, help="Show what would be built, and why, and build nothing.")
    @click.option("-v", "--verbose", is_flag=True, help="Print a line for every step.")
    @json_option
    def command(jobs: int | None, dry_run: bool, verbose: bool, as_json: bool, **options: Any) -> None:
        if dry_run:
            print_status(options, every_step=verbose, as_json=as_json)
            return
        from asrkit.pipeline.runner import run

        show_details(verbose)
        try:
            exp = run(jobs=jobs, **options)
        except MissingExtra as error:
            _install_and_start_again(error.extra)
            raise
        _print_results(exp, options["stop_stage"] == _LAST, as_json)

    return command


def _install_and_start_again(extra: str) -> None:
    """Only under `./run.sh`, which owns its environment and names the script that installs there."""
    installer = os.environ.pop("ASRKIT_INSTALLER", None)  # removed, so that there is no second try
    if installer and subprocess.run([installer, extra]).returncode == 0:
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def _print_results(exp: Path, has_report: bool, as_json: bool) -> None:
    from asrkit.base.storage import load_json
    from asrkit.base.tables import Table

    results = load_json(exp / "results.json", "results") if has_report else {}
    if as_json:
        print_json({"exp": str(exp), **results})
    elif has_report:
        for table in results["tables"]:
            print_table(Table(*table))
        echo(f"\nThe whole report: {exp / 'report.html'}")


COMMANDS = [
    _command("run", "Run a recipe's stages.", 0, _LAST),
    *(_command(name, f"Stage {n}: {summary}.", n, n) for n, (name, summary) in enumerate(_STAGES.items())),
]
