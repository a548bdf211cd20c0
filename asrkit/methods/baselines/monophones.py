"""Context-independent phones from a flat start."""

import numpy as np
from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.frontend.extraction import features, with_features
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.methods.base import Reestimation, Training
from asrkit.methods.roles import Baseline, MakesFeatures, StartsFlat
from asrkit.training.flat_start import even_alignments, flat_model
from asrkit.training.reestimation import reestimate


class Monophones(Reestimation, Baseline, StartsFlat, MakesFeatures):
    """Context-independent phones from a flat start."""

    name = "mono"
    revision = 1

    iterations: int = Field(20, ge=1, le=1000)
    """Passes of EM."""
    realign_every: int = Field(1, ge=0)
    """Iterations between new Viterbi alignments; 0 for never."""
    gaussians: int = Field(1000, ge=1)
    """Gaussians in all. A state gets at most one for every 20 of its frames."""
    mixtures: int | None = Field(None, ge=1)
    """Gaussians in each state, in place of `gaussians`."""
    states: int = Field(3, ge=1, le=8)
    """States in each phone."""
    shortest: int | None = Field(None, ge=1)
    """Train on only this many utterances, the shortest, whose even first alignment is least wrong."""

    def train(self, task: Training) -> Model:
        pipeline, utterances = FeaturePipeline(task.features), task.data.utterances
        sample = np.concatenate(features(task.data.shards[0], pipeline))
        model = flat_model(pipeline, task.lexicon, sample, self.states)
        model = model.with_words((word for utterance in utterances for word in utterance.words), task.lexicon)
        data = task.data.only(sorted(utterances, key=lambda u: u.duration_s)[: self.shortest])
        data = with_features(data, pipeline).derive(even_alignments, model)
        # The first pass is always along the even alignment: a flat model prefers no path to another.
        model, data = reestimate(model, data, self.schedule(task, iterations=1, baum_welch=False))
        gaussians = self.mixtures * model.emissions.pdfs if self.mixtures else self.gaussians
        schedule = self.schedule(task, gaussians=gaussians, even_codebooks=bool(self.mixtures), aligns_first=True)
        return reestimate(model, data, schedule)[0]
