"""A recipe, checked: its settings, and how its systems depend on each other."""

import difflib
import re
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import ValidationError

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Null, Settings
from asrkit.methods.base import Method, methods
from asrkit.methods.roles import MakesFeatures, Prepares, PreparesAfterAPass, ScoresHypotheses, StartsFlat
from asrkit.rate.streams import is_lexical
from asrkit.recipe.settings import LmSettings, RecipeSettings, SystemSettings
from asrkit.recipe.yaml_files import Document, KeyPath
from asrkit.search.recogniser import DecodeSettings

S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, eq=False)
class System:
    name: str
    settings: SystemSettings
    method: Method
    decode: DecodeSettings
    lm: LmSettings | None
    """Its own LM, if it has one."""
    parent: "System | None"
    first_pass: "System | None"

    @property
    def side(self) -> str:
        return self.method.side(self.parent.side if self.parent else "")

    @property
    def is_oracle(self) -> bool:
        """Whether the reference transcript informs its recognition."""
        source = self.settings.source
        own = self.method.is_oracle(source) or (is_lexical(self.side) and source == "oracle")
        return own or bool(self.first_pass and self.first_pass.is_oracle)

    @property
    def searcher(self) -> "System":
        """The system whose decoding this one's results go back to: itself, unless it rescores."""
        return self.first_pass.searcher if self.first_pass and self.settings.rescore else self

    @property
    def lm_owner(self) -> "System":
        """The system whose grammar scores this one's words."""
        inherits = self.first_pass and self.settings.rescore and not self.lm
        return self.first_pass.lm_owner if self.first_pass and inherits else self

    @property
    def has_score(self) -> bool:
        """Whether its lists carry a method's own score."""
        inherited = bool(self.settings.rescore and self.first_pass and self.first_pass.has_score)
        return isinstance(self.method, ScoresHypotheses) or inherited

    def passes_before(self) -> list["System"]:
        return [self.first_pass, *self.first_pass.passes_before()] if self.first_pass else []

    def lineage(self) -> Iterator["System"]:
        yield self
        yield from self.parent.lineage() if self.parent else ()


class Recipe:
    def __init__(self, path: Path, document: Document) -> None:
        self.path, self._document = path, document
        self.settings = self._validated(RecipeSettings, document.values, ())
        self._blocks = {k: v for k, v in self.settings.systems.items() if not isinstance(v, Null | None)}
        if not self._blocks:
            self._refuse(("systems",), "the recipe has no system. Add some, or include conf/baselines.yaml")
        self._built: dict[str, System] = {}
        self.systems = {name: self._system(name, ("systems",), ()) for name in self._blocks}
        for name, system in self.systems.items():
            if system.settings.control:
                self._system(system.settings.control, ("systems", name, "control"), ())
        for title, table in self.settings.tables.items():
            for name in table.named_systems():
                if name not in self.settings.systems:
                    self._system(name, ("tables", title), ())
        default = "tri" if "tri" in self.systems else next(iter(self.systems))
        self.rate_system = self._system(self.settings.rate.system or default, ("rate", "system"), ())
        if self.rate_system.side or any(each.side for each in self.rate_system.lineage()):
            self._refuse(("rate", "system"), "rate labels must come from a system that reads no side stream")

    @staticmethod
    def load(path: Path, overrides: Sequence[str] = (), corpus: Path | None = None) -> "Recipe":
        document = Document()
        document.include(path)
        for assignment in overrides:
            document.override(assignment)
        if corpus and isinstance(block := document.values.setdefault("corpus", {}), dict):
            block["path"] = str(corpus)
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
            if name not in self.systems:
                raise AsrkitError(f"The recipe has no system {name}. {_nearest(name, self.systems)}.")
        return [s for s in self.systems.values() if (s.name in names if names else s.settings.evaluate)]

    def _system(self, name: str, asked_at: KeyPath, pending: tuple[str, ...]) -> System:
        if name not in self._blocks:
            self._refuse(asked_at, f"there is no system {name}. {_nearest(name, self._blocks)}")
        if name in pending:
            self._refuse(asked_at, f"systems depend on each other in a cycle: {' -> '.join([*pending, name])}")
        if name not in self._built:
            self._built[name] = self._build(name, (*pending, name))
        return self._built[name]

    def _build(self, name: str, pending: tuple[str, ...]) -> System:
        at, block = ("systems", name), self._blocks[name]
        if not re.fullmatch(r"\w[\w+-]*", name) or not isinstance(block, dict):
            self._refuse(at, "a system is a name of letters, digits, _ + and -, with a block of settings")
        common = _keys(SystemSettings)
        settings = self._validated(SystemSettings, {k: v for k, v in block.items() if k in common}, at)
        own = {key: value for key, value in block.items() if key not in common}
        if settings.method not in methods():
            self._refuse((*at, "method"), f"there is no such method. {_nearest(settings.method, methods())}")
        method = self._validated(methods()[settings.method], own, at, common)
        if isinstance(method, StartsFlat) and settings.parent:
            self._refuse(at, f"the method {method.name} takes no `from`")
        if not isinstance(method, StartsFlat) and not settings.parent:
            self._refuse(at, f"the method {method.name} needs `from`")
        decode = self._validated(DecodeSettings, {**dict(self.settings.decode), **settings.decode}, (*at, "decode"))
        lm = None
        if settings.language:
            text = {"lm_text": self.settings.language.lm_text}
            lm = self._validated(LmSettings, {**text, **settings.language}, (*at, "language"))
        for other in method.uses():
            self._system(other, at, pending)
        parent = self._system(settings.parent, (*at, "from"), pending) if settings.parent else None
        first = self._system(settings.first_pass, (*at, "first_pass"), pending) if settings.first_pass else None
        draft = System(name, settings, method, decode, lm, parent, None)
        system = System(name, settings, method, decode, lm, parent, first or _first_pass(draft))
        if fault := _fault(system):
            self._refuse(at, fault)
        return system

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
                elif isinstance(error["input"], str | None):
                    problem += f", not {error['input']!r}" if error["type"] != "value_error" else ""
                lines.append(self._located((*at, *inside), problem))
            raise AsrkitError("\n".join(lines)) from failure

    def _located(self, path: KeyPath, problem: str) -> str:
        return f"{self._document.origin(path)}: {'.'.join(path)}: {problem}."

    def _refuse(self, path: KeyPath, problem: str) -> NoReturn:
        raise AsrkitError(self._located(path, problem))


