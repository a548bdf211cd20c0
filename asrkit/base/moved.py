"""Modules keep answering to the names that they were released under.

Importing an old name gives a module that looks each attribute up in the present homes.
"""

import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

HOMES = {
    "cli.recordings": ["cli.textgrid", "cli.tempo"],
    "corpus.folder": ["corpus.layouts.folder"],
    "corpus.kaldi": ["corpus.layouts.kaldi"],
    "corpus.lhotse": ["corpus.layouts.lhotse"],
    "corpus.locating": ["corpus.layouts.locating"],
    "corpus.spreadsheet": ["corpus.layouts.spreadsheet"],
    "methods.augmentation": ["methods.combined.augmentation"],
    "methods.auxiliary": ["methods.auxiliary.conditional"],
    "methods.baseline": [
        "methods.baselines.triphones",
        "methods.baselines.monophones",
        "methods.baselines.projection",
        "methods.baselines.adaptation",
        "methods.baselines.controls",
    ],
    "methods.duration": ["methods.combined.duration"],
    "methods.frame_period": [
        "methods.frame_period.periods",
        "methods.frame_period.by_rate",
        "methods.frame_period.by_likelihood",
        "methods.frame_period.local",
        "methods.frame_period.known",
    ],
    "methods.hidden_mode": ["methods.hidden_mode.modes"],
    "methods.multi_duration": [
        "methods.multi_duration.paths",
        "methods.multi_duration.parallel",
        "methods.multi_duration.choosing",
        "methods.multi_duration.second_set",
    ],
    "methods.multiword": ["methods.word_rate.multiwords"],
    "methods.passes": ["training.passes"],
    "methods.phone_recognition": ["scoring.phone_recognition"],
    "methods.reductions": ["rate.reductions"],
    "methods.regression": ["methods.hidden_mode.regression", "acoustic.surgery"],
    "methods.word_rate": ["methods.word_rate.classes"],
    "pipeline.outputs": ["tools.outputs", "tools.contours"],
    "pipeline.project": ["recipe.project"],
    "pipeline.recipe": ["recipe.recipe"],
    "pipeline.settings": ["recipe.settings"],
    "pipeline.trained": ["tools.trained"],
    "pipeline.validation": ["tools.validation"],
    "pipeline.yaml_files": ["recipe.yaml_files"],
    "scoring.analysis": ["report.analysis"],
    "scoring.figures": ["report.figures"],
    "scoring.notes": ["base.notes"],
    "scoring.page": ["report.page"],
    "scoring.results": ["report.results"],
    "scoring.tables": ["report.tables", "base.tables"],
}


def forward(old_name: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that have left it."""

    def look_up(name: str) -> Any:
        if not name.startswith("__"):
            for home in HOMES[old_name.removeprefix("asrkit.")]:
                module = importlib.import_module(f"asrkit.{home}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {old_name!r} has no attribute {name!r}")

    return look_up


class _OldNames(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        return importlib.util.spec_from_loader(name, self) if package == "asrkit" and inner in HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forward(module.__name__)


def install() -> None:
    """The finder comes last, so it is asked only for modules that have no file."""
    sys.meta_path.append(_OldNames())
