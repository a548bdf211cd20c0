"""An experiment directory, and reading what its steps have left there."""

import functools
import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from asrkit.acoustic.model import Model
from asrkit.base import ready_models
from asrkit.base.errors import AsrkitError
from asrkit.base.remembering import Memory
from asrkit.base.storage import load_json, reading, save_json
from asrkit.base.threads import Executor
from asrkit.corpus.dataset import Dataset, Scratch
from asrkit.corpus.utterance import Utterance, load_utterances
from asrkit.language.lexicon.entries import Lexicon, read_stored_lexicon
from asrkit.language.ngram.model import NgramModel
from asrkit.pipeline.integrity import altered
from asrkit.pipeline.steps import read_stamp
from asrkit.recipe import trust
from asrkit.recipe.later_keys import later_keys
from asrkit.recipe.overrides import sweeps_from_set, systems_from_set
from asrkit.recipe.recipe import Recipe, System
from asrkit.recipe.yaml_files import Document

logger = logging.getLogger(__name__)
F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
RECORD, FOLDS, SWEEPS = "experiment.json", "folds", "sweeps"
DAMAGE_REMEDY = "restore it, or delete it and run again with --recipe and --corpus, which keeps finished work"


def read_record(exp: Path) -> dict[str, Any]:
    record = load_json(exp / RECORD, "experiment", DAMAGE_REMEDY)
    if not isinstance(record["recipe"], str) or not isinstance(record["settings"], dict):
        raise AsrkitError(f"{exp / RECORD} is damaged: it holds no recipe; {DAMAGE_REMEDY}.")
    return record


def is_fold(exp: Path) -> bool:
    return exp.absolute().parent.name == FOLDS and (exp.absolute().parent.parent / RECORD).is_file()


def is_sweep_point(exp: Path) -> bool:
    sweeps = exp.absolute().parent.parent
    return sweeps.name == SWEEPS and (sweeps.parent / RECORD).is_file()


def _relative(folder: Path, start: Path) -> str:
    """The whole path if the two lie on different drives."""
    return os.path.relpath(folder, start) if folder.anchor == start.anchor else str(folder)


def once(function: F) -> F:
    """Remember results on the first argument, an experiment: a step is planned, and a file read, once."""

    @functools.wraps(function)
    def remembered(experiment: "Experiment", *arguments: Any) -> Any:
        return experiment.memory.get((function, arguments), lambda: function(experiment, *arguments))

    return cast(F, remembered)


class Fold(NamedTuple):
    whole: "Experiment"
    number: int
    """From 1."""


