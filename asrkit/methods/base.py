"""What a method is: settings, a function from a trained model to a new one, and optional hooks.

Subclass `Method` in any module of this package, and its `name` can be used in a recipe.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.base.settings import Settings
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.mfcc import FeatureSettings
from asrkit.language.lexicon import Lexicon
from asrkit.rate.streams import RateSettings
from asrkit.search.alignment import Alignment, AlignSettings
from asrkit.search.recogniser import Recogniser
from asrkit.training.reestimation import Schedule
from asrkit.training.update import Rules

_METHODS: dict[str, type["Method"]] = {}


@dataclass(frozen=True)
class Training:
    """What a method trains from."""

    data: Dataset
    """The training set, with the parent's `features` and `alignment`, and `side` if the method reads one."""
    lexicon: Lexicon
    """Every word that the experiment knows."""
    features: FeatureSettings
    align: AlignSettings = field(default_factory=AlignSettings)
    rate: RateSettings = field(default_factory=RateSettings)
    models: Mapping[str, Model] = field(default_factory=dict)
    """The parent under "", and the systems that the method `uses` under their names."""
    notes: Notes = field(default_factory=Notes)

    @property
    def parent(self) -> Model:
        return self.models[""]


@dataclass(frozen=True)
class Recognition:
    """What a method may use to change the frames or transforms before its system decodes."""

    data: Dataset
    """As the first pass left it, if there was one; then `hypothesis` holds its words."""
    model: Model
    recogniser: Callable[[], Recogniser]
    align: AlignSettings
    rate: RateSettings
    stream: Callable[[Dataset, str], Dataset]
    """Gives a view of the data a stream of the signal as `side`."""
    source: Literal["hyp", "oracle"]
    notes: Notes


class Method(Settings):
    """The method that changes nothing: for a system that differs only in how it decodes or rescores."""

    name: ClassVar[str] = "same"
    rate_aware: ClassVar[bool] = True
    """Rate-independent models are trained in stage 2, the others in stage 4."""
    has_parent: ClassVar[bool] = True
    reads_data: ClassVar[bool] = False
    reads_rate: ClassVar[bool] = False
    """Whether it reads the recipe's `rate` block, other than through a stream."""
    own_features: ClassVar[bool] = False
    """True if the model's features owe nothing to its ancestors' speaker transforms."""
    prepares: ClassVar[Literal["", "alone", "after a pass"]] = ""
    """Whether `prepare` is to be called, and whether it needs a first pass."""
    has_score: ClassVar[bool] = False
    """Whether rescoring is to call `score`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in vars(cls):
            _METHODS[cls.name] = cls

    def side(self, inherited: str) -> str:
        """The stream that the new model reads, given the one that its parent reads."""
        return inherited

    def uses(self) -> tuple[str, ...]:
        """Other systems whose models `train` needs."""
        return ()

    def listens_to(self) -> str:
        """A stream that `train` finds as `side`, and that `prepare` can ask for."""
        return ""

    def is_oracle(self, source: str) -> bool:
        """Whether `prepare` is told something about the truth, under the system's `source`."""
        return False

    def train(self, task: Training) -> Model:
        return task.parent

    def prepare(self, task: Recognition) -> Dataset:
        """The data with new `cepstra` and `edges`, or a new `transform`."""
        raise NotImplementedError

    def score(self, model: Model, alignment: Alignment) -> float:
        """A log score for an aligned hypothesis, or a stretch of one. Its weight is tuned on dev."""
        raise NotImplementedError


class Reestimation(Method):
    """The settings of every method that runs EM."""

    reads_data: ClassVar[bool] = True

    iterations: int = Field(10, ge=0, le=1000)
    """Passes of EM."""
    estimation: Literal["viterbi", "baum_welch"] = "viterbi"
    """Along the best path of states, or over all of them. Modes and Gaussians are summed over in both."""
    realign_every: int = Field(6, ge=0)
    """Iterations between new Viterbi alignments; 0 for never."""
    variance_floor: float = Field(0.01, gt=0, lt=1)
    """The least variance, as a share of the variance of all frames."""
    variance_smoothing: float = Field(20.0, ge=0)
    """Frames' worth of its codebook's mean variance that each Gaussian borrows."""
    freeze_variances: bool = False
    """Keep the variances as they are."""

    def schedule(self, task: Training, rules: Mapping[str, Any] | None = None, **options: Any) -> Schedule:
        own = Rules(
            self.variance_floor, variance_smoothing=self.variance_smoothing,
            variances=not self.freeze_variances, **(rules or {}),
        )  # fmt: skip
        common = {"iterations": self.iterations, "realign_every": self.realign_every, "align": task.align}
        return Schedule(**{**common, "baum_welch": self.estimation == "baum_welch", "rules": own, **options})


def require_plain(model: Model, method: Method) -> None:
    """For methods that cannot build on modes, regressions or rank-one terms."""
    if model.emissions.powers or model.emissions.factors is not None:
        raise AsrkitError(
            f"The method {method.name} cannot start from a model conditioned on a side stream; "
            "put it earlier in the chain of `from`."
        )


@functools.cache
def methods() -> dict[str, type[Method]]:
    package = importlib.import_module("asrkit.methods")
    for module in pkgutil.walk_packages(package.__path__, "asrkit.methods."):
        importlib.import_module(module.name)
    return {Method.name: Method, **_METHODS}
