"""A recipe, checked: its settings, and how its systems depend on each other."""

import difflib
import functools
import inspect
import logging
import re
import typing
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import ValidationError

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Null, Settings
from asrkit.methods.base import Method
from asrkit.methods.roles import Prepares, ScoresHypotheses, StartsFlat, Transcribes
from asrkit.recipe.local_methods import Catalogue, Found
from asrkit.recipe.project import local_folders
from asrkit.recipe.repeats import is_seeded, judged_on_copies, repeat_name, repeated_blocks
from asrkit.recipe.settings import LmSettings, RecipeSettings, SystemSettings
from asrkit.recipe.shorthand import with_copied_settings, with_imported_models
from asrkit.recipe.system import System, default_first_pass, fault
from asrkit.recipe.trust import ForeignCode
from asrkit.recipe.yaml_files import Document, KeyPath
from asrkit.search.decoding.recogniser import DecodeSettings

logger = logging.getLogger(__name__)
S = TypeVar("S", bound=Settings)


class Recipe:
    def __init__(
        self, path: Path, document: Document, stored_local: Sequence[Path] | None = None, foreign: Collection[Path] = ()
    ) -> None:
        """`stored_local` marks the recipe of a finished experiment, and says where its `local/` was.

        Such a recipe loads a system only when it is asked for. One whose method can no longer be loaded, or is code
        of someone else's in a `foreign` folder, is left out of `systems`.
        """
        self.path, self.document, self._is_stored = path, document, stored_local is not None
        self.settings = self._validated(RecipeSettings, document.values, (), ["groups", "include"])
        self._blocks = {k: v for k, v in self.settings.systems.items() if not isinstance(v, Null | None)}
        if not self._blocks:
            self._refuse(("systems",), "the recipe has no system. Add some, or include conf/baselines.yaml")
        if not self._is_stored:
            self._blocks = with_imported_models(with_copied_settings(self._blocks, self._refuse), self._refuse)
        *near, shipped = local_folders(path)
        self._catalogue = Catalogue([*near, Path("local"), shipped] if stored_local is None else stored_local, foreign)
        self._built: dict[str, System] = {}
        self._faults: dict[str, AsrkitError] = {}
        if not self._is_stored:
            self.systems = {name: self._system(name, ("systems",), ()) for name in self._blocks}
            self._check_comparisons()
            self._check_rate_system()
            if self.settings.sets.folds and "test" not in self.settings.sets.evaluate:
                self._refuse(("sets", "folds"), "the folds are pooled as the test set; add test to sets.evaluate")
            self._add_repeats()
            for fault_in_file in self._catalogue.unreadable:
                logger.warning("%s. No method in it can be used.", fault_in_file)

    @functools.cached_property
    def systems(self) -> dict[str, System]:
        found = {name: system for name in self._blocks if (system := self.available(name))}
        if not found:
            raise next(iter(self._faults.values()))
        return found

    @property
    def names(self) -> list[str]:
        """Of its systems, none of which is loaded for this."""
        return list(self._blocks)

    @property
    def unavailable(self) -> dict[str, str]:
        """The systems that were left out, and why."""
        return {name: str(self._faults[name]) for name in self._blocks if name not in self.systems}

    def available(self, name: str) -> System | None:
        """A system of the recipe, unless it cannot be loaded."""
        if name not in self._faults:
            try:
                return self._system(name, ("systems",), ())
            except AsrkitError as error:
                self._faults[name] = error
        return None

    @property
    def rate_system(self) -> System:
        """The system whose forced alignments give the rate labels. There are none if it has no HMM."""
        with_hmm = (name for name, system in self.systems.items() if system.has_hmm)
        default = "tri" if "tri" in self._blocks else next(with_hmm, next(iter(self._blocks)))
        return self._system(self.settings.rate.system or default, ("rate", "system"), ())

    @property
    def primary(self) -> list[System]:
        """Those of the primary systems that the recipe has not removed."""
        return [self.systems[name] for name in self.settings.primary if name in self.systems]

    def seed_of(self, system: System) -> int:
        return self.settings.seed if system.settings.seed is None else system.settings.seed

    def repeats_of(self, system: System) -> int:
        """How often its comparison is trained, if it is a primary one."""
        repeats = self.settings.repeats
        return repeats if isinstance(repeats, int) else repeats.get(system.name, 1)

    def is_seeded(self, system: System) -> bool:
        return is_seeded(system, self.systems)

    def later_pairs(self, system: System) -> list[tuple[str, str]]:
        """The names of a primary system and its control in each repeat after the first."""
        if system not in self.primary or not system.settings.control:
            return []

        def name_in(repeat: int, name: str) -> str:
            return repeat_name(name, repeat) if self.is_seeded(self.systems[name]) else name

        first, later = (system.name, system.settings.control), range(2, self.repeats_of(system) + 1)
        pairs = [(name_in(repeat, first[0]), name_in(repeat, first[1])) for repeat in later]
        return [pair for pair in pairs if pair != first]

    def repeated(self, system: System) -> str | None:
        """The name of the system that this one is a repeat of, if it is one."""
        name, _, repeat = system.name.rpartition("+")
        most = max(map(self.repeats_of, self.primary), default=1)
        return name if name in self._blocks and repeat.isdecimal() and 2 <= int(repeat) <= most else None

    @property
    def local_folders(self) -> list[Path]:
        """The folders that its own methods came from."""
        used = {found.folder for found in self._catalogue.found.values()}
        return [folder for folder in self._catalogue.folders if folder in used]

    def _check_comparisons(self) -> None:
        for name, system in self.systems.items():
            if system.settings.control:
                self._system(system.settings.control, ("systems", name, "control"), ())
        for name in self.settings.primary:
            if name not in self.settings.systems:
                self._system(name, ("primary",), ())
        for system in self.primary:
            if not system.settings.control:
                self._refuse(("primary",), f"{system.name} has no control to be compared with; give it one")
        for title, table in self.settings.tables.items():
            for name in table.named_systems():
                if name not in self.settings.systems:
                    self._system(name, ("tables", title), ())

    def _add_repeats(self) -> None:
        repeats = self.settings.repeats
        if isinstance(repeats, int) and repeats > 1 and not self.primary:
            self._refuse(("repeats",), "there is nothing to repeat; name the systems under `primary`")
        for name in repeats if isinstance(repeats, dict) else ():
            if name not in self.settings.primary:
                self._refuse(("repeats", name), "only primary systems are repeated; name it under `primary`")
        for repeat in range(2, max(map(self.repeats_of, self.primary), default=1) + 1):
            repeated = [each for each in self.primary if self.repeats_of(each) >= repeat]
            pairs = [(each, self.systems[str(each.settings.control)]) for each in repeated]
            compared = [each.name for pair in pairs for each in pair]
            stretched = judged_on_copies(pairs, "test" in self.settings.sets.evaluate)
            copies = repeated_blocks(compared, self.systems, self._blocks, repeat, self.settings.seed, stretched)
            self._blocks = {**self._blocks, **copies}
            self.systems |= {name: self._system(name, ("repeats",), ()) for name in copies}

    def _check_rate_system(self) -> None:
        if self.settings.rate.system:
            self._with_hmm(self.settings.rate.system, ("rate", "system"), ())
        if any(system.side for system in self.rate_system.lineage()):
            self._refuse(("rate", "system"), "rate labels must come from a system that reads no side stream")

    @staticmethod
    def load(path: Path, overrides: Sequence[str] = (), corpus: Path | None = None) -> "Recipe":
        document = Document()
        document.include(path)
        for assignment in overrides:
            document.override(assignment)
        if corpus and isinstance(document.values.setdefault("corpus", {}), dict):
            document.values["corpus"]["path"] = str(corpus)
        return Recipe(path, document)

    def to_json(self) -> dict[str, Any]:
        """Every setting in full, as a recipe that no longer depends on files or defaults."""
        systems = {
            name: {**s.settings.model_dump(mode="json", by_alias=True), **s.method.model_dump(mode="json")}
            for name, s in self.systems.items()
        }
        return {**self.settings.model_dump(mode="json"), "systems": systems}

    def select(self, names: Sequence[str]) -> list[System]:
        """The named systems, or all that are to be evaluated."""
        for name in names:
            if name not in self._blocks:
                raise AsrkitError(f"The recipe has no system {name}. {_nearest(name, self._blocks)}.")
            if not self.available(name):
                raise type(self._faults[name])(f"The system {name} cannot be used now. {self._faults[name]}")
        if names:
            return [self._built[name] for name in self._blocks if name in names]
        return [system for system in self.systems.values() if system.settings.evaluate]

    def with_controls(self, systems: Sequence[System]) -> list[System]:
        """`systems` and those that they are tested against, in the recipe's order."""
        controls = {system.settings.control for system in systems}
        return [s for s in self.systems.values() if s in systems or (s.name in controls and s.settings.evaluate)]

    def _system(self, name: str, asked_at: KeyPath, pending: tuple[str, ...]) -> System:
        if name not in self._blocks:
            self._refuse(asked_at, f"there is no system {name}. {_nearest(name, self._blocks)}")
        if name in pending:
            self._refuse(asked_at, f"systems depend on each other in a cycle: {' -> '.join([*pending, name])}")
        if name not in self._built:
            self._built[name] = self._build(name, (*pending, name))
        return self._built[name]

    def _with_hmm(self, name: str, asked_at: KeyPath, pending: tuple[str, ...]) -> System:
        system = self._system(name, asked_at, pending)
        if not system.has_hmm:
            self._refuse(asked_at, f"{name} only returns words; name a system with an HMM, such as tri")
        return system

    def _build(self, name: str, pending: tuple[str, ...]) -> System:
        at, block = ("systems", name), self._blocks[name]
        if not re.fullmatch(r"\w[\w+-]*", name) or not isinstance(block, dict):
            self._refuse(at, "a system is a name of letters, digits, _ + and -, with a block of settings")
        common = _keys(SystemSettings)
        settings = self._validated(SystemSettings, {k: v for k, v in block.items() if k in common}, at)
        own = {key: value for key, value in block.items() if key not in common}
        found = self._method(settings.method, (*at, "method"))
        method = self._validated(found.kind, own, at, common)
        if isinstance(method, StartsFlat) and settings.parent:
            self._refuse(at, f"the method {method.name} takes no `from`")
        if not isinstance(method, StartsFlat) and not settings.parent:
            self._refuse(at, f"the method {method.name} needs `from`")
        shared = {} if isinstance(method, Transcribes) else dict(self.settings.decode)  # it has no grammar of ours
        decode = self._validated(DecodeSettings, {**shared, **settings.decode}, (*at, "decode"))
        lm = None
        if settings.language:
            text = {"lm_text": self.settings.language.lm_text}
            lm = self._validated(LmSettings, {**text, **settings.language}, (*at, "language"))
        for other in () if self._is_stored else method.uses():  # only training needs them
            self._with_hmm(other, at, pending)
        parent = self._with_hmm(settings.parent, (*at, "from"), pending) if settings.parent else None
        system = System(name, settings, method, decode, lm, parent, None, dict(found.sources))
        if settings.first_pass:
            system = replace(system, first_pass=self._with_hmm(settings.first_pass, (*at, "first_pass"), pending))
        else:
            system = replace(system, first_pass=default_first_pass(system))
        if fault(system):
            self._refuse(at, fault(system))
        return system

    def _method(self, name: str, at: KeyPath) -> Found:
        is_new = name not in self._catalogue.found
        try:
            found = self._catalogue.find(name)
        except ForeignCode:
            raise
        except AsrkitError as error:
            self._refuse(at, str(error))
        if found is None:
            self._refuse(at, self._why_missing(name))
        if inspect.isabstract(found.kind):
            lacking = " and ".join(sorted(found.kind.__abstractmethods__))
            self._refuse(at, f"the class {found.kind.__name__} must define {lacking}, or drop the role that needs it")
        if found.folder and is_new:
            _warn_of_idle_functions(found.kind)
        return found

    def _why_missing(self, name: str) -> str:
        if self._catalogue.unreadable:
            return f"the method {name} was not found, and {'; '.join(self._catalogue.unreadable)}. Mend that file"
        if self._is_stored:
            places = " or ".join(map(str, self._catalogue.searched)) or "local/"
            return f"the method {name} is no longer in {places}. Restore its file, or choose another --system"
        return f"there is no such method, in asrkit or in local/. {_nearest(name, self._catalogue.names())}"

    def _validated(self, kind: type[S], values: Mapping[str, Any], at: KeyPath, also: Iterable[str] = ()) -> S:
        try:
            return kind.model_validate(values)
        except ValidationError as failure:
            lines = []
            for error in failure.errors():
                inside = tuple(map(str, error["loc"]))
                problem = error["msg"].removeprefix("Value error, ")
                if error["type"] == "extra_forbidden":
                    problem = f"unknown key. {_nearest(inside[-1], [*_keys(kind, inside[:-1]), *also])}"
                elif isinstance(error["input"], str | None) and error["type"] != "value_error":
                    problem += f", not {error['input']!r}"
                lines.append(self._located((*at, *inside), problem))
            raise AsrkitError("\n".join(lines)) from failure

    def _located(self, path: KeyPath, problem: str) -> str:
        return f"{self.document.origin(path)}: {'.'.join(path)}: {problem}."

    def _refuse(self, path: KeyPath, problem: str) -> NoReturn:
        raise AsrkitError(self._located(path, problem))


def _warn_of_idle_functions(kind: type[Method]) -> None:
    for function, role in (("prepare", Prepares), ("score", ScoresHypotheses), ("transcribe", Transcribes)):
        if function in vars(kind) and not issubclass(kind, role):
            message = "%s.%s is never called; add %s to the class's bases."
            logger.warning(message, kind.__name__, function, role.__name__)


def _keys(kind: Any, inside: KeyPath = ()) -> list[str]:
    for key in inside:  # a step is a field of a block, or a key of a mapping of blocks
        kind = typing.get_args(kind)[-1] if typing.get_args(kind) else kind.model_fields[key].annotation
    return [field.alias or name for name, field in kind.model_fields.items()]


def _nearest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1, cutoff=0.5)
    return f"The nearest is {close[0]}" if close else f"Choose from {', '.join(names)}"
