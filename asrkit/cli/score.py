"""`asrkit score`."""

from pathlib import Path

import click

from asrkit.cli.common import PATH, encoding_option, json_option, print_json


@click.command()
@click.argument("ref", type=PATH)
@click.argument("hyp", type=PATH)
@click.option("--characters", is_flag=True, help="Count characters in place of words.")
@click.option("--sclite", is_flag=True, help="Count as sclite does: with its weights, and with punctuation kept.")
@click.option("--no-ids", is_flag=True, help="The lines have no ids, and are paired in order.")
@click.option(
    "--rules",
    type=click.Choice(["switchboard", "csj"]),
    help="Follow that corpus's conventions for noises, hesitations, fragments and tags.",
)
@click.option("--letters", metavar="MARKS", help="Marks that are letters, not punctuation.  [default: told from REF]")
@encoding_option
@json_option
def score(
    ref: Path,
    hyp: Path,
    characters: bool,
    sclite: bool,
    encoding: str | None,
    as_json: bool,
    no_ids: bool = False,
    rules: str | None = None,
    letters: str | None = None,
) -> None:
    """Count the errors between two files of `id words` or `words (id)` lines."""
    from asrkit.scoring.errors import score as count

    errors = count(
        ref, hyp, characters=characters, sclite=sclite, encoding=encoding, no_ids=no_ids, rules=rules, letters=letters
    )
    if as_json:
        print_json({"wer": round(errors.rate, 2), "errors": errors.errors, **errors._asdict()})
    else:
        click.echo(
            f"{'CER' if characters else 'WER'} {errors.rate:.2f}%: {errors.errors} errors in {errors.words} "
            f"({errors.substitutions} substituted, {errors.deletions} deleted, {errors.insertions} inserted)"
        )