def _first_pass(system: System) -> System | None:
    """The pass that a system starts from, if its recipe names none."""
    ancestors = list(system.lineage())[1:]
    if _needs_words(system):
        for ancestor in ancestors:
            reads_same_stream = bool(system.side) and ancestor.side == system.side
            if not ancestor.settings.rescore and not reads_same_stream:
                return ancestor
        return None

    # An ancestor's frames and speaker transforms carry over, as long as the features are the same.
    for ancestor in ancestors[: list(system.lineage()).index(_feature_maker(system))]:
        if isinstance(ancestor.method, Prepares):
            return ancestor
    return None


def _needs_words(system: System) -> bool:
    """Whether an earlier pass must have recognised the speech."""
    counts_rate_in_them = is_lexical(system.side) and system.settings.source == "hyp"
    return bool(system.settings.rescore) or counts_rate_in_them or isinstance(system.method, PreparesAfterAPass)


def _feature_maker(system: System) -> System:
    """The system whose features this one's model reads: itself or an ancestor."""
    if isinstance(system.method, MakesFeatures) or not system.parent:
        return system
    return _feature_maker(system.parent)


def _fault(system: System) -> str:
    """Why the system cannot run as its recipe has it; empty if it can."""
    method, first, rescore = system.method, system.first_pass, system.settings.rescore
    if rescore and not first:
        return "there is nothing to rescore; give it `from` or `first_pass`"
    if rescore and isinstance(method, Prepares):
        return f"the method {method.name} decodes; remove `rescore`"
    if isinstance(method, ScoresHypotheses) and rescore != "nbest":
        return f"the method {method.name} scores whole hypotheses; set `rescore: nbest`"
    if rescore == "nbest" and system.lm:
        return "another language model needs `rescore: lattice`"
    if not first:
        return ""
    if rescore == "lattice" and first.settings.rescore == "nbest":
        return f"{first.name} leaves lists, not lattices; set `rescore: nbest`"
    maker = _feature_maker(system)
    borrows_transforms = maker is not system and isinstance(maker.method, Prepares)
    if borrows_transforms and _feature_maker(first) is not maker:
        return f"it needs the speaker transforms of {maker.name}, which {first.name} does not have"
    return ""


def _keys(kind: Any, inside: KeyPath = ()) -> list[str]:
    for key in inside:  # a step is a field of a block, or a key of a mapping of blocks
        kind = typing.get_args(kind)[-1] if typing.get_args(kind) else kind.model_fields[key].annotation
    return [field.alias or name for name, field in kind.model_fields.items()]


def _nearest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word, names, n=1, cutoff=0.5)
    return f"The nearest is {close[0]}" if close else f"Choose from {', '.join(names)}"
