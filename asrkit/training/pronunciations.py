"""Pronunciation and pause probabilities, counted in alignments."""

import itertools

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon.entries import FILLER_PHONES, Lexicon, Pronunciation
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT

_PAUSE_PRIOR = 2.0  # tokens' worth of the overall rate of pauses that each pronunciation starts with
_PAUSE_AFTER_PHONE = 0.05


def prons_of(alignment: Alignment, dictionary: Dictionary) -> Array:
    """(words,) the index of each word's pronunciation among the lexicon's entries."""
    ids = [dictionary.lexicon.ids[word] for word in alignment.words.tolist()]
    return dictionary.spellings.first_pron[ids] + alignment.variants


def _count(shard: Shard, dictionary: Dictionary) -> Array:
    """(prons, 2) tokens, and those followed by a pause. Row 0 is for the starts of utterances."""
    counts = np.zeros((len(dictionary.lexicon.entries), 2))
    for alignment in filter(None, shard[ALIGNMENT]):
        prons = prons_of(alignment, dictionary)
        paused = np.append(prons == 0, False)
        np.add.at(counts, (np.append(0, prons[prons > 0]), paused[np.append(True, prons > 0)].astype(int)), 1)
    return np.column_stack([counts.sum(axis=1), counts[:, 1]])


def learn_lexicon(data: Dataset, dictionary: Dictionary, *, variants: bool = True, pauses: bool = True) -> Lexicon:
    """Estimate from alignments made with `dictionary`.

    Within a word and rate class, counts are raised by the variants' present probabilities and scaled
    so that the likeliest is 1: a word should not pay for having variants.
    """
    tokens, paused = data.sum(_count, dictionary).T
    overall = (paused[1:].sum() + 1) / (tokens[1:].sum() + 2)
    pause = ((paused + _PAUSE_PRIOR * overall) / (tokens + _PAUSE_PRIOR)).tolist()
    entries = []
    rows = zip(dictionary.lexicon.entries, tokens.tolist(), pause)
    for _, group in itertools.groupby(rows, lambda row: (row[0].word, row[0].rate_class)):
        members = list(group)
        most = max(count + entry.probability for entry, count, _ in members)
        for entry, count, chance in members:
            probability = (count + entry.probability) / most if variants else entry.probability
            entries.append(entry._replace(probability=probability, pause=chance if pauses else entry.pause))
    return Lexicon(entries)


def phone_lexicon(dictionary: Dictionary) -> Lexicon:
    """For phone recognition: each phone is a word, with a variant for each of its units that is in use."""
    units = (dictionary.inventory.units[unit] for unit in np.unique(dictionary.spellings.units))
    return Lexicon(
        Pronunciation(unit.phone, (unit.phone,), pause=_PAUSE_AFTER_PHONE, tags=(unit.tag,), positions=(unit.position,))
        for unit in units
        if unit.phone not in FILLER_PHONES and unit.topology.size
    )
