"""The regression HMM, which Shinozaki and Furui (2004, section 2.3) compare their models with.

mean = mean_0 + R[phone] (z, z ** 2, z ** 3),  where z is the centred rate
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.acoustic.surgery import with_slopes
from asrkit.methods.base import Reestimation, Training, require_plain
from asrkit.rate.streams import StreamName
from asrkit.training.reestimation import reestimate
from asrkit.training.statistics import standardised


class Regression(Reestimation):
    """Means that move with a polynomial of the rate, by one matrix for each phone."""

    name = "regression"
    revision = 1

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
