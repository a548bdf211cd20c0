"""CTC models as systems. Small random ones check the arithmetic, and `wav2vec2-base-960h` the words."""

import json
from dataclasses import replace

import numpy as np
import pytest

from asrkit import AsrkitError
from asrkit.base.neural import pretrained, require_transformers
from asrkit.corpus.audio import Audio
from asrkit.corpus.stretching import stretch
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.ctc import Ctc, CtcByRate, CtcKnown
from asrkit.methods.neural.ctc_network import CtcNetwork, greedy_words
from asrkit.scoring.errors import count_errors

NOISE = np.random.default_rng(0).normal(0, 0.1, 16000).astype(np.float32)


def test_repeats_are_one_letter_unless_a_blank_parts_them():
    spellings, path = ["", " ", "a", "l"], [0, 2, 2, 3, 0, 3, 1, 1, 0, 2, 0]
    probabilities = 0.1 + 0.6 * np.eye(4)[path]
    words = greedy_words(probabilities, spellings, np.arange(12) / 50)
    assert [word[:3] for word in words] == [(0.02, 0.12, "all"), (0.18, 0.2, "a")]
    assert words[0].confidence == pytest.approx(0.7)


@pytest.fixture(params=["Wav2Vec2", "Hubert", "WavLM"])
def random_model(request, torch, tmp_path):
    """The folder of a small model of that family. Its convolutions do not look at the whole utterance."""
    transformers = require_transformers()
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 16}
    config = getattr(transformers, f"{request.param}Config")(
        vocab_size=7, conv_dim=[8] * 7, num_conv_pos_embedding_groups=2, feat_extract_norm="layer", **sizes
    )
    getattr(transformers, f"{request.param}ForCTC")(config).save_pretrained(tmp_path)
    vocabulary = {token: at for at, token in enumerate(["<pad>", "<s>", "</s>", "<unk>", "|", "a", "b"])}
    (tmp_path / "vocab.json").write_text(json.dumps(vocabulary))
    transformers.Wav2Vec2CTCTokenizer(str(tmp_path / "vocab.json")).save_pretrained(tmp_path)
    transformers.Wav2Vec2FeatureExtractor(do_normalize=False).save_pretrained(tmp_path)
    return request.param, str(tmp_path)


def test_at_the_standard_period_the_posteriors_are_those_of_the_library(random_model, torch):
    family, folder = random_model
    expected = pretrained(f"{family}ForCTC", folder)(torch.from_numpy(NOISE[None])).logits[0].softmax(dim=1)
    probabilities, period_s = CtcNetwork(folder).posteriors(NOISE)
    assert probabilities == pytest.approx(expected.numpy(), abs=1e-6) and period_s == pytest.approx(0.02)


def test_at_another_period_each_vector_is_that_of_the_audio_at_its_time(random_model, torch):
    network, samples = CtcNetwork(random_model[1]), torch.from_numpy(NOISE[None])
    dense = network._vectors(samples, 4 / 3)[0].T  # every 15 ms
    assert len(dense) == pytest.approx(1 / 0.015, abs=2)
    for frame in (0, 1, 2, 3, 41):
        assert dense[frame] == pytest.approx(network._vectors(samples[:, 240 * frame :], 1)[0, :, 0], abs=1e-5)


def test_a_model_of_another_kind_is_refused(whisper_tiny):
    with pytest.raises(AsrkitError, match="is no CTC recogniser"):
        CtcNetwork(whisper_tiny)


@pytest.mark.slow
def test_the_adapted_period_mends_fast_speech_untold_and_words_keep_their_times(wav2vec2, speech, wav):
    samples, said = speech

    def heard(method, tempo):
        stretched = np.pad(stretch(samples, sample_rate=8000, tempo=tempo), (8000, 0))
        utterance = Utterance("u", "s", (), Audio(str(wav(f"{tempo}.wav", stretched))), len(stretched) / 8000)
        [words] = method.timed_words([replace(utterance, tempo=tempo) if method.is_oracle("") else utterance])
        return count_errors(said.words, [word.label.lower() for word in words]).errors, words

    (natural, slow_words), (fast, _), (mended, fast_words) = heard(Ctc(), 1), heard(Ctc(), 2), heard(CtcByRate(), 2)
    assert natural <= 3 and fast - mended >= (fast - natural) / 2 > 0
    assert heard(CtcKnown(), 2)[0] < fast and heard(CtcByRate(), 1)[1] == slow_words
    assert fast_words[-1].end_s - 1 == pytest.approx((slow_words[-1].end_s - 1) / 2, abs=0.06)
