"""`asrkit init`."""

from pathlib import Path

import click

from asrkit.cli.common import PATH, json_option, print_json


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@json_option
def init(folder: Path, as_json: bool) -> None:
    """Copy run.sh, recipes/, conf/ and local/ into a folder, to edit them."""
    from asrkit.recipe.project import copy_project

    files = copy_project(folder)
    if as_json:
        print_json({"files": list(map(str, files))})
    else:
        click.echo(f"Copied {len(files)} files. Start with: cd {folder} && ./run.sh")
