"""`asrkit status`, `asrkit clean` and `asrkit compare`, and the options that name an experiment."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrkit.base.errors import AsrkitError
from asrkit.cli.common import PATH, echo, json_option, print_json, print_table, trust_option

if TYPE_CHECKING:
    from asrkit.pipeline.inspection.cleaning import Cleaning

recipe_option = click.option(
    "--recipe", metavar="NAME|FILE", help="The experiment's YAML.  [default: that of its last run, or else prompts]"
)
corpus_option = click.option("--corpus", type=PATH, metavar="DIR", help="Where the corpus lies.")
exp_option = click.option("--exp", type=PATH, metavar="DIR", help="The experiment's folder.  [default: exp/<recipe>]")
systems_option = click.option(
    "--system", "systems", multiple=True, metavar="NAME", help="Only this system and its control."
)
set_option = click.option("--set", "overrides", multiple=True, metavar="KEY.PATH=VALUE", help="Change a setting.")


def print_status(options: Mapping[str, Any], *, every_step: bool, as_json: bool) -> None:
    from asrkit.pipeline.inspection.status import status as look_at

    found = look_at(**options)
    if as_json:
        print_json(found.to_json())
        return
    print_table(found.by_step() if every_step else found.by_stage())
    echo("\n" + "\n".join(found.summary()))


def _folder(named: Path | None, exp: Path | None, recipe: str | None) -> Path | None:
    if named and exp:
        raise click.UsageError("Name the experiment once, with or without --exp.")
    folder = named or exp
    if folder and not recipe and not (folder / "experiment.json").is_file():
        raise AsrkitError(f"{folder} is not an experiment; check the path, or name a --recipe to see its steps.")
    return folder


@click.command()
@click.argument("folder", metavar="[EXP]", type=PATH, required=False)
@recipe_option
@corpus_option
@exp_option
@systems_option
@set_option
@click.option("-v", "--verbose", is_flag=True, help="List every step.")
@json_option
def status(folder: Path | None, exp: Path | None, verbose: bool, as_json: bool, **options: Any) -> None:
    """Show what of an experiment is built, stale or missing, why, and what it takes in disk and time."""
    print_status({"exp": _folder(folder, exp, options["recipe"]), **options}, every_step=verbose, as_json=as_json)


@click.command()
@click.argument("folder", metavar="[EXP]", type=PATH, required=False)
@recipe_option
@exp_option
@set_option
@click.option("--dry-run", is_flag=True, help="Say what would be freed, and remove nothing.")
@click.option("-y", "--yes", is_flag=True, help="On a terminal, do not ask first.")
@json_option
def clean(folder: Path | None, exp: Path | None, yes: bool, as_json: bool, **options: Any) -> None:
    """Remove what a run can make again, and the systems that the recipe no longer has. Models and scores stay."""
    from asrkit.pipeline.inspection import cleaning
    from asrkit.pipeline.inspection.status import size_text

    def confirm(plan: "Cleaning") -> bool:
        if plan.files and not as_json:
            print_table(plan.table())
        must_ask = bool(plan.files) and not yes and not options["dry_run"] and sys.stdin.isatty()
        return not options["dry_run"] and (not must_ask or click.confirm("Remove these?", err=True))

    folder = _folder(folder, exp, options["recipe"]) or Path("exp", Path(options["recipe"] or "prompts").stem)
    done = cleaning.clean(folder, recipe=options["recipe"], overrides=options["overrides"], confirm=confirm)
    if as_json:
        print_json(done.to_json())
        return
    for path in done.kept:
        echo(f"{path} has been changed since asrkit wrote it, so it stays.")
    size = size_text(sum(done.freed_bytes.values()))
    outcome = f"Freed {size}." if done.is_done else f"That would free {size}. Nothing was removed."
    echo(f"\n{outcome}" if done.files else "There is nothing to remove.")


@click.command()
@click.argument("a", metavar="EXP_A", type=PATH)
@click.argument("b", metavar="EXP_B", type=PATH)
@click.option(
    "--system",
    "systems",
    multiple=True,
    metavar="NAME[:NAME]",
    help="A system of both, or one of each; may be repeated.  [default: all that both have]",
)
@trust_option
@json_option
def compare(a: Path, b: Path, as_json: bool, **options: Any) -> None:
    """Print the settings in which two experiments differ, and test B's systems against A's."""
    from asrkit.pipeline.inspection import comparing

    comparison = comparing.compare(a, b, **options)
    if as_json:
        print_json(comparison.to_json())
        return
    settings, results = comparison.tables()
    if settings.rows:
        print_table(settings)
    else:
        echo("The two experiments have the same settings.")
    if results.rows:
        print_table(results)


COMMANDS = [status, compare, clean]
