"""How fast each utterance of a corpus is, by its signal or by an alignment of its transcript."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.findings import Findings
from asrkit.corpus.audio import AudioError
from asrkit.corpus.dataset import Executor
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import Listing, Utterance
from asrkit.language.lexicon import FILLER_PHONES
from asrkit.rate.syllables import measure_audio
from asrkit.tools.recordings import Batch, Recording

if TYPE_CHECKING:
    from asrkit.tools.trained import TrainedSystem


class WordRates(NamedTuple):
    words: list[str]
    per_second: Array
    """(words,) phones a second; NaN for a word without phones."""


class Rates(NamedTuple):
    unit: str
    """What is counted in each second of speech, pauses left out."""
    utterances: dict[str, float]
    words: dict[str, WordRates]
    """Empty without an alignment."""
    unmeasured: dict[str, str]
    """The utterances that have no rate, and why."""


def from_signal(utterances: Sequence[Utterance], executor: Executor) -> Rates:
    rates = Rates("syllables", {}, {}, {})
    for utterance, found in zip(utterances, executor(_articulation_rate, utterances)):
        if isinstance(found, str):
            rates.unmeasured[utterance.id] = found
        else:
            rates.utterances[utterance.id] = found
    return rates


def _articulation_rate(utterance: Utterance) -> float | str:
    try:
        tempo = measure_audio(utterance.audio)
    except AudioError as error:
        return str(error)
    return tempo.articulation_rate if tempo.syllables >= 0.5 else "no syllable was heard in it"


def from_alignment(checked: Listing, system: "TrainedSystem", findings: Findings) -> Rates:
    """`checked` is what `check_audio` returns."""
    rates = Rates("phones", {}, {}, {})
    batch = Batch([Recording.of(each, checked.formats[each.audio.source].sample_rate) for each in checked.utterances])
    for recording, transcript in system.process(batch):
        phones = [phone for phone in transcript.phones if phone.label not in FILLER_PHONES]
        if phones:
            rates.utterances[recording.key] = len(phones) / sum(phone.end_s - phone.start_s for phone in phones)
            rates.words[recording.key] = _word_rates(transcript.words, phones)
        else:
            rates.unmeasured[recording.key] = "none of its words has phones"
    rates.unmeasured.update({recording.key: str(error) for recording, error in batch.errors})
    findings.update(batch.findings)
    return rates


def _word_rates(words: Sequence[Interval], phones: Sequence[Interval]) -> WordRates:
    middles = np.array([(phone.start_s + phone.end_s) / 2 for phone in phones])
    per_second = np.full(len(words), np.nan)
    for at, word in enumerate(words):
        first, stop = middles.searchsorted([word.start_s, word.end_s])
        if stop > first:
            per_second[at] = (stop - first) / (word.end_s - word.start_s)
    return WordRates([word.label for word in words], per_second)
