"""Running Whisper on windows of audio, each at its own frame period."""

import copy
import functools
import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.neural import pretrained, require_torch
from asrkit.corpus.audio import Audio
from asrkit.corpus.cutting import pieces
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural import whisper_times
from asrkit.rate.signal import TICKS_PER_S

logger = logging.getLogger(__name__)
T = TypeVar("T")
SAMPLE_RATE = 16000
FRAMES = 3000
"""What the encoder hears at a time; shorter audio is padded with silence."""
STANDARD_MS = 10.0
_ENGLISH_TOKENS_PER_S, _TOKENS_PER_S = 25, 150  # caps: audiobooks have 4, but a script may take three for each letter
_SHORTEST_CUT_S = 5.0  # a shorter window is not cut again
_BATCH_BYTES, _LARGEST_BATCH = 1 << 30, 16
_MULTILINGUAL_VOCABULARY = 51865  # the English models have one token fewer
_LOOP_REPEATS, _LOOP_TOKENS = 4, 24  # both at least, so that "no, no, no, no" is still speech
_TELLING_TICKS, _SURE_OF_LANGUAGE = 5 * TICKS_PER_S, 0.9


class Window(NamedTuple):
    audio: Audio
    duration_s: float
    period_ms: float
    speech: Array
    """(ticks,) false in pauses."""

    @property
    def hop(self) -> int:
        return round(self.period_ms * SAMPLE_RATE / 1000)

    def divided(self) -> list["Window"]:
        """Cut at quiet moments into two or three."""
        parts = []
        for part in pieces(Utterance("", "", (), self.audio, self.duration_s), SAMPLE_RATE, 0.7 * self.duration_s):
            first = round((part.audio.start_s - self.audio.start_s) * TICKS_PER_S)
            speech = self.speech[first : first + round(part.duration_s * TICKS_PER_S)]
            parts.append(Window(part.audio, part.duration_s, self.period_ms, speech))
        return [part for part in parts if part.speech.any()]


