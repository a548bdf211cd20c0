"""What a method is: settings, and a function from a trained model to a new one.

Subclass `Method` in a file of the project's `local/` or of this package, and its `name` can be used
in a recipe. `roles.py` has what else a method can do.
"""

import functools
import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.base.local_modules import is_local
from asrkit.base.settings import Settings
from asrkit.methods.roles import Neutral, Trains
from asrkit.methods.tasks import Recognition, Training
from asrkit.training.reestimation import Schedule
from asrkit.training.update import Rules

__all__ = ["Method", "Recognition", "Reestimation", "Training", "methods", "require_plain"]
_METHODS: dict[str, type["Method"]] = {}


class Method(Settings, Neutral):
    """The method that changes nothing: for a system that differs only in how it decodes or rescores."""

    name: ClassVar[str] = "same"
    revision: ClassVar[int] = 1
    """Raise it with any change to the class's results. That rebuilds its systems and its subclasses'."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in vars(cls) and not is_local(cls.__module__):  # those belong to one project, which finds them
            _METHODS[cls.name] = cls

    @classmethod
    def revisions(cls) -> dict[str, int]:
        """The revisions past the first, of this class and of those that it builds on."""
        stated = {base.__name__: vars(base).get("revision", 1) for base in reversed(cls.__mro__)}
        return {name: revision for name, revision in stated.items() if revision != 1}

    def side(self, inherited: str) -> str:
        """The stream that the new model reads, given the one that its parent reads."""
        return inherited

    def uses(self) -> tuple[str, ...]:
        """Other systems whose models `train` needs."""
        return ()

    def uses_seed(self) -> bool:
        """Whether `train` makes a random choice. If nothing that a system is made from does, repeats share it."""
        return type(self).train is not Neutral.train

    def listens_to(self) -> str:
        """A stream that `train` finds as `side`, that `prepare` can ask for, and that `score_with_stream` gets."""
        return ""

    def is_oracle(self, source: str) -> bool:
        """Whether `prepare` is told the truth, under the system's `source`. Only then does it get transcripts."""
        return False


class Reestimation(Method, Trains):
    """The settings of every method that runs EM."""

    revision = 1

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
    sample_minutes: float | None = Field(None, ge=1)
    """To save time, all but the last fifth of the iterations read samples of at least this much speech, in turn."""

    def train(self, task: Training) -> Model:
        """A subclass says what to train; these settings alone leave the parent as it is."""
        return task.parent

    def schedule(self, task: Training, rules: Mapping[str, Any] | None = None, **options: Any) -> Schedule:
        """These settings for `reestimate`, with changes to its `Rules` and to the `Schedule` itself."""
        update_rules = Rules(
            self.variance_floor,
            variance_smoothing=self.variance_smoothing,
            variances=not self.freeze_variances,
            **(rules or {}),
        )
        schedule = Schedule(
            self.iterations,
            baum_welch=self.estimation == "baum_welch",
            realign_every=self.realign_every,
            rules=update_rules,
            align=task.align,
            seed=task.seed,
            sample_minutes=self.sample_minutes,
        )
        return replace(schedule, **options)


def require_plain(model: Model, method: Method) -> None:
    """For methods that cannot build on modes, regressions, rank-one terms or a network."""
    if model.network:
        raise AsrkitError(
            f"The method {method.name} needs Gaussians, and its parent has a network in their place; "
            "start it `from` a system that has them."
        )
    if model.emissions.powers or model.emissions.factors is not None:
        raise AsrkitError(
            f"The method {method.name} cannot start from a model conditioned on a side stream; "
            "put it earlier in the chain of `from`."
        )


@functools.cache
def methods() -> dict[str, type[Method]]:
    """The methods of this package, and those that the running program has defined, by name."""
    package = importlib.import_module("asrkit.methods")
    for module in pkgutil.walk_packages(package.__path__, "asrkit.methods."):
        importlib.import_module(module.name)
    _METHODS.setdefault(Method.name, Method)
    return _METHODS
