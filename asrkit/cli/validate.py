"""`asrkit validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    pass

from asrkit.cli.common import PATH, encoding_option, json_option, print_json


@click.command()
@click.argument("data", type=PATH)
@click.option("--lexicon", type=PATH, metavar="FILE", help="The lexicon.  [default: lexicon.txt in DATA]")
@click.option("--allow-commands", is_flag=True, help="Run the shell commands in wav.scp.")
@encoding_option
@json_option
def validate(data: Path, as_json: bool, **options: Any) -> None:
    """List every fault in a corpus. Exits with 1 if there is any."""
    from asrkit.tools.validation import validate as check

    result = check(data, **options)
    if as_json:
        print_json(vars(result))
    else:
        for name, size in result.sets.items():
            click.echo(f"{name}: " + ", ".join(f"{value:g} {what}" for what, value in size.items()))
        if words := result.unknown_words:
            click.echo(
                f"{len(words)} words are not in the lexicon: " + ", ".join(f"{w} ({n})" for w, n in words.items())
            )
        click.echo("\n".join([*result.faults, f"Faults: {len(result.faults)}"]))
    click.get_current_context().exit(bool(result.faults))