class WhisperNetwork:
    def __init__(self, name: str, language: str = "en", *, batch: int | None = None, end_loops: bool = True) -> None:
        self.name, self._language, self._end_loops = name, language, end_loops
        self._tokens_per_s = _ENGLISH_TOKENS_PER_S if language == "en" else _TOKENS_PER_S
        self._torch = require_torch()
        self._network = pretrained("WhisperForConditionalGeneration", name)
        self._extractor = pretrained("WhisperFeatureExtractor", name)
        self._tokenizer = pretrained("WhisperTokenizer", name)
        self._generation = self._network.generation_config
        self._batch = batch or batch_for(self._network.config)
        self._prompt = self._prompt_for(language)
        self._end = self._tokenizer.eos_token_id
        if self._end != self._network.config.eos_token_id:
            raise AsrkitError(f"{name} lacks its tokenizer; save the WhisperProcessor into the same folder.")

    @property
    def parameters(self) -> int:
        return int(self._network.num_parameters())

    def texts(self, windows: Sequence[Window]) -> list[str]:
        decoded = self._decoded(windows, lambda window, encoded, tokens: self._text(tokens).strip())
        return [" ".join(text for _, text in parts if text) for parts in decoded]

    def timed_words(self, windows: Sequence[Window]) -> list[list[Interval]]:
        """The words of `texts`, in seconds from each window's start."""
        found: list[list[Interval]] = [[] for _ in windows]
        for window, parts, own in zip(windows, self._decoded(windows, self._timed), found):
            for part, words in parts:
                offset_s = part.audio.start_s - window.audio.start_s
                own += [word.later(offset_s) for word in words]
        return found

    def log_mel(self, window: Window) -> Any:
        """(1, mels, FRAMES): Whisper's own features, with nothing changed but the hop."""
        extractor = copy.copy(self._extractor)
        extractor.hop_length = window.hop
        samples = window.audio.read(SAMPLE_RATE)
        found = extractor(samples, sampling_rate=SAMPLE_RATE, max_length=FRAMES * window.hop, return_tensors="pt")
        return found.input_features.to(self._network.device)

    def _prompt_for(self, language: str) -> list[int]:
        """The tokens that ask for a transcript in this language, without time stamps."""
        generation = self._generation
        if not hasattr(generation, "no_timestamps_token_id"):
            raise AsrkitError(f"{self.name} lacks Whisper's generation_config.json; copy it from the original model.")
        start, plain = generation.decoder_start_token_id, generation.no_timestamps_token_id
        is_multilingual = getattr(generation, "is_multilingual", None)
        if is_multilingual is None:
            is_multilingual = self._network.config.vocab_size >= _MULTILINGUAL_VOCABULARY
        if not is_multilingual:
            if language != "en":
                raise AsrkitError(f"{self.name} knows only English; name another model for the language {language}.")
            return [start, plain]
        special = self._tokenizer.get_added_vocab()  # for what a fine-tuned model's configuration has lost
        languages = getattr(generation, "lang_to_id", None) or {
            token: number for token, number in special.items() if start < number < special.get("<|translate|>", 0)
        }
        codes = {token.strip("<|>"): number for token, number in languages.items()}
        if not codes:
            raise AsrkitError(f"{self.name} lacks its tokenizer; save the WhisperProcessor into the same folder.")
        if language not in codes:
            raise AsrkitError(f"{self.name} has no language {language}; set spoken_language to {', '.join(codes)}.")
        tasks = getattr(generation, "task_to_id", None) or {"transcribe": special["<|transcribe|>"]}
        return [start, codes[language], tasks["transcribe"], plain]

    def _decoded(
        self, windows: Sequence[Window], read: Callable[[Window, Any, list[int]], T]
    ) -> list[list[tuple[Window, T]]]:
        """`read(window, encoded, tokens)` for each window, or for its parts if its text overflows the decoder.

        Windows of like length go together, and so end together.
        """
        order = sorted(range(len(windows)), key=lambda at: windows[at].duration_s)
        results, overflowing = {}, []
        with self._torch.inference_mode():
            for first in range(0, len(order), self._batch):
                batch = order[first : first + self._batch]
                # One at a time: on a CPU a batch is no faster here, and needs far more memory.
                encoded = [self._network.model.encoder(self.log_mel(windows[at])).last_hidden_state for at in batch]
                self._check_language(windows[batch[-1]], encoded[-1])
                tokens = self._greedy(self._torch.cat(encoded), [self._most_tokens(windows[at]) for at in batch])
                for at, own_encoded, own_tokens in zip(batch, encoded, tokens):
                    window = windows[at]
                    if len(own_tokens) >= self._room and window.duration_s >= _SHORTEST_CUT_S:
                        overflowing.append(at)
                        continue
                    if len(own_tokens) >= self._most_tokens(window):
                        _warn_of_cap(window)
                    results[at] = [(window, read(window, own_encoded, own_tokens))]
        for at in overflowing:
            results[at] = [part for parts in self._decoded(windows[at].divided(), read) for part in parts]
        return [results[at] for at in range(len(windows))]

    def _check_language(self, window: Window, encoded: Any) -> None:
        """Told the wrong language, Whisper translates or makes up words, and gives no sign of it."""
        languages = getattr(self._generation, "lang_to_id", None)
        if not languages or self._prompt[1] not in languages.values() or window.speech.sum() < _TELLING_TICKS:
            return
        start = self._torch.tensor([self._prompt[:1]], device=encoded.device)
        hidden = self._network.model.decoder(start, None, encoded, use_cache=False)[0][0, 0]
        shares = (self._network.proj_out.weight[list(languages.values())] @ hidden).softmax(dim=0)
        token, number = list(languages.items())[int(shares.argmax())]
        if number != self._prompt[1] and shares.max() > _SURE_OF_LANGUAGE:
            _warn_of_language(window.audio.source, token.strip("<|>"), self._language)

    @property
    def _room(self) -> int:
        """For the tokens of one window."""
        return int(self._network.config.max_target_positions) - len(self._prompt) - 1

    def _most_tokens(self, window: Window) -> int:
        return min(self._room, math.ceil(self._tokens_per_s * (window.duration_s + 1)))

    def _greedy(self, encoded: Any, caps: Sequence[int]) -> list[list[int]]:
        """The likeliest token at each step, as `generate` chooses it; but each row ends, and leaves, on its own."""
        tensor, device = self._torch.tensor, encoded.device
        found: list[list[int]] = [[] for _ in caps]
        rows, unfinished = list(range(len(caps))), set(range(len(caps)))
        inputs, cache = tensor([self._prompt] * len(rows), device=device), None
        while unfinished:
            # The cache goes in and out by position, since its name differs between releases of transformers.
            hidden, cache = self._network.model.decoder(inputs, None, encoded, cache, use_cache=True)[:2]
            logits = self._logits(hidden[:, -1])
            if inputs.shape[1] > 1:  # the prompt
                logits[:, self._generation.begin_suppress_tokens or []] = -math.inf
            inputs = logits.argmax(dim=1, keepdim=True)
            for row, token in zip(rows, inputs[:, 0].tolist()):
                if row in unfinished and not self._extend(found[row], token, caps[row]):
                    unfinished.remove(row)
            if 0 < len(unfinished) <= len(rows) // 2:  # copying the cache costs several steps, so it is done seldom
                kept = tensor([at for at, row in enumerate(rows) if row in unfinished], device=device)
                cache.batch_select_indices(kept)
                rows, inputs, encoded = sorted(unfinished), inputs[kept], encoded[kept]
        return found

    def _logits(self, hidden: Any) -> Any:
        """(rows, tokens) for text and its end. The tokens after that are instructions and time stamps."""
        logits = (self._network.proj_out.weight[: self._end + 1] @ hidden.T).T  # the faster order for a few rows
        logits[:, [token for token in self._generation.suppress_tokens or () if token < self._end]] = -math.inf
        return logits

    def _extend(self, tokens: list[int], token: int, cap: int) -> bool:
        """Add a token, and say whether more may follow."""
        if token == self._end:
            return False
        tokens.append(token)
        if self._end_loops and (surplus := looped(tokens)):
            del tokens[-surplus:]
            return False
        return len(tokens) < cap

    def _text(self, tokens: Sequence[int]) -> str:
        return str(self._tokenizer.decode(tokens, clean_up_tokenization_spaces=False))

    @functools.cached_property
    def _attentive(self) -> Any:
        return whisper_times.showing_attention(self._network.model.decoder)

    def _timed(self, window: Window, encoded: Any, tokens: list[int]) -> list[Interval]:
        if not tokens:
            return []
        inputs = self._torch.tensor([self._prompt + tokens], device=encoded.device)
        found = self._attentive(inputs, None, encoded, use_cache=False, output_attentions=True)
        heads = [found.cross_attentions[layer][0, head] for layer, head in whisper_times.timing_heads(self._network)]
        hidden, attention = found.last_hidden_state[0], self._torch.stack(heads).cpu().numpy()
        first = len(self._prompt) - 1  # the position that predicts the first token
        probabilities = self._logits(hidden[first:-1]).softmax(dim=1)[range(len(tokens)), tokens].cpu().numpy()
        step_s = window.hop / SAMPLE_RATE * FRAMES / encoded.shape[1]
        steps = max(math.floor(window.duration_s / step_s), 1)
        edges_s = step_s * whisper_times.token_starts(attention[:, first:, :steps])
        spellings = self._tokenizer.convert_ids_to_tokens(tokens)
        words = []
        spans = whisper_times.word_spans(spellings)
        for start, stop in whisper_times.split_unspaced(spans, lambda a, b: self._text(tokens[a:b])):
            parts = self._text(tokens[start:stop]).split()
            confidence = float(probabilities[start:stop].mean())
            words += [Interval(float(edges_s[start]), float(edges_s[stop]), part, confidence) for part in parts]
        spoken = [whisper_times.without_pause(word, window.speech) for word in words]
        return whisper_times.in_order(spoken, window.duration_s)


