"""Reduced pronunciations, found where forced alignment squeezes phones to their least duration."""

from collections import Counter
from typing import Literal

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.acoustic.units import word_positions
from asrkit.base.arrays import Array, split
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon.entries import Pronunciation
from asrkit.rate.lexical import is_spoken
from asrkit.rate.relative import Durations, triphones
from asrkit.search.columns import ALIGNMENT
from asrkit.training.pronunciations import prons_of

ZERO = "zero"
"""The tag of a zero-length phone."""


def squeezed_triphones(durations: Durations, least_frames: int, least_tokens: int, least_share: float) -> Array:
    """The triphones with enough tokens, more than `least_share` of them at the least duration."""
    tokens = durations.counts.sum(axis=1)
    at_least = durations.counts[:, : least_frames + 1].sum(axis=1)
    return durations.triphones[(tokens >= least_tokens) & (at_least > least_share * tokens)]


def _patterns(shard: Shard, model: Model, pool: Array | None) -> Counter[tuple[int, tuple[int, ...]]]:
    """How often each pronunciation had each set of places squeezed."""
    counts: Counter[tuple[int, tuple[int, ...]]] = Counter()
    for alignment in filter(None, shard[ALIGNMENT]):
        squeezed = is_spoken(alignment, model.inventory)
        squeezed &= alignment.durations <= model.inventory.tables.size[alignment.units]
        if pool is not None:
            squeezed &= np.isin(triphones(alignment, model.inventory), pool)
        places = (tuple(np.flatnonzero(own).tolist()) for own in split(squeezed, alignment.lengths))
        counts.update(zip(prons_of(alignment, model.dictionary).tolist(), places))
    return counts


def reduced_variants(
    data: Dataset,
    model: Model,
    pool: Array | None,
    how: Literal["zero_length", "deletion"],
    *,
    least_word: int,
    least_variant: int,
) -> list[Pronunciation]:
    """New entries in which the squeezed phones among `pool` (None for all) take no time, or are gone.

    Each starts with its share of its word's tokens as its probability.
    """
    counts, entries = data.sum(_patterns, model, pool), model.lexicon.entries
    tokens: Counter[str] = Counter()
    for (pron, _), count in counts.items():
        tokens[entries[pron].word] += count
    return [
        reduced(entries[pron], places, how)._replace(probability=count / tokens[entries[pron].word])
        for (pron, places), count in sorted(counts.items())
        if count >= least_variant
        and tokens[entries[pron].word] >= least_word
        and 0 < len(places) < len(entries[pron].phones)
    ]


def reduced(entry: Pronunciation, places: tuple[int, ...], how: Literal["zero_length", "deletion"]) -> Pronunciation:
    every = range(len(entry.phones))
    if how == "zero_length":
        return entry._replace(tags=tuple(ZERO if at in places else "" for at in every))
    kept = [at for at in every if at not in places]
    sizes = np.bincount(entry.parts()[kept]).tolist()
    positions = (
        tuple(position for size in sizes if size for position in word_positions(size)) if entry.positions else ()
    )
    return entry._replace(phones=tuple(entry.phones[at] for at in kept), tags=(), positions=positions)
