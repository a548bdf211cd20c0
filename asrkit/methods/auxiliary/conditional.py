"""Conditional Gaussian mixtures with an auxiliary value a, pitch or rate (Stephenson and others, 2002).

With x the features, q the state and i the component, whose conditional mean is mean + B a:

    both         p(x | a, i, q) p(a | q)
    appended     p(x | i, q)    p(a | q)
    conditioned  p(x | a, i, q) p(a)

The fourth factorisation, without a, is the baseline.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import with_slopes
from asrkit.base.errors import AsrkitError
from asrkit.methods.auxiliary.regularising import Restraint, Sharing, held_out_gains, with_shared_slopes
from asrkit.methods.base import Method, Reestimation, Training, require_plain
from asrkit.rate.streams import StreamName
from asrkit.training.reestimation import reestimate
from asrkit.training.statistics import standardised

Form = Literal["both", "appended", "conditioned"]


class Auxiliary(Reestimation):
    """Gaussians conditioned on, or joined by, a pitch or a rate."""

    name = "auxiliary"
    revision = 2

    stream: StreamName = "pitch"
    """The auxiliary value."""
    form: Form = "conditioned"
    """The factorisation: the paper's equations 8, 9 and 10."""
    deltas_only: bool = False
    """Condition only the delta features."""
    slope_sharing: tuple[Sharing, ...] = Field(("gaussian", "state", "phone", "all"), min_length=1)
    """The Gaussians that share a slope. Held-out speakers choose among those listed; `[gaussian]` in the paper."""
    slope_ridges: tuple[PositiveFloat, ...] = Field((1, 30, 300, 3000), min_length=1)
    """Frames' worth for each Gaussian that draw its slope to zero, chosen likewise; `[1]` is nearest the paper."""
    iterations: int = Field(20, ge=0, le=1000)
    """The most passes of EM."""
    tolerance: float | None = Field(0.001, gt=0)
    """Stop one iteration after the log likelihood gains less than this share."""

    def side(self, inherited: str) -> str:
        return self.stream

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        pipeline = task.parent.pipeline
        if self.deltas_only and (pipeline.splice or not pipeline.settings.deltas):
            raise AsrkitError("deltas_only needs features with deltas; start from a system without lda_mllt.")
        emissions = standardised(task.parent.emissions, task.data)
        first_dim = pipeline.static_dims if self.deltas_only else 0
        model = replace(task.parent, emissions=with_auxiliary(emissions, self.form, first_dim))
        rules = {}
        if self.form != "appended":
            restraint = self._restraint(model, task)
            model = replace(model, emissions=with_shared_slopes(model, restraint.sharing))
            rules = {"slope_ridge": restraint.ridge}
        return reestimate(model, task.data, self.schedule(task, rules, tolerance=self.tolerance))[0]

    def _restraint(self, model: Model, task: Training) -> Restraint:
        restraints = [Restraint(sharing, ridge) for sharing in self.slope_sharing for ridge in self.slope_ridges]
        if len(restraints) == 1:
            return restraints[0]
        gains = held_out_gains(model, task.data, restraints, self.schedule(task).rules)
        best = restraints[int(gains.argmax())]
        rows = [
            [each.sharing, f"{each.ridge:g}", f"{gain:+.4f}", "chosen" if each == best else ""]
            for each, gain in zip(restraints, gains)
        ]
        header = ["slopes shared by", "ridge (frames)", "log likelihood gained a frame", ""]
        task.notes.table("The regression on held-out speakers", header, rows)
        return best


def with_auxiliary(emissions: Emissions, form: Form, first_dim: int = 0) -> Emissions:
    """Neutral to begin with: no slope, and the same standard normal for `a` in every state."""
    side = np.tile([0.0, 1.0], (1, emissions.pdfs, 1))
    emissions = replace(emissions, side_gaussians=side, side_tying="mode" if form == "conditioned" else "pdf")
    return emissions if form == "appended" else with_slopes(emissions, np.arange(len(emissions.means)), 1, first_dim)


class Marginal(Method):
    """An `auxiliary` model with its value hidden: integrated out exactly, so recognition needs none."""

    name = "marginal"
    revision = 1

    def side(self, inherited: str) -> str:
        return ""

    def train(self, task: Training) -> Model:
        try:
            return replace(task.parent, emissions=task.parent.emissions.marginalised())
        except ValueError as error:
            raise AsrkitError(
                f"The method marginal needs an auxiliary model with untied codebooks: {error}."
            ) from error
