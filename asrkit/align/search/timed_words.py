"""From a word alignment to the user's own words, each with its time, however it was spoken, and even if it was not."""

from collections.abc import Collection, Sequence

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.align.result import AlignedRecording
from asrkit.align.search.transcript_graph import NO_WORD
from asrkit.align.search.word_alignment import GARBAGE, WordAlignment
from asrkit.base.arrays import Array
from asrkit.corpus.annotations.reading import UNTRANSCRIBED
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.entries import UNKNOWN


def timed_words(
    found: WordAlignment, model: Model, edges: Array, written: Sequence[str], guessed: Collection[str] = ()
) -> AlignedRecording:
    """The result for one segment. `edges` are its frames' times, and `guessed` are words of the model's lexicon."""
    alignment, is_speech = found.alignment, found.alignment.is_speech
    tiers = alignment.tiers(model.inventory, edges)
    result = AlignedRecording(float(edges[-1]), [], tiers["phones"])
    said: dict[int, list[tuple[Interval, float]]] = {}
    log_ratios = np.where(alignment.words == UNKNOWN, -np.inf, found.word_log_ratios())  # garbage fits anything
    columns = (column[is_speech].tolist() for column in (found.owners, log_ratios, alignment.variants))
    previous = ""
    for word, owner, log_ratio, variant in zip(tiers["words"], *columns):
        if owner != NO_WORD:
            said.setdefault(owner, []).append((word, log_ratio))
        elif word.label == previous == GARBAGE:
            result.untranscribed[-1] = result.untranscribed[-1]._replace(end_s=word.end_s)
        elif word.label == GARBAGE:
            result.untranscribed.append(word._replace(label=UNTRANSCRIBED))
        if word.label in guessed:
            result.guesses.append(model.lexicon.variants[word.label][variant])
        previous = word.label

    end_s = said[min(said)][0][0].start_s if said else float(edges[0])
    for at, spelling in enumerate(written):
        if at in said:
            parts, own = zip(*said[at])
            end_s = parts[-1].end_s
            result.words.append(Interval(parts[0].start_s, end_s, spelling, _confidence(sum(own) / len(own))))
        else:
            result.words.append(Interval(end_s, end_s, spelling, 0.0))
    return result


def _confidence(log_ratio: float) -> float:
    """The logistic function, so that one half means a fit as good as the garbage model's."""
    return float(1 + np.tanh(log_ratio / 2)) / 2