def batch_for(config: Any) -> int:
    """As many windows as fit in a gigabyte. Each keeps keys and values of its audio and its text in every layer."""
    positions = config.max_source_positions + config.max_target_positions
    window_bytes = 2 * config.decoder_layers * positions * config.d_model * 4
    return int(min(max(_BATCH_BYTES // window_bytes, 1), _LARGEST_BATCH))


@functools.cache  # so that it is said once
def _warn_of_language(source: str, heard: str, asked: str) -> None:
    logger.warning(
        "Whisper takes the language of %s for %s, but transcribes it as %s. If %s is right, name it with --language, "
        "or in a recipe with spoken_language.", source, heard, asked, heard,
    )  # fmt: skip


def _warn_of_cap(window: Window) -> None:
    logger.warning(
        "Whisper gave more text than the %.1f s from %.1f s of %s can hold, and was stopped; check those words.",
        window.duration_s, window.audio.start_s, window.audio.source,
    )  # fmt: skip


def looped(tokens: Sequence[int]) -> int:
    """If `tokens` end in a loop, how many of them follow its first round; else 0."""
    for size in range(1, len(tokens) // _LOOP_REPEATS + 1):
        length = size * max(_LOOP_REPEATS, math.ceil(_LOOP_TOKENS / size))
        if length <= len(tokens) and tokens[-length:-size] == tokens[size - length :]:
            return length - size
    return 0
