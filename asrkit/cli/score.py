"""`asrkit score`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    pass

from asrkit.cli.common import PATH, encoding_option, json_option, print_json


@click.command()
@click.argument("ref", type=PATH)
@click.argument("hyp", type=PATH)
@click.option("--characters", is_flag=True, help="Count characters in place of words.")
@click.option("--sclite", is_flag=True, help="Align with sclite's weights in place of the plain edit distance.")
@encoding_option
@json_option
def score(ref: Path, hyp: Path, characters: bool, sclite: bool, encoding: str | None, as_json: bool) -> None:
    """Count the errors between two files of `id words` lines."""
    from asrkit.scoring.errors import score as count

    errors = count(ref, hyp, characters=characters, sclite=sclite, encoding=encoding)
    if as_json:
        print_json({"wer": round(errors.rate, 2), "errors": errors.errors, **errors._asdict()})
    else:
        click.echo(
            f"{'CER' if characters else 'WER'} {errors.rate:.2f}%: {errors.errors} errors in {errors.words} "
            f"({errors.substitutions} substituted, {errors.deletions} deleted, {errors.insertions} inserted)"
        )
