"""A network, its checkpoint and an encoder's output as they were first stored. Never rewrite those files."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import tiny

from asrkit.acoustic.model import Model
from asrkit.corpus.audio import Audio
from asrkit.corpus.columns import read_column
from asrkit.corpus.dataset import Scratch
from asrkit.frontend.encoder import Encoder
from asrkit.methods.base import Training, methods
from asrkit.training import descent

STORED = Path(__file__).parents[2] / "stored/2/network"
ENCODER = Encoder("openai/whisper-tiny", (3, 4), "0123456789abcdef")


def fine_tuned(folder):
    """A small network with a side input, after two stages of training."""
    truth = tiny.model()
    sampled = tiny.corpus(truth, 40, side=lambda generator, pdf: generator.normal(pdf / 4))
    model, data = truth, replace(sampled, scratch=Scratch(folder))
    for method in (methods()["tdnn"](width=8, dilations=(2,), epochs=4), methods()["fine_tune"](stream="pitch")):
        model = method.train(Training(data, truth.lexicon, truth.pipeline.settings, parent=model))
    return model


def test_a_stored_network_opens_without_torch_and_its_encoders_output_is_found():
    model = Model.load(STORED / "model.npz")
    assert model.pipeline.encoder == ENCODER and model.network.dilations == (2,) and model.network.powers == 1
    found = ENCODER.features(Audio("gone.wav"), np.zeros((2, 1), np.float32), np.arange(3.0), STORED / "cache")
    assert found.tolist() == [[1, 2], [3, 4]]


def test_a_model_of_version_3_keeps_its_encoders_padding():
    assert Model.load(STORED.parents[1] / "3/model.npz").pipeline.encoder == replace(ENCODER, least_frames=1000)


def test_a_stored_network_still_gives_its_stored_scores(torch):
    x, side, scores = (read_column(STORED / name)[0] for name in ("features", "side", "scores"))
    np.testing.assert_allclose(Model.load(STORED / "model.npz").emissions.scores(x, side), scores, atol=1e-4)


def same_layers(model):
    for name, array in Model.load(STORED / "model.npz").network.layers.items():
        np.testing.assert_allclose(model.network.layers[name], array, atol=5e-4, err_msg=name)


def test_training_gives_what_it_gave_unless_its_revision_is_raised(torch, tmp_path):
    assert methods()["fine_tune"].revisions() == methods()["hybrid"].revisions() == {}, "store a new sample"
    same_layers(fine_tuned(tmp_path))


def test_a_stored_checkpoint_spares_its_updates(torch, tmp_path, monkeypatch):
    shutil.copy(STORED / "checkpoint1.npz", tmp_path)
    update, has_side = descent._Learner.update, []

    def noting(self, number, batch):
        has_side.append(batch.sides is not None)
        return update(self, number, batch)

    monkeypatch.setattr(descent._Learner, "update", noting)
    same_layers(fine_tuned(tmp_path))
    assert all(has_side)  # only the second stage was trained
