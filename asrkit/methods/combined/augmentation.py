"""Tempo-augmented training: the model also sees its training speech at other frame periods.

Frames taken at 1.15 times the period are those of speech 1.15 times as fast, with none of the
artefacts of stretching the audio.
"""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from asrkit.acoustic.model import Model
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import extract, with_features, with_transforms
from asrkit.methods.base import Training, require_plain
from asrkit.methods.baselines.controls import Retraining
from asrkit.search.aligning import align


class Augmentation(Retraining):
    """More iterations on the parent, with a copy of the training set at each of several tempos."""

    name = "augmented"
    revision = 1

    tempos: tuple[Annotated[float, Field(ge=0.25, le=4)], ...] = Field((0.85, 1.0, 1.15), min_length=1)
    """How many times as fast each copy is."""

    def train(self, task: Training) -> Model:
        parent, settings = task.parent, task.parent.pipeline.settings
        require_plain(parent, self)
        copies = [
            replace(utterance, id=f"{utterance.id}@{at}", shift_ms=tempo * (utterance.shift_ms or settings.shift_ms))
            for at, tempo in enumerate(self.tempos)
            for utterance in task.data.utterances
        ]
        data = Dataset.of(copies, executor=task.data.executor, scratch=task.data.scratch)
        data = extract(data.with_transcript_source("reference"), settings)
        data = with_features(with_transforms(data, parent.speakers), parent.pipeline)
        return super().train(replace(task, data=align(data, parent, task.align)))