class Experiment:
    def __init__(self, path: Path, recipe: Recipe, executor: Executor = map) -> None:
        self.path, self.executor = path.absolute(), executor
        self.recipe, self.settings = recipe, recipe.settings
        self.memory = Memory()
        self.keep = 2
        """How many objects of each kind `recent` remembers."""
        self.fold: Fold | None = None
        """Which part of a cross-validation this is, if it is one."""
        self.varies: Experiment | None = None
        """The experiment that has the sweep, if this is one of its points."""
        self.siblings: list[Experiment] = []
        """The experiments of the same sweep, and the one that they vary, whose finished steps it may share."""
        self._recent: dict[str, Memory] = {}
        self._in_this_thread = threading.local()

    @property
    def scratch(self) -> Scratch:
        """Where the step that this thread is building may leave intermediate results."""
        return cast(Scratch, vars(self._in_this_thread).setdefault("scratch", Scratch()))

    @scratch.setter
    def scratch(self, scratch: Scratch) -> None:
        self._in_this_thread.scratch = scratch

    @staticmethod
    def open(path: Path, *, trust_code: bool = False) -> "Experiment":
        """An experiment as its last run left it, without its recipe file or its corpus.

        Without `trust_code`, a system whose method is code that came from someone else cannot be used.
        """
        if not (path / RECORD).is_file():
            raise AsrkitError(f"{path} is not an experiment: it has no {RECORD}. {ready_models.remedy(path)}")
        record = read_record(path)
        with reading(path / RECORD, DAMAGE_REMEDY):
            # Each local/ is looked for where it would be had it moved with the experiment, and where it was.
            places = [((path / place).resolve(), pair[-1]) for pair in record.get("local", []) for place in pair]
            folders = list(dict.fromkeys(folder for folder, _ in places))
            own = {folder for folder, recorded in places if trust_code or trust.is_in_place(folder, recorded)}
            document = Document(record["settings"], {("systems",): str(path / RECORD)})
            return Experiment(path, Recipe(Path(record["recipe"]), document, folders, set(folders) - own))

    @functools.cached_property
    def folds(self) -> list["Experiment"]:
        """In cross-validation, an experiment for each fold. This one then holds only their pooled results."""
        if self.fold or is_fold(self.path) or not self.settings.sets.folds:
            return []
        folds = [self.inner(Path(FOLDS, str(at + 1)), self.recipe) for at in range(self.settings.sets.folds)]
        for number, each in enumerate(folds, start=1):
            each.fold = Fold(self, number)
        return folds

    def inner(self, folder: Path, recipe: Recipe) -> "Experiment":
        """An experiment inside this one's folder. They share the room for large objects."""
        experiment = Experiment(self.path / folder, recipe)
        experiment._recent = self._recent
        return experiment

    @property
    def parts(self) -> list["Experiment"]:
        """Where its data and models lie: in its folds, or else in itself."""
        return self.folds or [self]

    def utterances(self, name: str) -> list[Utterance]:
        return [utterance for part in self.parts for utterance in part.dataset(name).utterances]

    def forget_models(self) -> None:
        self._recent.clear()

    @functools.cached_property
    def later_keys(self) -> dict[str, Any]:
        """The settings that asrkit has gained since this experiment began, each with its first default."""
        if not (self.path / RECORD).is_file():
            return {}
        record = read_record(self.path)
        with reading(self.path / RECORD, DAMAGE_REMEDY):
            return {**later_keys(record["settings"]), **record.get("later_keys", {})}

    def save(self) -> None:
        for folder in self.recipe.local_folders:
            trust.remember(folder)
        local = [[_relative(folder, self.path.resolve()), str(folder)] for folder in self.recipe.local_folders]
        record = {
            "recipe": str(self.recipe.path),
            "settings": self.recipe.to_json(),
            "local": local,
            "later_keys": self.later_keys,
            "systems_from_set": systems_from_set(self.recipe),
            "sweeps_from_set": sweeps_from_set(self.recipe),
        }
        save_json(self.path / RECORD, "experiment", record)

    def recent(self, kind: str, key: str, make: Callable[[], T]) -> T:
        """Remember the last few objects of a kind: they are too large to keep all of, and slow to make."""
        return self._recent.setdefault(kind, Memory()).get((self.path, key), make, self.keep)

    def dataset(self, name: str, *folders: str) -> Dataset:
        """A set's utterances, with the columns that the steps in `folders` have stored."""
        data = Dataset.of(self._utterances(name), executor=self.executor, scratch=self.scratch)
        for folder in folders:
            data = self.attach(data, folder)
        return data

    def attach(self, data: Dataset, folder: str) -> Dataset:
        written = (read_stamp(self.path / folder) or {}).get("written", [])
        columns = {name.split("/")[0] for name in written if name.endswith("/0000.npz")}
        return data.attach(self.path / folder, *columns)

    @once
    def _utterances(self, name: str) -> Any:
        return load_utterances(self.path / "data" / name / "utterances.json")

    @once
    def lexicon(self) -> Lexicon:
        stamp = read_stamp(self.path / "lang")
        if stamp and "lexiconp.txt" in altered(self.path / "lang", stamp):
            message = "%s was cut short or edited after training. Running the recipe writes it again."
            logger.warning(message, self.path / "lang/lexiconp.txt")
        return read_stored_lexicon(self.path / "lang/lexiconp.txt")

    def model(self, system: System) -> Model:
        path = self.path / "models" / system.name / "model.npz"
        if not path.exists():
            self.refuse_if_pooled()
            raise AsrkitError(f"{self.path} has no model {system.name}; train it with `--system {system.name}`.")
        return self.recent("model", system.name, lambda: Model.load(path))

    def refuse_if_pooled(self) -> None:
        if self.folds:
            raise AsrkitError(f"{self.path} has a model for each fold; name one of them, such as {self.folds[0].path}.")

    def ngrams(self, folder: str) -> NgramModel:
        return self.recent("ngrams", folder, lambda: NgramModel.load(self.path / folder / "ngrams.npz"))
