"""Write commands.md and settings.md in docs/reference/ from the code. A test checks that they are current."""

import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click
from pydantic_core import PydanticUndefined

from asrkit.base.settings import Settings
from asrkit.cli.main import main
from asrkit.methods.base import Reestimation, methods
from asrkit.methods.baselines.triphones import Tying
from asrkit.pipeline.running.planning import STAGES
from asrkit.recipe.settings import RecipeSettings, SweepSettings, SystemSettings
from asrkit.report.tables import TableSettings

DOCS = Path(__file__).resolve().parents[2] / "docs/reference"
NOTICE = "Written from the code by `python utils/docs/write_reference.py`.\n"
SHORTHAND = "A recipe may also have [`include`](recipes.md#writing-a-recipe) and [`groups`](recipes.md#groups).\n"


def commands() -> str:
    parts = ["# Commands\n", NOTICE, f"Each stage is also a command with the flags of `run`: {', '.join(STAGES)}.\n"]
    for name, command in main.commands.items():
        if name not in STAGES:
            context = click.Context(command, info_name=f"asrkit {name}")
            records = filter(
                None, (each.get_help_record(context) for each in command.params if isinstance(each, click.Option))
            )
            rows = "".join(
                f"| `{flag}` | {' '.join(text.split())} |\n".replace("NAME|FILE", "NAME\\|FILE")
                for flag, text in records
            )
            usage = " ".join(["asrkit", name, *command.collect_usage_pieces(context)])
            parts.append(f"## `{usage}`\n\n{command.help}\n\n| flag | meaning |\n|---|---|\n{rows}")
    return "\n".join(parts)


def _table(kind: type[Settings], inherited: type[Settings] | None = None) -> str:
    rows = []
    for name, field in kind.model_fields.items():
        known = inherited.model_fields.get(name) if inherited else None
        if field.description and not (known and known.default == field.default):
            default: Any = field.get_default(call_default_factory=True)
            shown = "required" if default is PydanticUndefined else f"`{json.dumps(default)}`".replace('"', "")
            rows.append(f"| `{field.alias or name}` | {shown} | {field.description}{_choices(field.annotation)} |\n")
    return "| key | default | meaning |\n|---|---|---|\n" + "".join(rows) if rows else ""


def _choices(annotation: Any) -> str:
    if get_origin(annotation) is Literal:
        return f" ({', '.join(f'`{value}`' for value in get_args(annotation))})"
    return "".join(map(_choices, get_args(annotation)))


def settings() -> str:
    parts = ["# Settings\n", NOTICE, "## Top level\n", SHORTHAND, _table(RecipeSettings)]
    for name, field in RecipeSettings.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
            parts += [f"## `{name}`\n", _table(field.annotation)]
    parts += [
        "## `tables.TITLE`\n",
        _table(TableSettings),
        "## `sweeps.NAME`\n",
        _table(SweepSettings),
        "## `systems.NAME`\n",
        _table(SystemSettings),
    ]
    parts += ["## Keys for EM\n", _table(Reestimation), "## Keys for tying\n", _table(Tying, Reestimation)]
    for name, method in sorted(methods().items()):
        shared = next((base for base in (Tying, Reestimation) if issubclass(method, base)), None)
        also = {Tying: " It has the keys for EM and for tying.", Reestimation: " It has the keys for EM.", None: ""}[
            shared
        ]
        parts += [f"## `method: {name}`\n", f"{method.__doc__}{also}\n", _table(method, shared)]
    return "\n".join(filter(None, parts))


PAGES = {"commands.md": commands, "settings.md": settings}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write())
