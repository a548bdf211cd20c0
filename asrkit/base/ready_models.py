"""The models that need no training: those that ship in the package, and pretrained ones from a hub."""

import re
from pathlib import Path

FOLDER = Path(__file__).absolute().parent.parent / "ready"
NAMES = ("english",)
_HUB_NAME = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+")


def is_pretrained(path: Path) -> bool:
    """Whether it is a pretrained model's folder, or has the form of a name on the hub and is no mistyped folder."""
    folder = path.expanduser()
    if folder.exists():
        return (folder / "config.json").is_file() and not (folder / "experiment.json").exists()
    is_among_experiments = path.parent.name == "exp" or any(path.parent.glob("*/experiment.json"))
    return bool(_HUB_NAME.fullmatch(path.as_posix())) and not is_among_experiments


def located(path: Path) -> Path:
    """The folder of the ready model that `path` names, unless the user has a folder of that name."""
    return FOLDER / path if str(path) in NAMES and not path.is_dir() else path


def remedy(path: Path) -> str:
    """For a folder that is no experiment."""
    if str(path) in NAMES:
        return f"It hides the ready model of that name; rename it, or name the model as {FOLDER / path}."
    return (
        f"Name the --exp of a run, or for aligning the ready model {' or '.join(NAMES)}, or for recognising a "
        "pretrained model such as openai/whisper-base."
    )
