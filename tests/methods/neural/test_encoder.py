"""The encoder's front end against transformers' own, on a small Whisper with random weights."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from asrkit.base import neural
from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import Audio
from asrkit.frontend.encoder import Encoder, log_mel

pytestmark = pytest.mark.slow

POSITIONS = 50


@pytest.fixture(scope="module")
def folder(torch, tmp_path_factory):
    transformers, path = neural.require_transformers(), tmp_path_factory.mktemp("whisper")
    sizes = {"d_model": 12, "encoder_layers": 3, "decoder_layers": 1, "encoder_ffn_dim": 8, "decoder_ffn_dim": 8}
    torch.manual_seed(0)
    config = transformers.WhisperConfig(max_source_positions=POSITIONS, init_std=0.3, **sizes)
    transformers.WhisperModel(config).save_pretrained(path)
    transformers.WhisperFeatureExtractor(chunk_length=1).save_pretrained(path)
    return str(path)


def frames(count, period_s=0.01):
    """Stand-ins for cepstra, and the edges of frames centred where Whisper's are."""
    return np.zeros((count, 1)), (np.arange(count + 1) - 0.5) * period_s


def test_features_are_the_normalised_layers_of_whispers_own_encoder(torch, folder, wav):
    audio, analyser = Audio(str(wav(rate=16000))), neural.pretrained("WhisperFeatureExtractor", folder)
    spectra = analyser(audio.read(16000), sampling_rate=16000, return_tensors="pt").input_features
    np.testing.assert_allclose(log_mel(audio.read(16000), np.arange(100) / 100, analyser), spectra[0].T, atol=1e-4)
    layers = neural.pretrained("WhisperModel", folder).encoder(spectra, output_hidden_states=True).hidden_states
    expected = torch.cat([torch.nn.functional.layer_norm(layers[at][0], (12,)) for at in (1, 2)], dim=1)
    found = Encoder.of(folder, (1, -2)).features(audio, *frames(100))
    np.testing.assert_allclose(found.reshape(POSITIONS, 24), expected, atol=0.01)


def test_a_short_utterance_is_padded_as_whisper_pads_it(torch, folder, tmp_path):
    samples = np.zeros(8000, np.float32)
    samples[:7000] = np.random.default_rng(0).uniform(-0.3, 0.3, 7000)
    soundfile.write(tmp_path / "short.wav", samples, 16000, "FLOAT")
    audio, analyser = Audio(str(tmp_path / "short.wav")), neural.pretrained("WhisperFeatureExtractor", folder)
    spectra = analyser(audio.read(16000), sampling_rate=16000, return_tensors="pt").input_features
    layers = neural.pretrained("WhisperModel", folder).encoder(spectra, output_hidden_states=True).hidden_states
    expected = torch.nn.functional.layer_norm(layers[2][0, :25], (12,)).reshape(50, 6)
    plain, padded = (Encoder.of(folder, (2,), n).features(audio, *frames(50), tmp_path / "cache") for n in (0, 100))
    np.testing.assert_allclose(padded, expected, atol=0.01)
    assert np.abs(plain - expected.numpy()).max() > 0.1


def test_spectra_lie_where_the_frames_do(folder):
    samples = np.zeros(16000, np.float32)
    samples[8000] = 1
    spectra = log_mel(samples, np.arange(160) * 0.00625, neural.pretrained("WhisperFeatureExtractor", folder))
    assert spectra.sum(axis=1).argmax() == 80


@pytest.mark.parametrize("count", [1, 99, 101, 333])
def test_speech_of_any_length_gets_a_row_for_each_frame_in_order(folder, wav, count, monkeypatch):
    encoder, audio = Encoder.of(folder, (-1,)), Audio(str(wav(rate=16000)))
    assert encoder.features(audio, *frames(count, 0.003)).shape == (count, 6)
    monkeypatch.setattr(Encoder, "_vectors", lambda self, spectra: spectra[::2])
    assert encoder._in_windows(np.arange(count)).tolist() == list(range(0, count, 2))


def test_the_cache_serves_the_same_frames_only_and_mends_itself(folder, wav, tmp_path):
    encoder, audio, gone = Encoder.of(folder, (-1,)), Audio(str(wav())), Audio(str(tmp_path / "gone.wav"))
    first = encoder.features(audio, *frames(50), tmp_path / "cache")
    np.testing.assert_array_equal(encoder.features(gone, *frames(50), tmp_path / "cache"), first)
    [path] = (tmp_path / "cache").glob("*/*.npz")
    path.write_bytes(path.read_bytes()[:100])
    np.testing.assert_array_equal(encoder.features(audio, *frames(50), tmp_path / "cache"), first)
    cepstra, edges = frames(50)
    for other, *rest in [(encoder, cepstra, 2 * edges), (encoder, cepstra + 1, edges)]:
        other.features(audio, *rest, tmp_path / "cache")
    Encoder.of(folder, (1,)).features(audio, cepstra, edges, tmp_path / "cache")
    assert len(list((tmp_path / "cache").glob("*/*.npz"))) == 4


def test_other_weights_a_missing_layer_and_a_folder_without_a_model_are_refused(folder, wav, tmp_path):
    with pytest.raises(AsrkitError, match="not those that this system was trained on"):
        replace(Encoder.of(folder, (1,)), digest="0").features(Audio(str(wav())), *frames(9))
    with pytest.raises(AsrkitError, match="has the layers 1 to 3"):
        Encoder.of(folder, (4,))
    with pytest.raises(AsrkitError, match="Cannot load the pretrained model"):
        Encoder.of(str(tmp_path), (1,))
