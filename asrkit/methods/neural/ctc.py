"""CTC models such as wav2vec2, HuBERT and WavLM as systems, and frame-period adaptation inside them."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from asrkit.corpus.cutting import pieces
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Utterance
from asrkit.methods.neural.ctc_network import CtcNetwork
from asrkit.methods.neural.pretrained import SAMPLE_RATE, FollowsTheRate, Pretrained

_LONGEST_S = 30.0  # at the standard period; the memory of attention grows with the square of the frames
_TEMPOS = (0.5, 3.0)  # that can be undone


class Ctc(Pretrained):
    """A pretrained CTC model, decoded greedily and with no language model."""

    name = "ctc"
    revision = 1

    model: str = Field("facebook/wav2vec2-base-960h", min_length=1)
    """A name on the Hugging Face hub, or a folder."""

    def tempo_to_undo(self, piece: Utterance) -> float:
        """For up to 30 s of speech: the standard frame period is divided by this."""
        return 1.0

    def transcribe(self, utterances: Sequence[Utterance]) -> list[str]:
        return [" ".join(word.label for word in words) for words in self.timed_words(utterances)]

    def timed_words(self, utterances: Sequence[Utterance]) -> list[list[Interval]]:
        network = CtcNetwork(self.model)
        return [self._words(network, utterance) for utterance in utterances]

    def _words(self, network: CtcNetwork, utterance: Utterance) -> list[Interval]:
        words = []
        for piece in pieces(utterance, SAMPLE_RATE, _LONGEST_S):
            tempo = float(np.clip(self.tempo_to_undo(piece), *_TEMPOS))
            for part in pieces(piece, SAMPLE_RATE, _LONGEST_S / tempo):
                offset_s = part.audio.start_s - utterance.audio.start_s
                words += [word.later(offset_s) for word in network.words(part.audio, tempo)]
        return words

    def longest_piece_s(self) -> float:
        return _LONGEST_S

    def count_parameters(self) -> int:
        return CtcNetwork(self.model).parameters


class CtcByRate(FollowsTheRate, Ctc):
    """A CTC model at its standard frame period x the usual rate / this rate. The rate comes from the signal."""

    name = "ctc_fp"
    revision = 1


class CtcKnown(Ctc):
    """A CTC model at the period that undoes a time-stretched copy's known tempo: an oracle, and the yardstick."""

    name = "ctc_known"
    revision = 1

    def is_oracle(self, source: str) -> bool:
        return True

    def tempo_to_undo(self, piece: Utterance) -> float:
        return piece.tempo
