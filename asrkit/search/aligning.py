"""Forced alignment of a dataset, along the words of its transcript source (`Dataset.with_transcript_source`)."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, split
from asrkit.base.errors import AsrkitError, Fault
from asrkit.corpus.columns import CEPSTRA, FEATURES, SIDE
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.extraction import features
from asrkit.language.lexicon.multiwords import joined_or_apart
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graphs
from asrkit.search.columns import ALIGNMENT, CLASSES, FAILURE, LABELS
from asrkit.search.graphs.hmms import compile_graph
from asrkit.search.graphs.states import StateGraph, flatten


def features_of(shard: Shard, model: Model) -> list[Array]:
    """The stored features if there are any, or else the model's, computed now."""
    return shard[FEATURES] if FEATURES in shard.columns else features(shard, model.pipeline)


def searches(shard: Shard, model: Model) -> Iterator[tuple[StateGraph, ScoreCache] | None]:
    """What each wanted utterance's forced search needs."""
    transcripts = shard.words()
    chosen = [at for at, wanted in enumerate(shard.wanted) if wanted and transcripts[at] is not None]
    texts, classes = [model.dictionary.word_ids(transcripts[at] or ()) for at in chosen], shard.get(CLASSES)
    graphs = dict(zip(chosen, _graphs(model, texts, [classes[at] for at in chosen])))
    for at, (x, side) in enumerate(zip(features_of(shard, model), shard.get(SIDE))):
        yield (graphs[at], model.emissions.cache(x, side)) if at in graphs else None


def _graphs(model: Model, texts: Sequence[list[int]], classes: Sequence[Array | None]) -> list[StateGraph]:
    """Where no `classes` fix the words, a multiword comes apart if the speaker paused inside it."""
    if not texts:
        return []
    fixed = None
    if any(own is not None for own in classes):
        by_text = [np.full(len(text), -1) if own is None else own for text, own in zip(texts, classes)]
        fixed = np.concatenate(by_text).astype(np.int32)
    together = transcript_graphs(model, texts, fixed)
    graphs = [together.graph(at) for at in range(len(texts))]
    for at, text in enumerate(texts) if model.lexicon.multiwords else ():
        if classes[at] is None:
            graphs[at] = flatten(compile_graph(joined_or_apart(text, model.lexicon), model))
    return graphs


def align_shard(shard: Shard, model: Model, settings: AlignSettings) -> Columns:
    alignments: list[Alignment | None] = [None] * len(shard.utterances)
    reasons: list[Array | None] = [None] * len(shard.utterances)
    transcripts = shard.words()
    for at, search in enumerate(searches(shard, model)):
        if search is None:
            continue
        result = force(model, *search, settings)
        if result.found:
            alignments[at] = result.alignment(model)
        else:
            error = result.why_not_found(shard.utterances[at].duration_s, len(transcripts[at] or ()))
            reasons[at] = np.array([str(error), error.cause])
    return {ALIGNMENT: alignments, FAILURE: reasons}


def align(data: Dataset, model: Model, settings: AlignSettings, *, into: Path | None = None) -> Dataset:
    """Add `alignment` and `failure`."""
    return data.derive(align_shard, model, settings, into=into).without(LABELS)


def failures(data: Dataset) -> dict[str, Fault]:
    return {utterance.id: Fault(*reason.tolist()) for utterance, reason in data.items(FAILURE)}


def with_labels(data: Dataset, model: Model, *, required: bool = True) -> Dataset:
    """Add `labels`. Unless some are `required`, every utterance may have failed."""
    data = data.derive(_labels, model)
    if required and not any((shard.joined(LABELS) >= 0).any() for shard in data.shards):
        raise AsrkitError("No utterance could be aligned; check that the transcripts belong to the audio.")
    return data


def _labels(shard: Shard, model: Model) -> Columns:
    labels = [np.full((len(cepstra), 2), -1, np.int32) for cepstra in shard[CEPSTRA]]
    found = {at: alignment for at, alignment in enumerate(shard[ALIGNMENT]) if alignment and shard.wanted[at]}
    if found:  # one walk of the tree for the whole shard
        joined = Alignment.joined(list(found.values())).labels(model)
        frames = [len(alignment.states) for alignment in found.values()]
        for at, own in zip(found, split(joined, frames)):
            labels[at] = own
    return {LABELS: labels}


def with_new_labels(data: Dataset, model: Model, settings: AlignSettings) -> Dataset:
    """The `labels` of a new forced search. It is cheaper than `align`, and leaves `alignment` as it was."""
    return data.derive(_labels_of_best_paths, model, settings)


def _labels_of_best_paths(shard: Shard, model: Model, settings: AlignSettings) -> Columns:
    labels = [np.full((len(cepstra), 2), -1, np.int32) for cepstra in shard[CEPSTRA]]
    for at, search in enumerate(searches(shard, model)):
        if search and (aligned := force(model, *search, settings)).found:
            labels[at] = aligned.labels()
    return {LABELS: labels}
