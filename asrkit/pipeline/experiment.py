"""An experiment directory, and reading what its steps have left there."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_json, reading, save_json
from asrkit.corpus.dataset import Dataset, Executor, Scratch
from asrkit.corpus.utterance import load_utterances
from asrkit.language.lexicon import Lexicon, read_lexicon
from asrkit.language.ngrams import NgramModel
from asrkit.pipeline.steps import read_stamp
from asrkit.recipe.recipe import Recipe, System
from asrkit.recipe.yaml_files import Document

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
RECORD = "experiment.json"


def once(function: F) -> F:
    """Remember results on the first argument, an experiment: a step is planned, and a file read, once."""

    @functools.wraps(function)
    def remembered(experiment: "Experiment", *arguments: Any) -> Any:
        key = (function, arguments)
        if key not in experiment.memory:
            experiment.memory[key] = function(experiment, *arguments)
        return experiment.memory[key]

    return cast(F, remembered)


class Experiment:
    def __init__(self, path: Path, recipe: Recipe, executor: Executor = map) -> None:
        self.path, self.recipe, self.settings, self.executor = (path.absolute(), recipe, recipe.settings, executor)
        self.scratch = Scratch()
        """Where the step being built may leave intermediate results."""
        self.memory: dict[Any, Any] = {}
        self.keep = 2
        self._recent: dict[str, dict[str, Any]] = {}

    @staticmethod
    def open(path: Path) -> "Experiment":
        """An experiment as its last run left it, without its recipe file or its corpus."""
        if not (path / RECORD).is_file():
            raise AsrkitError(f"{path} is not an experiment: it has no {RECORD}. Name the --exp of a run.")
        record = load_json(path / RECORD, "experiment")
        with reading(path / RECORD):
            return Experiment(path, Recipe(Path(record["recipe"]), Document(record["settings"])))

    def save(self) -> None:
        save_json(
            self.path / RECORD, "experiment", {"recipe": str(self.recipe.path), "settings": self.recipe.to_json()}
        )

    def recent(self, kind: str, key: str, make: Callable[[], T]) -> T:
        """Remember the last few objects of a kind: they are too large to keep all of, and slow to make."""
        kept = self._recent.setdefault(kind, {})
        if key not in kept and len(kept) >= self.keep:
            del kept[next(iter(kept))]
        kept[key] = kept.pop(key) if key in kept else make()
        return cast(T, kept[key])

    def dataset(self, name: str, *folders: str) -> Dataset:
        """A set's utterances, with the columns that the steps in `folders` have stored."""
        data = Dataset.of(self._utterances(name), executor=self.executor, scratch=self.scratch)
        for folder in folders:
            data = self.attach(data, folder)
        return data

    def attach(self, data: Dataset, folder: str) -> Dataset:
        written = (read_stamp(self.path / folder) or {}).get("written", [])
        return data.attach(self.path / folder, *{name.split("/")[0] for name in written if name.endswith("/0000.npz")})

    @once
    def _utterances(self, name: str) -> Any:
        return load_utterances(self.path / "data" / name / "utterances.json")

    @once
    def lexicon(self) -> Lexicon:
        return read_lexicon(self.path / "lang/lexiconp.txt", probabilities=True)

    def model(self, system: System) -> Model:
        path = self.path / "models" / system.name / "model.npz"
        if not path.exists():
            raise AsrkitError(f"{self.path} has no model {system.name}; train it with `--system {system.name}`.")
        return self.recent("model", system.name, lambda: Model.load(path))

    def ngrams(self, folder: str) -> NgramModel:
        return self.recent("ngrams", folder, lambda: NgramModel.load(self.path / folder / "ngrams.npz"))
