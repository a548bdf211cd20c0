"""Forced alignment of a dataset. Its columns, per utterance:

alignment  an `Alignment`, or None
failure    why there is none
labels     (frames, 2) pdf and slot under one model's tree; -1 where there is no alignment
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from asrkit.acoustic.gaussians import ScoreCache
from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, split
from asrkit.base.errors import AsrkitError
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.extraction import features
from asrkit.search.alignment import Alignment, AlignSettings, force, transcript_graph
from asrkit.search.state_graph import StateGraph


def features_of(shard: Shard, model: Model) -> list[Array]:
    """The stored features if there are any, or else the model's, computed now."""
    return shard["features"] if "features" in shard.columns else features(shard, model.pipeline)


def searches(shard: Shard, model: Model) -> Iterator[tuple[StateGraph, ScoreCache] | None]:
    """What each wanted utterance's forced search needs.

    The words are the transcript's, or those of the column `hypothesis`. The column `classes`
    restricts each word to one rate class.
    """
    columns = features_of(shard, model), shard.get("side"), shard.get("hypothesis"), shard.get("classes")
    for utterance, wanted, x, side, hypothesis, classes in zip(shard.utterances, shard.wanted, *columns):
        if not wanted:
            yield None
            continue
        words = model.dictionary.word_ids(utterance.words if hypothesis is None else hypothesis.tolist())
        yield transcript_graph(model, words, classes), model.emissions.cache(x, side)


def align_shard(shard: Shard, model: Model, settings: AlignSettings) -> Columns:
    results = (search and force(model, *search, settings) for search in searches(shard, model))
    rows = [
        (None, None) if not r else (r.alignment(model), None) if r.found else (None, np.array([r.failure]))
        for r in results
    ]
    return {"alignment": [row[0] for row in rows], "failure": [row[1] for row in rows]}


def align(data: Dataset, model: Model, settings: AlignSettings, *, into: Path | None = None) -> Dataset:
    """Add `alignment` and `failure`."""
    return data.derive(align_shard, model, settings, into=into).without("labels")


def failures(data: Dataset) -> dict[str, str]:
    return {utterance.id: str(reason[0]) for utterance, reason in data.items("failure")}


def with_labels(data: Dataset, model: Model, *, required: bool = True) -> Dataset:
    """Add `labels`. Unless some are `required`, every utterance may have failed."""
    data = data.derive(_labels, model)
    if required and not any((shard.joined("labels")[:, 0] >= 0).any() for shard in data.shards):
        raise AsrkitError("No utterance could be aligned; check that the transcripts belong to the audio.")
    return data


def _labels(shard: Shard, model: Model) -> Columns:
    alignments = [alignment if wanted else None for alignment, wanted in zip(shard["alignment"], shard.wanted)]
    found = list(filter(None, alignments))
    labels = iter(split(Alignment.joined(found).labels(model), [len(a.states) for a in found]) if found else [])
    rows = zip(alignments, shard["cepstra"])
    return {"labels": [next(labels) if alignment else np.full((len(x), 2), -1, np.int32) for alignment, x in rows]}
