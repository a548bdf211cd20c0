"""Recognising recordings with a system that has no HMM. It gives words, and no phones."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from asrkit.align.result import AlignedRecording
from asrkit.base.findings import Findings
from asrkit.base.threads import Executor
from asrkit.corpus.cutting import pieces
from asrkit.corpus.labels import Interval
from asrkit.corpus.recording import Recording
from asrkit.corpus.utterance import Utterance
from asrkit.pipeline.words_only import heard, recogniser_of
from asrkit.recipe.recipe import System
from asrkit.tools.progress import Advance, unwatched

_CUTTING_RATE = 16000
_GROUP_S, _FEWEST_GROUPS = 180.0, 4


class WordTranscriber:
    def __init__(self, system: System) -> None:
        self._system = system

    def transcribe(
        self, recordings: Sequence[Recording], executor: Executor, findings: Findings, advance: Advance = unwatched
    ) -> list[AlignedRecording]:
        """Each recording must be open."""
        longest_s = recogniser_of(self._system).longest_piece_s()
        cut = [
            pieces(Utterance(str(number), each.speaker, (), each.audio, each.duration_s), _CUTTING_RATE, longest_s)
            for number, each in enumerate(recordings)
        ]
        groups, found = in_groups([*itertools.chain(*cut)]), []
        for group, words_of_each in zip(groups, executor(functools.partial(_timed, self._system), groups)):
            found += words_of_each
            advance(sum(piece.duration_s for piece in group))

        transcripts, timed = [], iter(found)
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


def in_groups(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """In their order, a few minutes in each: enough to decode together, and little enough to show progress."""
    ends_s = np.cumsum([each.duration_s for each in utterances])
    numbers = (ends_s - 1e-6) // min(_GROUP_S, ends_s[-1] / _FEWEST_GROUPS)
    return [[each for _, each in run] for _, run in itertools.groupby(zip(numbers, utterances), lambda pair: pair[0])]


def _timed(system: System, group: Sequence[Utterance]) -> list[list[Interval]]:
    """The words of each piece, in seconds from the start of its recording."""
    timed = recogniser_of(system).timed_words(group)
    if timed is None:
        timed = list(map(_spread, group, heard(system, group)))
    return [[word.later(piece.audio.start_s) for word in words] for piece, words in zip(group, timed, strict=True)]


def _spread(piece: Utterance, words: Sequence[str]) -> list[Interval]:
    times = np.linspace(0, piece.duration_s, len(words) + 1).tolist()
    return list(map(Interval, times, times[1:], words))
