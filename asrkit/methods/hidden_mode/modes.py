"""The hidden-mode HMMs of Shinozaki and Furui (2004), sections 2.4 to 2.6.

A hidden mode m follows a Markov chain beside the HMM state q. It emits the observed rate r, and
chooses the mixture weights, the transition probabilities, or both:

    p(x, r, q', m' | q, m) = N(r; m) sum_i w[q, m, i] N(x; q, i) P(q' | q, m) P(m' | m)
"""

from dataclasses import replace
from typing import Literal

import numpy as np
import scipy  # its parts load on first use
from pydantic import Field

from asrkit.acoustic.model import Dynamics, Model
from asrkit.base.notes import Notes
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.rate.streams import StreamName
from asrkit.training.reestimation import reestimate
from asrkit.training.statistics import standardised

_STAY = 0.95


class HiddenMode(Reestimation):
    """Mixture weights and transitions that depend on a hidden mode of speaking rate."""

    name = "hidden_mode"
    revision = 1

    modes: int = Field(4, ge=1, le=64)
    """Values of the mode."""
    controls: Literal["both", "weights", "transitions"] = "both"
    """What the mode chooses: the paper's HM-HMM, HM-MW and HM-TRP."""
    stream: StreamName = "state_rate"
    """The rate that the mode emits."""
    per_utterance: bool = False
    """Keep the mode fixed throughout an utterance."""
    mode_smoothing: float = Field(20.0, ge=0)
    """Frames' worth of a state's pooled weights and transitions that each mode borrows; 0 in the paper."""

    def side(self, inherited: str) -> str:
        return self.stream

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        model = replace(task.parent, emissions=standardised(task.parent.emissions, task.data))
        rules = {
            "mode_weights": self.controls != "transitions",
            "mode_transitions": self.controls != "weights",
            "mode_smoothing": self.mode_smoothing,
        }
        model = with_modes(model, self.modes, stay=1.0 if self.per_utterance else _STAY)
        model = reestimate(model, task.data, self.schedule(task, rules))[0]
        _describe(model, self.stream, task.notes)
        return model


def with_modes(model: Model, modes: int, *, stay: float = _STAY) -> Model:
    """Copies of the weights and transitions, with rate Gaussians at even quantiles of a normal."""
    means = scipy.special.ndtri((np.arange(modes) + 0.5) / modes)
    variances = np.full(modes, 1 / modes)
    side = np.repeat(np.column_stack([means, variances])[:, None], model.emissions.pdfs, axis=1)
    weights = np.repeat(model.emissions.weights, modes, axis=0)
    switch = stay * np.eye(modes) + (1 - stay) / modes
    return replace(
        model,
        emissions=replace(model.emissions, weights=weights, side_gaussians=side, side_tying="mode"),
        dynamics=Dynamics(np.repeat(model.dynamics.transitions, modes, axis=0), np.full(modes, 1 / modes), switch),
    )


def _describe(model: Model, stream: str, notes: Notes) -> None:
    emissions = model.emissions
    assert emissions.side_gaussians is not None
    standard_means, standard_variances = emissions.side_gaussians[:, 0].T  # every pdf has the same
    means = emissions.side_centre + emissions.side_spread * standard_means
    spreads = emissions.side_spread * np.sqrt(standard_variances)
    rates = np.linspace((means - 3 * spreads).min(), (means + 3 * spreads).max(), 120)
    deviations = (rates - means[:, None]) / spreads[:, None]
    densities = np.exp(-(deviations**2) / 2) / (spreads[:, None] * np.sqrt(2 * np.pi))
    series = {f"mode {mode + 1}": (rates, density) for mode, density in enumerate(densities)}
    notes.figure("The rate that each mode emits", stream.replace("_", " "), "density", series)
