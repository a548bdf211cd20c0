"""Triphones on spliced frames, projected by LDA and rotated by MLLT."""

from dataclasses import replace

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.corpus.columns import TRANSFORM
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.methods.base import Training
from asrkit.methods.baselines.triphones import Tying, frame_count
from asrkit.methods.roles import Baseline, MakesFeatures
from asrkit.search.aligning import with_labels
from asrkit.training.transforms import estimate_lda, mllt_statistics, rotated

_MLLT_FRAMES = 200_000  # ample for one 40 by 40 matrix


class LdaMllt(Tying, Baseline, MakesFeatures):
    """Triphones on spliced frames, projected by LDA and rotated by MLLT to suit diagonal Gaussians."""

    name = "lda_mllt"
    revision = 1

    splice: int = Field(3, ge=1, le=10)
    """Frames on each side."""
    dims: int = Field(40, ge=1)
    """Dimensions to keep."""

    def train(self, task: Training) -> Model:
        spliced = FeaturePipeline(task.features, self.splice)
        data = with_labels(task.data.without(TRANSFORM), task.parent)
        pipeline = replace(spliced, projection=estimate_lda(data, task.parent, spliced, self.dims))
        data = with_features(data, pipeline)
        model = self.tied(data, replace(task.parent, pipeline=pipeline, speakers={}), task.parent.dictionary)
        return self.grown(task, model, data, self.at_shares(_mllt_step, 0.04, 0.08, 0.15, 0.3))[0]


def _mllt_step(model: Model, data: Dataset) -> tuple[Model, Dataset]:
    stride = max(int(frame_count(data, model) // _MLLT_FRAMES), 1)
    model = rotated(model, data.sum(mllt_statistics, model, stride).solve())
    return model, with_features(data, model.pipeline)
