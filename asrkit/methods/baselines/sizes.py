"""How many states and Gaussians a small corpus can train.

Its length alone does not say: 20 minutes of one speaker take over twice the Gaussians that suit AN4's 37
minutes of 65 speakers. So short trials on most of the training set are judged on the rest of it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.reading import shuffled
from asrkit.search.aligning import with_labels
from asrkit.search.columns import ALIGNMENT
from asrkit.training.reestimation import Step
from asrkit.training.statistics import viterbi_statistics
from asrkit.training.update import split

_KEY = "frames_per_state_and_gaussian"
_HELD_OUT = 7  # one speaker in so many
_GROWN_BY = 0.7  # the share of the iterations after which ordinary splitting is over


class Density(NamedTuple):
    frames_per_state: float
    frames_per_gaussian: float

    def kept_in(self, model: Model) -> Model:
        """`model`, with this for the systems that start from it. Whole numbers, so they count as no parameters."""
        return model.with_extras({_KEY: np.array(self, np.int64)})

    @staticmethod
    def of(model: Model) -> "Density | None":
        return Density(*model.extras[_KEY].tolist()) if _KEY in model.extras else None


LEAN = Density(500, 100)
RICHER = (Density(400, 50), Density(320, 22))


def choose_density(data: Dataset, trial: Callable[[Dataset, Density], Model]) -> Density:
    """The richest density whose model explains held-out speech better than the lean one's does.

    Not the one that explains it best: errors keep falling a little past the peak of the likelihood.
    """
    aligned = [utterance for utterance, _ in data.items(ALIGNMENT)]
    if data.selection is not None:
        aligned = [utterance for utterance in aligned if utterance.id in data.selection]
    if len(aligned) < _HELD_OUT:
        return LEAN
    by_speaker = len({utterance.speaker for utterance in aligned}) >= 3
    groups = [utterance.speaker if by_speaker else utterance.id for utterance in aligned]
    held_out = set(shuffled(set(groups))[::_HELD_OUT])
    trained_on = data.only(u for u, group in zip(aligned, groups) if group not in held_out)
    judged_on = data.only(u for u, group in zip(aligned, groups) if group in held_out)

    def log_likelihood(density: Density) -> float:
        model = trial(trained_on, density)
        return with_labels(judged_on, model).sum(viterbi_statistics, model).log_likelihood

    chosen, to_beat = LEAN, log_likelihood(LEAN)
    for density in RICHER:
        if log_likelihood(density) <= to_beat:
            break
        chosen = density
    return chosen


def reaching(gaussians: int, iterations: int) -> dict[int, Step]:
    """A step for a model that must have a size. On little speech, ordinary splitting runs out of frames first."""

    def top_up(model: Model, data: Dataset) -> tuple[Model, Dataset]:
        if len(model.emissions.means) >= gaussians:
            return model, data
        counts = data.sum(viterbi_statistics, model).counts
        return replace(model, emissions=split(model.emissions, 2 * counts, gaussians)), data

    return {max(round(_GROWN_BY * iterations), 1): top_up}
