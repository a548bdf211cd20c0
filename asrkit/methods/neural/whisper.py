"""Whisper as a system, and frame-period adaptation (Tsuge, Fukada and Kita) in front of it.

Whisper hears 3,000 frames of log-mel at a time, and was trained on one every 10 ms. Given fast speech at a
shorter period, or slow speech at a longer one, the unchanged network hears speech of the usual rate.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from asrkit.corpus.cutting import pieces
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.pretrained import FollowsTheRate, Pretrained
from asrkit.methods.neural.whisper_network import FRAMES, SAMPLE_RATE, STANDARD_MS, WhisperNetwork, Window
from asrkit.rate.syllables import measure_audio


class Whisper(Pretrained):
    """OpenAI's pretrained Whisper, decoded greedily."""

    name = "whisper"
    revision = 2

    model: str = Field("openai/whisper-tiny", min_length=1)
    """A name on the Hugging Face hub, or a folder."""
    spoken_language: str = "en"
    """Whisper's code for the language of the speech."""
    end_loops: bool = True
    """Stop where the output only repeats one phrase, and keep that phrase once."""
    batch: int | None = Field(None, ge=1)
    """How many windows each job decodes together. If unset, as many as fit in a gigabyte, up to 16."""

    def period_ms(self, piece: Utterance) -> float:
        """The frame period for up to 30 s of speech."""
        return STANDARD_MS

    def transcribe(self, utterances: Sequence[Utterance]) -> list[str]:
        windows = [self.windows(utterance) for utterance in utterances]
        texts = iter(self._network().texts([*itertools.chain(*windows)]))
        return [" ".join(itertools.islice(texts, len(own))) for own in windows]

    def timed_words(self, utterances: Sequence[Utterance]) -> list[list[Interval]]:
        windows = [self.windows(utterance) for utterance in utterances]
        heard = iter(self._network().timed_words([*itertools.chain(*windows)]))
        found = []
        for utterance, own in zip(utterances, windows):
            words = []
            for window in own:
                offset_s = window.audio.start_s - utterance.audio.start_s
                words += [word.later(offset_s) for word in next(heard)]
            found.append(words)
        return found

    def windows(self, utterance: Utterance) -> list[Window]:
        """The utterance cut at quiet moments, so that each part fits Whisper's input at its own period."""
        windows = []
        for piece in pieces(utterance, SAMPLE_RATE, self.longest_piece_s()):
            period_ms = self.period_ms(piece)
            for part in pieces(piece, SAMPLE_RATE, FRAMES * period_ms / 1000):
                speech = measure_audio(part.audio).speech
                if speech.any():  # Whisper makes up words for silence
                    windows.append(Window(part.audio, part.duration_s, period_ms, speech))
        return windows

    def count_parameters(self) -> int:
        return self._network().parameters

    def longest_piece_s(self) -> float:
        return FRAMES * STANDARD_MS / 1000

    def _network(self) -> WhisperNetwork:
        return WhisperNetwork(self.model, self.spoken_language, batch=self.batch, end_loops=self.end_loops)


class AtAnotherPeriod(Whisper):
    """The limits that the ways of choosing a period share."""

    revision = 1

    shortest_ms: float = Field(4.0, ge=2, le=10)
    """The shortest frame period."""
    longest_ms: float = Field(20.0, ge=10, le=25)
    """The longest."""

    def limited(self, period_ms: float) -> float:
        return float(np.clip(period_ms, self.shortest_ms, self.longest_ms))


class WhisperByRate(FollowsTheRate, AtAnotherPeriod):
    """Whisper at 10 ms x the usual rate / this rate, in whole milliseconds. The rate comes from the signal."""

    name = "whisper_fp"
    revision = 1

    def period_ms(self, piece: Utterance) -> float:
        return self.limited(round(STANDARD_MS / self.tempo_to_undo(piece)))


class WhisperKnown(AtAnotherPeriod):
    """Whisper at the period that undoes a time-stretched copy's known tempo: an oracle, and the yardstick."""

    name = "whisper_known"
    revision = 1

    def is_oracle(self, source: str) -> bool:
        return True

    def period_ms(self, piece: Utterance) -> float:
        return self.limited(STANDARD_MS / piece.tempo)
