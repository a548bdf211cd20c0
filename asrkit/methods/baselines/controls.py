"""Controls: the further training or adaptation that a method brings, without the method."""

import math

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.methods.base import Recognition, Reestimation, Training
from asrkit.methods.baselines.sizes import reaching
from asrkit.methods.roles import PreparesAfterAPass
from asrkit.training.adaptation import adapt
from asrkit.training.reestimation import reestimate


class Retraining(Reestimation):
    """More iterations on the parent, and perhaps more Gaussians: the control for a method that has them."""

    name = "retrain"
    revision = 2

    gaussians: int = Field(0, ge=0)
    """Gaussians to grow to; 0 keeps those there are."""
    size_of: str | None = None
    """Grow to at least the parameters of this system, in place of `gaussians`."""
    tolerance: float | None = Field(None, gt=0)
    """Stop one iteration after the log likelihood gains less than this share."""

    def uses(self) -> tuple[str, ...]:
        return (self.size_of,) if self.size_of else ()

    def uses_seed(self) -> bool:
        return bool(self.gaussians or self.size_of) or type(self).train is not Retraining.train

    def train(self, task: Training) -> Model:
        parent, gaussians = task.parent, self.gaussians
        if self.size_of:
            present = len(parent.emissions.means)
            parameters_each = parent.emissions.parameters / present
            lacking = task.models[self.size_of].parameters - parent.parameters
            gaussians = present + math.ceil(lacking / parameters_each)
        steps = reaching(gaussians, self.iterations) if self.size_of else {}
        schedule = self.schedule(task, gaussians=gaussians, tolerance=self.tolerance, before=steps)
        return reestimate(parent, task.data, schedule)[0]


class Readaptation(Retraining, PreparesAfterAPass):
    """Speaker transforms estimated once more, on a full pass's words: the control for a method that does so."""

    name = "readapt"
    revision = 1

    def prepare(self, task: Recognition) -> Dataset:
        if not task.model.speakers:
            return task.data
        return adapt(task.data.with_transcript_source("hypothesis"), task.model, task.model, task.align)
