"""Passes over a dataset that recognition and the methods share."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.columns import EDGES, FEATURES, HYPOTHESIS, SIDE, TRANSFORM
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.language.lexicon import split_multiwords
from asrkit.search.alignment import AlignSettings
from asrkit.search.columns import ALIGNMENT, FAILURE, LABELS, LATTICE, NBEST
from asrkit.search.lattice import Lattice
from asrkit.search.recogniser import DecodeSettings, Recogniser
from asrkit.training.aligning import align, features_of, with_labels
from asrkit.training.transforms import estimate_fmllr

_FMLLR_ROUNDS = 2  # on one alignment; the second sees better Gaussian posteriors


def lattices(shard: Shard, recogniser: Recogniser) -> Iterator[Lattice | None]:
    workspace = recogniser.workspace()
    rows = zip(shard.wanted, features_of(shard, recogniser.model), shard[EDGES], shard.get(SIDE))
    return (recogniser.decode(x, edges, side, workspace) if wanted else None for wanted, x, edges, side in rows)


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


def adapt(data: Dataset, model: Model, aligner: Model, settings: AlignSettings) -> Dataset:
    """Estimate each speaker's `transform` for `model`, on `aligner`'s alignment of the words that `data` goes by."""
    transforms = {utterance.speaker: transform for utterance, transform in data.items(TRANSFORM)}
    data = with_features(data, model.pipeline)
    data = with_labels(align(data, aligner, settings), model, required=False)
    for round_ in range(_FMLLR_ROUNDS):
        if round_:
            data = with_features(data, model.pipeline)
        transforms = estimate_fmllr(data, model if transforms else aligner, transforms)
        data = with_transforms(data, transforms)
    return data.without(FEATURES, ALIGNMENT, LABELS, FAILURE)
