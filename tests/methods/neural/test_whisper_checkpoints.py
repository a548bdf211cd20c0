"""Whisper checkpoints as people publish them, and languages that need many tokens."""

import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from asrkit import AsrkitError
from asrkit.align.result import AlignedRecording
from asrkit.base import neural
from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.whisper import Whisper
from asrkit.methods.neural.whisper_network import WhisperNetwork, batch_for
from asrkit.methods.neural.whisper_times import split_unspaced, word_spans

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def saved(whisper_tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("checkpoint")
    for kind in ("WhisperForConditionalGeneration", "WhisperFeatureExtractor", "WhisperTokenizer"):
        neural.pretrained(kind, whisper_tiny).save_pretrained(folder)
    return folder


@pytest.fixture
def checkpoint(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "checkpoint")


@pytest.fixture
def utterance(speech, wav):
    def of(repeats):
        return Utterance(
            "u", "s", (), Audio(str(wav(samples=np.tile(speech[0], repeats)))), repeats * len(speech[0]) / 8000
        )

    return of


def test_a_configuration_that_has_lost_keys_or_kept_its_teachers_heads_works(checkpoint, utterance):
    path = checkpoint / "generation_config.json"
    lost = "is_multilingual", "lang_to_id", "task_to_id"
    kept = {key: value for key, value in json.loads(path.read_text()).items() if key not in lost}
    path.write_text(json.dumps({**kept, "alignment_heads": [[2, 2], [25, 6]]}))
    [words] = Whisper(model=str(checkpoint)).timed_words([utterance(1)])
    assert " ".join(word.label for word in words) == Whisper().transcribe([utterance(1)])[0]
    assert WhisperNetwork(str(checkpoint), "ka")._prompt == WhisperNetwork("openai/whisper-tiny", "ka")._prompt


@pytest.mark.parametrize(
    ("content", "advice"), [(None, "cut short"), (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull")]
)
def test_weights_that_are_not_whole_are_named(checkpoint, content, advice):
    path = checkpoint / "model.safetensors"
    path.write_bytes(content or path.read_bytes()[:1_000_000])
    with pytest.raises(AsrkitError, match=advice):
        WhisperNetwork(str(checkpoint))


def test_a_hub_model_without_safetensors_is_refused_and_no_conversion_is_asked_for(saved, monkeypatch):
    from transformers import modeling_utils, utils

    asked = []
    monkeypatch.setattr(modeling_utils, "auto_conversion", lambda *given, **_: asked.append(given))
    monkeypatch.setattr(modeling_utils, "has_file", lambda *_, **__: False)

    def without_safetensors(name, file, **options):
        return None if "safetensors" in file else utils.cached_file(name, file, **options)

    monkeypatch.setattr(modeling_utils, "cached_file", without_safetensors)
    neural._load.cache_clear()
    with pytest.raises(AsrkitError, match="safetensors"):
        neural.pretrained("WhisperModel", "openai/whisper-tiny")
    assert not asked


def test_a_window_whose_text_overflows_the_decoder_is_cut_and_loses_no_word(whisper_tiny, utterance, monkeypatch):
    method, long = Whisper(end_loops=False), utterance(3)
    monkeypatch.setattr(WhisperNetwork, "_room", 30)
    [text], [words] = method.transcribe([long]), method.timed_words([long])
    assert text.lower().count("already") == 3 and [word.label for word in words] == text.split()
    assert words[-1].end_s > long.duration_s - 1


@pytest.mark.parametrize("text", ["明天上午，我们去公园。", "พรุ่งนี้เราจะไปสวนสาธารณะ", "東京へ行きます。"])
def test_a_sentence_without_spaces_is_timed_in_whole_characters(whisper_tiny, text):
    tokenizer = neural.pretrained("WhisperTokenizer", whisper_tiny)
    tokens = tokenizer.encode(text, add_special_tokens=False)
    spans = split_unspaced(
        word_spans(tokenizer.convert_ids_to_tokens(tokens)), lambda a, b: tokenizer.decode(tokens[a:b])
    )
    parts = [tokenizer.decode(tokens[start:stop]) for start, stop in spans]
    assert len(parts) >= 4 and all(part[0].isalpha() for part in parts)
    assert AlignedRecording(1, [Interval(0, 1, part) for part in parts], [], [], is_unspaced=True).text == text


@pytest.mark.parametrize(("layers", "width", "batch"), [(4, 384, 16), (12, 768, 7), (32, 1280, 1), (4, 1280, 13)])
def test_the_batch_is_sized_by_the_model(layers, width, batch):
    sizes = {"max_source_positions": 1500, "max_target_positions": 448}
    assert batch_for(SimpleNamespace(decoder_layers=layers, d_model=width, **sizes)) == batch
