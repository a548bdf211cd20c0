"""Decoding a dataset, as recognition and the methods do."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.columns import EDGES, HYPOTHESIS, SIDE
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.language.lexicon.entries import split_multiwords
from asrkit.search.aligning import features_of
from asrkit.search.columns import LATTICE, NBEST
from asrkit.search.decoding.recogniser import DecodeSettings, Recogniser
from asrkit.search.lattices.lattice import Lattice


def lattices(shard: Shard, recogniser: Recogniser) -> Iterator[Lattice | None]:
    workspace = recogniser.workspace()
    rows = zip(shard.utterances, shard.wanted, features_of(shard, recogniser.model), shard[EDGES], shard.get(SIDE))
    for utterance, wanted, x, edges, side in rows:
        if not wanted:
            yield None
            continue
        own = recogniser.for_utterance(utterance.id)
        yield own.decode(x, edges, side, workspace if own is recogniser else None)


def words_array(words: list[str]) -> Array:
    return np.array(split_multiwords(words), str)


def summarise(found: list[Lattice], settings: DecodeSettings) -> Columns:
    return {
        LATTICE: found,
        NBEST: [lattice.nbest(settings.nbest, settings.weights) for lattice in found],
        HYPOTHESIS: [words_array(lattice.best(settings.weights)) for lattice in found],
    }


def decode(data: Dataset, recogniser: Recogniser, *, into: Path | None = None) -> Dataset:
    """Add `lattice`, `nbest` and `hypothesis`."""
    return data.derive(_decode, recogniser, into=into)


def _decode(shard: Shard, recogniser: Recogniser) -> Columns:
    return summarise(list(filter(None, lattices(shard, recogniser))), recogniser.settings)


def quick_pass(data: Dataset, recogniser: Recogniser, model: Model) -> Dataset:
    """Add `hypothesis` from a narrow search with `model`, which shares the recogniser's tree."""
    return data.derive(_best_words, recogniser.varied(model, recogniser.settings.quick))


def _best_words(shard: Shard, recogniser: Recogniser) -> Columns:
    weights = recogniser.settings.weights
    return {HYPOTHESIS: [found and words_array(found.best(weights)) for found in lattices(shard, recogniser)]}
