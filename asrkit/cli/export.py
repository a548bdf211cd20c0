"""`asrkit export`."""

from pathlib import Path

import click

from asrkit.cli.common import PATH, echo, json_option, print_json, system_option, trust_option


@click.command()
@click.argument("exp", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write the aligner.")
@system_option
@trust_option
@json_option
def export(exp: Path, out: Path, system: str | None, trust_code: bool, as_json: bool) -> None:
    """Write a system of an experiment as an aligner: a small folder that `textgrid` and `Aligner.load` take."""
    from asrkit.tools.trained import TrainedSystem

    TrainedSystem(exp, system, trust_code=trust_code).aligner.save(out)
    if as_json:
        print_json({"aligner": str(out)})
    else:
        echo(f"Align with it by: asrkit textgrid {out} RECORDINGS --out DIR")
