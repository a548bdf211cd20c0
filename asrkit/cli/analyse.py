"""`asrkit analyse`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from asrkit.cli.common import (
    PATH,
    channel_option,
    encoding_option,
    jobs_option,
    json_option,
    language_option,
    print_json,
    trust_option,
)


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> list[float]:
    try:
        return [float(each) for each in (text or "").replace(",", " ").split()]
    except ValueError as error:
        raise click.BadParameter(f"{text} is no list of numbers; write it like 0.7,1.5,2") from error


@click.command()
@click.argument("data", type=PATH)
@click.argument("hypotheses", metavar="[[NAME=]HYP]...", nargs=-1)
@click.option("--out", type=PATH, metavar="DIR", help="Where to write the tables, plots and page.")
@click.option("--model", metavar="NAME", help="A pretrained model to run, both as it is and adapted to the rate.")
@language_option
@click.option(
    "--tempos",
    metavar="LIST",
    callback=_numbers,
    help="With --model, also test time-stretched copies, as in 0.7,1.5,2.",
)
@click.option("--control", metavar="NAME", help="The system that the others are tested against.  [default: the first]")
@click.option(
    "--utterances",
    type=click.Choice(["common", "any", "all"]),
    default="common",
    help="Score those that every HYP has, that any has, or all of DATA.  [default: common]",
)
@click.option("--exp", metavar="EXP", help="Count rates in alignments by this experiment.  [default: in the signal]")
@click.option("--system", metavar="NAME", help="The system of EXP that aligns.  [default: the best on dev]")
@trust_option
@click.option("--rules", metavar="NAME", help="The conventions for both sides' text, as in `asrkit score`.")
@click.option("--characters", is_flag=True, help="Count characters in place of words.")
@click.option("--letters", metavar="MARKS", help="Marks that are letters, not punctuation.  [default: told from DATA]")
@click.option("--tiers", multiple=True, metavar="NAME", help="A tier that holds speech, or a pattern; may be repeated.")
@channel_option
@click.option("--audio-root", type=PATH, metavar="DIR", help="The folder under which the listed audio lies.")
@click.option("--allow-commands", is_flag=True, help="Run the shell commands in wav.scp.")
@encoding_option
@jobs_option
@json_option
def analyse(data: Path, hypotheses: Sequence[str], out: Path | None, as_json: bool, **options: Any) -> None:
    """Compare any recognisers, or their hypotheses, by speaking rate: tables, plots and paired tests."""
    from asrkit.tools.analysis.comparison import analyse as compare

    analysis = compare(data, hypotheses, out, **options)
    if as_json:
        print_json(analysis.to_json())
        return
    click.echo("\n".join(analysis.summary()) + "\n")
    for table in analysis.tables().values():
        click.echo(table.to_markdown())
    if out:
        click.echo(out / "report.html")
