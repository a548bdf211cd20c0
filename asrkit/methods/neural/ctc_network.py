"""Running a CTC model at any frame period.

Such a model has no frame period to set: strided convolutions turn the samples into one vector every 20 ms. Running the
last two on their input shifted by one, two and three places gives a vector every 5 ms. Of those, the transformer gets
the ones that lie nearest to the frames of the period that is wanted.
"""

import copy
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.neural import keep_few_convolutions, pretrained, require_torch
from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval

_SHIFTED_LAYERS = 2
_SHORTEST_S = 0.1  # shorter audio is padded with silence


def class_of(name: str) -> str | None:
    """The class of transformers that a model was saved from, if it is a CTC model on the waveform."""
    config = pretrained("AutoConfig", name)
    kind = next((each for each in config.architectures or () if each.endswith("ForCTC")), None)
    return kind if hasattr(config, "conv_stride") else None


class CtcNetwork:
    def __init__(self, name: str) -> None:
        keep_few_convolutions()
        kind = class_of(name)
        if kind is None:
            raise AsrkitError(
                f"{name} is no CTC recogniser like wav2vec2; name one that was fine-tuned on transcripts."
            )
        self._torch, self._network = require_torch(), pretrained(kind, name)
        self._extractor = pretrained("AutoFeatureExtractor", name)
        tokenizer, config = pretrained("Wav2Vec2CTCTokenizer", name), self._network.config
        self._spellings = _spellings(tokenizer, config.vocab_size)
        self._shifts = math.prod(config.conv_stride[-_SHIFTED_LAYERS:])
        self._dense_period_s = math.prod(config.conv_stride[:-_SHIFTED_LAYERS]) / self._extractor.sampling_rate

        # A twin with the same weights, which takes the convolutions' output in place of samples.
        self._after_convolutions = copy.copy(self._network.base_model)
        self._after_convolutions._modules = dict(self._network.base_model._modules)
        self._after_convolutions.feature_extractor = self._torch.nn.Identity()

    @property
    def parameters(self) -> int:
        return int(self._network.num_parameters())

    def words(self, audio: Audio, tempo: float = 1.0) -> list[Interval]:
        """In seconds from the start of `audio`, at the standard frame period divided by `tempo`."""
        samples = audio.read(self._extractor.sampling_rate)
        probabilities, period_s = self.posteriors(samples, tempo)
        duration_s = len(samples) / self._extractor.sampling_rate
        edges_s = np.minimum(period_s * np.arange(len(probabilities) + 1), duration_s)
        return [word for word in greedy_words(probabilities, self._spellings, edges_s) if word.end_s > word.start_s]

    def posteriors(self, samples: Array, tempo: float = 1.0) -> tuple[Array, float]:
        """(frames, tokens) probabilities, and the mean seconds from one frame to the next."""
        rate = self._extractor.sampling_rate
        samples = np.pad(samples, (0, max(round(_SHORTEST_S * rate) - len(samples), 0)))
        inputs = self._extractor(samples, sampling_rate=rate, return_tensors="pt").input_values
        with self._torch.inference_mode():
            vectors = self._vectors(inputs.to(self._network.device), tempo)
            logits = self._network.lm_head(self._after_convolutions(vectors).last_hidden_state[0])
            return logits.softmax(dim=1).cpu().numpy(), self._dense_period_s * self._shifts / tempo

    def _vectors(self, inputs: Any, tempo: float) -> Any:
        """(1, dims, frames)"""
        convolutions = self._network.base_model.feature_extractor
        if tempo == 1:
            return convolutions(inputs)
        layers = list(convolutions.conv_layers)
        early, late = (
            self._torch.nn.Sequential(*part) for part in (layers[:-_SHIFTED_LAYERS], layers[-_SHIFTED_LAYERS:])
        )
        x = early(inputs[:, None])
        shifted = [late(x[:, :, shift:]) for shift in range(self._shifts)]
        dense = self._torch.stack([each[:, :, : shifted[-1].shape[2]] for each in shifted], dim=3).flatten(2)
        places = np.arange(0, dense.shape[2] - 0.5, self._shifts / tempo).round().astype(int)
        return dense[:, :, places]


def _spellings(tokenizer: Any, size: int) -> list[str]:
    """What each token writes: a space between words, and nothing for the blank and the other special tokens."""
    special = dict.fromkeys(tokenizer.all_special_tokens, "") | {tokenizer.word_delimiter_token: " "}
    return [special.get(token, token) for token in tokenizer.convert_ids_to_tokens(list(range(size)))]


def greedy_words(probabilities: Array, spellings: Sequence[str], edges_s: Array) -> list[Interval]:
    """The words of the likeliest token at each frame. A word's confidence is the mean probability of its letters."""
    best = probabilities.argmax(axis=1)
    letters, first = [], 0
    for token, run in itertools.groupby(best.tolist()):
        stop = first + len(list(run))
        if spellings[token]:
            confidence = float(probabilities[first:stop, token].max())
            letters.append(Interval(float(edges_s[first]), float(edges_s[stop]), spellings[token], confidence))
        first = stop

    words = []
    for is_space, run_of_letters in itertools.groupby(letters, lambda letter: letter.label == " "):
        own = list(run_of_letters)
        if not is_space:
            confidence = float(np.mean([letter.confidence or 0.0 for letter in own]))
            words.append(Interval(own[0].start_s, own[-1].end_s, "".join(each.label for each in own), confidence))
    return words
