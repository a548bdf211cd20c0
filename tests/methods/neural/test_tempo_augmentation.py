"""What a network is trained on at other tempos. The Gaussians that aligned the speech judge it, so no network runs."""

import numpy as np
import pytest

from asrkit.methods.neural.hybrid import _examples
from asrkit.pipeline.experiment import Experiment


@pytest.fixture(scope="module")
def epoch(finished):
    """For some tempos: the frames of one pass, and how well `tri` finds that their labels fit them."""
    exp = Experiment.open(finished)
    model = exp.model(exp.recipe.systems["tri"])
    data = exp.dataset("train", "features/train", "align/tri/train").with_transcript_source("reference")

    def frames_and_fit(*tempos):
        examples = _examples(data, model, (1,), tempos)
        batch = examples.batch(np.concatenate(examples.shuffled(np.random.default_rng(0))))
        pdfs = batch.pdfs.ravel()
        x = batch.steps.reshape(len(pdfs), -1).astype(np.float32)
        best = model.emissions.scores(x[::10]).argmax(axis=1)
        return len(pdfs), np.mean(best == pdfs[::10])

    return frames_and_fit


@pytest.mark.parametrize("tempos", [(0.75,), (1.35,), (0.5, 1, 1, 2)])
def test_faster_speech_has_fewer_frames_and_the_labels_move_with_them(epoch, tempos):
    (usual_frames, usual_fit), (frames, fit) = epoch(1), epoch(*tempos)
    assert frames / usual_frames == pytest.approx(np.mean(np.reciprocal(np.array(tempos, float))), rel=0.05)
    assert fit > 0.7 * usual_fit > 0.3
