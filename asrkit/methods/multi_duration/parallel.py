"""POMD: the paths of models trained on different speech, side by side."""

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import in_parallel
from asrkit.base.errors import AsrkitError
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.search.aligning import align
from asrkit.training.reestimation import reestimate


class Parallel(Reestimation):
    """POMD: each phone is a choice between the parent's paths and those of other systems."""

    name = "parallel"
    revision = 1

    beside: tuple[str, ...] = Field(min_length=1)
    """The other systems. They must have the parent's features and phones."""
    iterations: int = Field(0, ge=0, le=1000)
    """Further passes of EM on the joined model; none in the paper."""

    def uses(self) -> tuple[str, ...]:
        return self.beside

    def train(self, task: Training) -> Model:
        models = [task.parent, *(task.models[name] for name in self.beside)]
        for name, model in zip(("the parent", *self.beside), models):
            require_plain(model, self)
            if not _compatible(model, task.parent):
                raise AsrkitError(f"{name} has other features or units than the parent, so it cannot stand beside it.")
        priors = np.ones((len(models), len(task.parent.inventory.phones)))
        priors[1:, : len(FILLER_PHONES)] = 0  # silence and noise keep the parent's path alone
        model = in_parallel(models, priors)
        if not self.iterations:
            return model
        return reestimate(model, align(task.data, model, task.align), self.schedule(task))[0]


def _unit_names(model: Model) -> list[tuple[str, str, str]]:
    return [(unit.phone, unit.position, unit.tag) for unit in model.inventory.units]


def _compatible(one: Model, other: Model) -> bool:
    """Whether they have the same units, apart from topology, and read the same features."""
    same_units = _unit_names(one) == _unit_names(other)
    same_projection = np.array_equal(np.array(one.pipeline.projection), np.array(other.pipeline.projection))
    return same_units and same_projection and bool(one.speakers) == bool(other.speakers)
