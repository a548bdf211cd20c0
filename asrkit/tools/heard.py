"""From an alignment to the user's own words, each with its time, however it was read and whether or not it was said."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.annotations.reading import UNTRANSCRIBED
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon import UNKNOWN, Pronunciation
from asrkit.search.lenient import OTHER_SPEECH, OwnedFit, word_gains
from asrkit.search.script import NOBODY


class Heard(NamedTuple):
    words: list[Interval]
    """One for each written word. One that was not said lasts no time, and lies where the word before it ends."""
    phones: list[Interval]
    other_speech: list[Interval]
    guesses: list[Pronunciation]
    """The guess that the audio chose, each time a guessed word was said."""


def heard_in(fit: OwnedFit, model: Model, edges: Array, written: Sequence[str], guessed: Collection[str] = ()) -> Heard:
    """`edges` are the frames' true times, and `guessed` are words of the model's lexicon."""
    alignment, is_speech = fit.alignment, fit.alignment.is_speech
    tiers = alignment.tiers(model.inventory, edges)
    heard = Heard([], tiers["phones"], [], [])
    said: dict[int, list[tuple[Interval, float]]] = {}
    gains = np.where(alignment.words == UNKNOWN, -np.inf, word_gains(fit))  # the background fits anything
    columns = (column[is_speech].tolist() for column in (fit.owners, gains, alignment.variants))
    previous = ""
    for word, owner, gain, variant in zip(tiers["words"], *columns):
        if owner != NOBODY:
            said.setdefault(owner, []).append((word, gain))
        elif word.label == previous == OTHER_SPEECH:
            heard.other_speech[-1] = heard.other_speech[-1]._replace(end_s=word.end_s)
        elif word.label == OTHER_SPEECH:
            heard.other_speech.append(word._replace(label=UNTRANSCRIBED))
        if word.label in guessed:
            heard.guesses.append(model.lexicon.variants[word.label][variant])
        previous = word.label

    end_s = said[min(said)][0][0].start_s if said else float(edges[0])
    for at, spelling in enumerate(written):
        if at in said:
            parts, own_gains = zip(*said[at])
            end_s, gain = parts[-1].end_s, sum(own_gains) / len(parts)
            heard.words.append(Interval(parts[0].start_s, end_s, spelling, float(1 + np.tanh(gain / 2)) / 2))
        else:
            heard.words.append(Interval(end_s, end_s, spelling, 0.0))
    return heard
