"""The first model and the first alignment, from nothing but transcripts."""

import numpy as np

from asrkit.acoustic.dictionary import Dictionary
from asrkit.acoustic.emissions import Emissions
from asrkit.acoustic.model import Dynamics, Model
from asrkit.acoustic.tree import context_free
from asrkit.acoustic.units import POSITIONS, Inventory, Unit, left_to_right, pause_topology
from asrkit.base.arrays import Array, offsets, ranges
from asrkit.corpus.columns import CEPSTRA
from asrkit.corpus.dataset import Columns, Shard
from asrkit.frontend.pipeline import FeaturePipeline
from asrkit.language.lexicon.entries import FILLER_PHONES, Lexicon
from asrkit.search.alignment import Alignment
from asrkit.search.columns import ALIGNMENT


def flat_model(pipeline: FeaturePipeline, lexicon: Lexicon, sample: Array, states: int = 3) -> Model:
    """Monophones, for no word yet, whose states all have the mean and variance of the frames in `sample`."""
    units = [Unit(phone, "", "", pause_topology()) for phone in FILLER_PHONES]
    speech = lexicon.phones[len(FILLER_PHONES) :]
    units += [Unit(phone, position, "", left_to_right(states)) for phone in speech for position in POSITIONS]
    inventory = Inventory(tuple(lexicon.phones), tuple(units))
    tables = inventory.tables
    exists = np.arange(tables.entry.shape[1]) < tables.size[:, None]
    keys = tables.phone[:, None] * exists.shape[1] + np.arange(exists.shape[1])
    pdfs = np.full(exists.shape, -1)
    _, first, pdfs[exists] = np.unique(keys[exists], return_index=True, return_inverse=True)
    mean, variance = sample.mean(axis=0, dtype=np.float64), sample.var(axis=0, dtype=np.float64) + 1e-6
    return Model(
        pipeline,
        Dictionary(Lexicon([]), inventory),
        context_free(pdfs),
        Emissions.single(np.tile(mean, (len(first), 1)), np.tile(variance, (len(first), 1))),
        Dynamics(inventory.initial_transitions[exists][first][None]),
    )


def even_alignments(shard: Shard, model: Model) -> Columns:
    """Equal time for each state of each word's first variant, between two pauses."""
    spellings, alignments = model.dictionary.spellings, []
    for utterance, wanted, x in zip(shard.utterances, shard.wanted, shard[CEPSTRA]):
        words = model.dictionary.word_ids(utterance.words)
        words = [0, *words, 0] if words else [0]
        units, lengths = model.dictionary.units_of(spellings.first_pron[words])
        sizes = model.inventory.tables.size[units]
        edges = np.linspace(0, len(x), sizes.sum() + 1).round().astype(np.int32)
        states = np.repeat(ranges(0 * sizes, sizes), np.diff(edges)).astype(np.int8)
        names = np.array([model.lexicon.words[word] for word in words])
        alignment = Alignment(names, 0 * lengths, lengths, units, np.diff(edges[offsets(sizes)]), states)
        alignments.append(alignment if wanted and len(x) >= sizes.sum() else None)
    return {ALIGNMENT: alignments}
