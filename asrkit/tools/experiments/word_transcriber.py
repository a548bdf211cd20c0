"""Recognising recordings with a system that has no HMM. It gives words, and no phones."""

import itertools
from collections.abc import Sequence

import numpy as np

from asrkit.align.result import AlignedRecording
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor
from asrkit.corpus.cutting import pieces
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.corpus.labels import Interval
from asrkit.corpus.recording import Recording
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.words_only import as_seen_by, heard, recogniser_of
from asrkit.recipe.recipe import System

_CUTTING_RATE = 16000


class WordTranscriber:
    def __init__(self, system: System) -> None:
        self._system = system

    def transcribe(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings
    ) -> list[AlignedRecording]:
        """Each recording must be open."""
        cut = [
            pieces(Utterance(str(number), each.speaker, (), each.audio, each.duration_s), _CUTTING_RATE)
            for number, each in enumerate(recordings)
        ]
        data = as_seen_by(self._system, Dataset.of([*itertools.chain(*cut)], executor=executor))
        timed = iter(data.sum(_timed, self._system))

        transcripts = []
        for recording, own in zip(recordings, cut):
            words = [word for piece_words in itertools.islice(timed, len(own)) for word in piece_words]
            if not words or recording.audio.is_silent():
                recording.note_if_silent(findings)
            is_timed = all(word.confidence is not None for word in words)
            if not is_timed:
                cause = f"{self._system.name} gives only text: its words' times are spread evenly, with confidence 0."
                findings.add(cause, str(recording.path))
                words = [word._replace(confidence=0.0) for word in words]
            transcripts.append(
                AlignedRecording(recording.duration_s, words, [], is_unspaced=is_timed, recording=recording)
            )
        return transcripts


def _timed(shard: Shard, system: System) -> list[list[Interval]]:
    """The words of each piece, in seconds from the start of its recording."""
    timed = recogniser_of(system).timed_words(shard.utterances)
    if timed is None:
        timed = list(map(_spread, shard.utterances, heard(system, shard.utterances)))
    found = []
    for piece, words in zip(shard.utterances, timed, strict=True):
        offset_s = piece.audio.start_s
        found.append([word._replace(start_s=offset_s + word.start_s, end_s=offset_s + word.end_s) for word in words])
    return found


def _spread(piece: Utterance, words: Sequence[str]) -> list[Interval]:
    times = np.linspace(0, piece.duration_s, len(words) + 1).tolist()
    return list(map(Interval, times, times[1:], words))
