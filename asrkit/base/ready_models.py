"""Where the models that ship in the package lie."""

from pathlib import Path

FOLDER = Path(__file__).absolute().parent.parent / "ready"
NAMES = ("english",)
