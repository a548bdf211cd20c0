"""Where the models that ship in the package lie."""

from pathlib import Path

FOLDER = Path(__file__).absolute().parent.parent / "ready"
NAMES = ("english",)


def located(path: Path) -> Path:
    """The folder of the ready model that `path` names, unless the user has a folder of that name."""
    return FOLDER / path if str(path) in NAMES and not path.is_dir() else path


def remedy(path: Path) -> str:
    """For a folder that is no experiment."""
    if str(path) in NAMES:
        return f"It hides the ready model of that name; rename it, or name the model as {FOLDER / path}."
    return f"Name the --exp of a run, or for aligning the ready model {' or '.join(NAMES)}."
