"""A system of a recipe, and the passes that lead to its results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from asrkit.methods.base import Method
from asrkit.methods.baselines.imported import Imported
from asrkit.methods.roles import (
    Decodes,
    MakesFeatures,
    Neural,
    Prepares,
    PreparesAfterAPass,
    ScoresHypotheses,
    Transcribes,
)
from asrkit.rate.streams import is_lexical
from asrkit.recipe.settings import LmSettings, SystemSettings
from asrkit.search.columns import LATTICE, NBEST
from asrkit.search.decoding.recogniser import DecodeSettings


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
    sources: Mapping[str, str] = field(default_factory=dict)
    """For a method from `local/`: the files that it is written in, each with a digest."""

    @property
    def has_hmm(self) -> bool:
        """False for a recogniser that only returns words: it has no model to align with or to build on."""
        return not isinstance(self.method, Transcribes)

    @property
    def results(self) -> tuple[str, ...]:
        """The alternatives that its recognition leaves beside its best words, the richest first."""
        if not self.has_hmm:
            return ()
        return (NBEST,) if self.settings.rescore == "nbest" else (LATTICE, NBEST)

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
    def origin(self) -> str | None:
        """The model from elsewhere that it, or a pass before it, starts from."""
        methods = (each.method for system in (self, *self.passes_before()) for each in system.lineage())
        return next((method.origin for method in methods if isinstance(method, Imported)), None)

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

    @property
    def may_have_global_state(self) -> bool:
        """PyTorch has one random generator for all threads, and a user's method may have anything."""
        return any(each.sources or isinstance(each.method, Neural) for each in self.lineage())

    def passes_before(self) -> list["System"]:
        return [self.first_pass, *self.first_pass.passes_before()] if self.first_pass else []

    def lineage(self) -> Iterator["System"]:
        yield self
        yield from self.parent.lineage() if self.parent else ()


def default_first_pass(system: System) -> System | None:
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


def fault(system: System) -> str:
    """Why the system cannot run as its recipe has it; empty if it can."""
    method, first, rescore = system.method, system.first_pass, system.settings.rescore
    if not system.has_hmm and (first or rescore or system.lm or system.settings.decode):
        return f"the method {method.name} is a whole recogniser; remove `first_pass`, `rescore`, `language` or `decode`"
    if rescore and not first:
        return "there is nothing to rescore; give it `from` or `first_pass`"
    if rescore and isinstance(method, Prepares | Decodes):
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
