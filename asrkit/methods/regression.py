"""The regression HMM, which Shinozaki and Furui (2004, section 2.3) compare their models with.

mean = mean_0 + R[phone] (z, z ** 2, z ** 3),  where z is the centred rate
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.rate.streams import StreamName
from asrkit.training.reestimation import reestimate
from asrkit.training.statistics import standardised


class Regression(Reestimation):
    """Means that move with a polynomial of the rate, by one matrix for each phone."""

    name = "regression"

    stream: StreamName = "state_rate"
    """The rate to regress on."""
    powers: int = Field(3, ge=1, le=5)
    """The polynomial's degree."""

    def side(self, inherited: str) -> str:
        return self.stream

    def train(self, task: Training) -> Model:
        require_plain(task.parent, self)
        emissions = standardised(task.parent.emissions, task.data)
        phones = np.zeros(len(emissions.means), np.int64)
        phones[emissions.weight_gaussians] = task.parent.pdf_phones[emissions.weight_pdfs]
        model = replace(task.parent, emissions=with_slopes(emissions, phones, self.powers))
        return reestimate(model, task.data, self.schedule(task))[0]


def with_slopes(emissions: Emissions, classes: Array, powers: int, first_dim: int = 0) -> Emissions:
    """A regression that starts at zero, shared by the Gaussians of a class, on dimensions from `first_dim`."""
    classes, dims = np.unique(classes, return_inverse=True)[1], emissions.means.shape[1]
    slopes = np.zeros((classes.max() + 1, powers, dims))
    return replace(emissions, slopes=slopes, slope_classes=classes, slope_dims=np.arange(dims) >= first_dim)
