"""`asrkit validate`."""

from pathlib import Path
from typing import Any

import click

from asrkit.cli.common import PATH, encoding_option, json_option, print_json

_WORDS_SHOWN = 20


@click.command()
@click.argument("data", type=PATH)
@click.option("--lexicon", type=PATH, metavar="FILE", help="The lexicon.  [default: lexicon.txt in DATA]")
@click.option("--tiers", multiple=True, metavar="NAME", help="A tier that holds speech, or a pattern; may be repeated.")
@click.option("--channel", type=click.IntRange(0), help="The channel to read, from 0.  [default: the first with sound]")
@click.option("--part", "parts", multiple=True, metavar="SET=NAME", help="A part of DATA for a set; may be repeated.")
@click.option("--audio-root", type=PATH, metavar="DIR", help="The folder under which the listed audio lies.")
@click.option("--allow-commands", is_flag=True, help="Run the shell commands in wav.scp.")
@click.option("--all", "every", is_flag=True, help="List every case of each fault, and every unknown word.")
@encoding_option
@json_option
def validate(data: Path, parts: tuple[str, ...], every: bool, as_json: bool, **options: Any) -> None:
    """List every fault in a corpus. Exits with 1 if there is any."""
    from asrkit.tools.validation import validate as check

    by_set: dict[str, list[str]] = {}
    for part in parts:
        name, _, pattern = part.partition("=")
        if not pattern:
            raise click.BadParameter(f"{part} should be like train=core.", param_hint="--part")
        by_set.setdefault(name, []).append(pattern)
    result = check(data, parts=by_set, **options)
    if as_json:
        print_json(vars(result))
    else:
        for name, size in result.sets.items():
            click.echo(f"{name}: " + ", ".join(f"{value:.10g} {what}" for what, value in size.items()))
        if words := [f"{word} ({count})" for word, count in result.unknown_words.items()]:
            shown = words if every or len(words) <= _WORDS_SHOWN else [*words[:_WORDS_SHOWN], "..."]
            click.echo(f"{len(words)} words are not in the lexicon: {', '.join(shown)}")
        for warning in result.warnings:
            click.echo(f"Warning: {warning}")
        for fault in result.all_faults if every else result.faults:
            click.echo(fault)
        is_shortened = not every and len(result.all_faults) > len(result.faults)
        click.echo(f"Faults: {len(result.all_faults)}" + (" (--all lists each)" if is_shortened else ""))
    click.get_current_context().exit(bool(result.faults))
