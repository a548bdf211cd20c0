"""Vocal tract length normalisation (after Wegmann, McAllaster, Orloff and Peskin).

Each speaker gets the warp of the frequency axis under which one mixture for all voiced speech finds
that voice likeliest. The choice needs no words, so it is the same in training and in recognition.
"""

import functools
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.extras import ModelExtras
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.notes import Notes
from asrkit.corpus.columns import TRANSFORM
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.frontend.warping import feature_warp
from asrkit.methods.base import Recognition, Training, require_plain
from asrkit.methods.baselines.adaptation import with_unadapted
from asrkit.methods.baselines.triphones import Tying
from asrkit.methods.baselines.voices import likeliest, loud_frames, strides
from asrkit.methods.roles import Baseline, MakesFeatures, Prepares
from asrkit.training.reestimation import fit_mixture

_MIXTURE_FRAMES = 100_000
_WARPS = tuple(round(0.76 + 0.02 * step, 2) for step in range(26))


@dataclass(frozen=True)
class Warper(ModelExtras):
    """The mixture for voiced speech, and how each warp's features are scaled."""

    means: Array
    variances: Array
    weights: Array
    scales: Array
    """(warps, dims)"""


class VocalTract(Tying, Baseline, MakesFeatures, Prepares):
    """Triphones on features whose frequency axis is warped for each speaker, by likelihood and without words."""

    name = "vtln"
    revision = 1

    warps: tuple[Annotated[float, Field(ge=0.7, le=1.4)], ...] = Field(_WARPS, min_length=1)
    """The warps to try. Above 1 is a voice with high formants."""
    generic_gaussians: int = Field(64, ge=1)
    """The size of the mixture that chooses."""
    rounds: int = Field(4, ge=1, le=20)
    """How often that mixture is trained, each time on speech warped as the one before chose."""

    def train(self, task: Training) -> Model:
        parent = task.parent
        require_plain(parent, self)
        if parent.pipeline.splice or parent.pipeline.projection is not None:
            raise AsrkitError("The method vtln warps cepstra, not projected features; start it from mono or tri.")
        data = with_features(task.data.without(TRANSFORM), parent.pipeline)
        model = self._with_warper(parent, data)
        model = replace(model, speakers=self._transforms(model, data, task.notes))
        data = with_features(with_transforms(data, model.speakers), model.pipeline)
        tied = self.tied(data, model, model.dictionary).with_extras(model.extras_of(Warper))
        model, data = self.grown(task, tied, data)
        return with_unadapted(model, data, self.schedule(task).rules)

    def prepare(self, task: Recognition) -> Dataset:
        plain = with_features(task.data.without(TRANSFORM), task.model.pipeline)
        return with_transforms(task.data, self._transforms(task.model, plain, task.notes))

    def chosen_warps(self, model: Model, data: Dataset) -> dict[str, float]:
        """Each speaker's, from unwarped `features`."""
        warper = model.extras_of(Warper)
        sizes, codebooks = np.array([len(warper.means)]), np.zeros(1, np.int64)
        mixture = Emissions(warper.means, warper.variances, sizes, codebooks, warper.weights)
        scores = functools.partial(_log_likelihoods, mixture, self._matrices(model, warper.scales))
        return {speaker: self.warps[at] for speaker, at in likeliest(data, scores).items()}

    def _matrices(self, model: Model, scales: Array) -> Array:
        """(warps, dims, dims)"""
        return scales[:, :, None] * np.array([feature_warp(model.pipeline.settings, warp) for warp in self.warps])

    def _with_warper(self, model: Model, data: Dataset) -> Model:
        sample = _sample(data)
        frames = np.concatenate([x for _, x in sample])
        # Every warp keeps each feature's variance, or the one that shrinks them most would be likeliest.
        unscaled = self._matrices(model, np.ones((len(self.warps), frames.shape[1])))
        scales = np.array([frames.std(axis=0) / (frames @ matrix.T).std(axis=0) for matrix in unscaled])
        matrix_of = dict(zip(self.warps, self._matrices(model, scales)))
        for done in range(self.rounds):
            if done:
                warp_of = self.chosen_warps(model, data)
                frames = np.concatenate([x @ matrix_of[warp_of[speaker]].T for speaker, x in sample])
            mixture = fit_mixture(frames, self.generic_gaussians)
            model = model.with_extras(Warper(mixture.means, mixture.variances, mixture.weights, scales))
        return model

    def _transforms(self, model: Model, data: Dataset, notes: Notes) -> Mapping[str, Array]:
        warp_of = self.chosen_warps(model, data)
        notes.table("Warps", ["warp", "speakers"], [list(row) for row in sorted(Counter(warp_of.values()).items())])
        matrices = self._matrices(model, model.extras_of(Warper).scales)
        with_offset = dict(zip(self.warps, np.pad(matrices, ((0, 0), (0, 0), (0, 1)))))
        return {speaker: with_offset[warp] for speaker, warp in warp_of.items()}


def _sample(data: Dataset) -> list[tuple[str, Array]]:
    """Speakers with some of their loud frames, few enough to keep in memory."""
    stride_of = strides(data)
    frames = sum(len(x) for shard in data.shards for _, x in loud_frames(shard, stride_of))
    thinning = frames // _MIXTURE_FRAMES + 1
    return [(speaker, x[::thinning].copy()) for shard in data.shards for speaker, x in loud_frames(shard, stride_of)]


def _log_likelihoods(mixture: Emissions, matrices: Array, x: Array) -> Array:
    return np.array([mixture.scores(x @ matrix.T).sum(dtype=np.float64) for matrix in matrices.astype(np.float32)])
