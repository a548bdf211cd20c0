"""Utterances to listen to: the slow and the fast ones that a system got most wrong."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import soundfile

from asrkit.base.errors import AsrkitError
from asrkit.corpus.utterance import Utterance
from asrkit.report.scored import Counts
from asrkit.scoring.errors import CORRECT, DELETION, edits, tokens
from asrkit.scoring.rows import ScoreRow
from asrkit.scoring.rules import Rules

_EACH = 2
_LONGEST_S, _FEWEST_WORDS = 10.0, 3


class Word(NamedTuple):
    text: str
    is_wrong: bool = False


class Clip(NamedTuple):
    caption: str
    audio: str
    """A data URI."""
    transcripts: Mapping[str, Sequence[Word]]
    """What was said, then what each system heard."""


def worst(utterances: Sequence[Utterance], counts: Counts) -> list[Utterance]:
    """The short sentences with the largest share of errors."""
    rows = {each.id: ScoreRow(*counts[each.id]) for each in utterances if each.id in counts}
    wrong = [each for each in utterances if each.id in rows and rows[each.id].errors and each.duration_s <= _LONGEST_S]
    sentences = [each for each in wrong if rows[each.id].words >= _FEWEST_WORDS] or wrong
    return sorted(sentences, key=lambda each: -rows[each.id].word_errors.rate)[:_EACH]


def clip(
    caption: str, utterance: Utterance, heard: Mapping[str, Sequence[str]], sample_rate: int, rules: Rules | None = None
) -> Clip | None:
    """Where `rules` have a normaliser, the words are shown as it writes them. None if the audio is no longer there."""
    try:
        samples = utterance.audio.read(sample_rate)
    except AsrkitError:
        return None
    buffer = io.BytesIO()
    soundfile.write(buffer, np.clip(samples, -1, 1), sample_rate, "PCM_16", format="FLAC")
    read = rules.hypothesis if rules and rules.normaliser else tokens
    said = read(utterance.words)
    transcripts = {"said": [Word(word) for word in said]}
    transcripts |= {system: _marked(said, read(words)) for system, words in heard.items()}
    return Clip(caption, f"data:audio/flac;base64,{base64.b64encode(buffer.getvalue()).decode()}", transcripts)


def _marked(said: Sequence[str], heard: Sequence[str]) -> list[Word]:
    words, remaining = [], iter(heard)
    for step in edits(said, heard).tolist():
        words.append(Word("_" if step == DELETION else next(remaining), step != CORRECT))
    return words
