"""The front end over a dataset: from audio to cepstra, and from those to the features that a model reads."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.columns import BANDS, CEPSTRA, EDGES, FEATURES, FINE_EDGES, MEAN, PERIODS, TOTALS, TRANSFORM
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.corpus.utterance import Utterance
from asrkit.frontend.cmvn import with_means
from asrkit.frontend.fine import fine_bands
from asrkit.frontend.gating import is_gated, with_hiss
from asrkit.frontend.mfcc import FeatureSettings, frame_edges, frame_starts, mfcc
from asrkit.frontend.pipeline import FeaturePipeline

Transforms = Mapping[str, Array]
"""An affine feature transform for each speaker."""


def extract(
    data: Dataset, settings: FeatureSettings, *, into: Path | None = None, fine: bool = False, ungate: bool = False
) -> Dataset:
    """Add `cepstra`, `edges` and `mean`; with `fine`, also `bands` and `fine_edges`, from one reading of the audio.

    With `ungate`, the cepstra of an utterance whose pauses are digital silence get a noise floor.
    """
    return with_means(data.derive(_cepstra, settings, fine, ungate, into=into), settings, into=into)


def analyse(samples: Array, settings: FeatureSettings, starts: Array) -> tuple[Array, Array]:
    """Cepstra and edges for frames that begin at `starts`."""
    return mfcc(samples, settings, starts=starts), frame_edges(starts, len(samples), settings)


def _cepstra(shard: Shard, settings: FeatureSettings, fine: bool, ungate: bool = False) -> Columns:
    columns: dict[str, list[Array]] = defaultdict(list)
    silence = mfcc(np.zeros(settings.window_samples), settings)[0, 0]
    for utterance in shard.utterances:
        samples = _samples(utterance, settings)
        starts = frame_starts(len(samples), settings, utterance.shift_ms)
        cepstra, edges = analyse(samples, settings, starts)
        if ungate and is_gated(cepstra[:, 0] > silence + 1e-3):
            cepstra, edges = analyse(with_hiss(samples), settings, starts)
        audible = (cepstra[:, 0] > silence + 1e-3).astype(np.float32)  # digital zeros would drag the mean
        columns[CEPSTRA].append(cepstra)
        columns[EDGES].append(edges)
        columns[TOTALS].append(np.append(audible @ cepstra, audible.sum()).astype(np.float64))
        if fine:
            bands, fine_edges = fine_bands(samples, settings, utterance.shift_ms)
            columns[BANDS].append(bands)
            columns[FINE_EDGES].append(fine_edges)
    return columns


def with_transforms(data: Dataset, transforms: Transforms) -> Dataset:
    """Add `transform`, for the speakers who have one."""
    return data.derive(_transforms, transforms) if transforms else data.without(TRANSFORM)


def _transforms(shard: Shard, transforms: Transforms) -> Columns:
    return {TRANSFORM: [transforms.get(utterance.speaker) for utterance in shard.utterances]}


def features(shard: Shard, pipeline: FeaturePipeline) -> list[Array]:
    if pipeline.encoder:
        rows = zip(shard.utterances, shard[CEPSTRA], shard[EDGES])
        return [pipeline.encoder.features(each.audio, cepstra, edges, shard.cache) for each, cepstra, edges in rows]
    return list(map(pipeline, shard[CEPSTRA], shard[MEAN], shard.get(TRANSFORM)))


def with_features(data: Dataset, pipeline: FeaturePipeline) -> Dataset:
    """Add `features`, for work that passes over them many times."""
    return data.derive(_features, pipeline)


def _features(shard: Shard, pipeline: FeaturePipeline) -> Columns:
    return {FEATURES: features(shard, pipeline)}


def retimed(data: Dataset, settings: FeatureSettings, limits_ms: tuple[float, float]) -> Dataset:
    """New `cepstra` and `edges`, from `periods`: the milliseconds wanted during each present frame."""
    return data.derive(_retimed, settings, limits_ms)


def _retimed(shard: Shard, settings: FeatureSettings, limits_ms: tuple[float, float]) -> Columns:
    results = []
    for utterance, edges, periods in zip(shard.utterances, shard[EDGES], shard[PERIODS]):
        samples, half = _samples(utterance, settings), settings.window_samples / 2
        # Count frames along the time axis; a new one is centred wherever that count is whole.
        times = edges * settings.sample_rate
        count = np.append(0, np.cumsum(1000 * np.diff(edges) / periods.clip(*limits_ms)))
        first, last = np.interp([half, len(samples) - half], times, count)
        centres = np.interp(first + np.arange(int(last - first + 1e-6) + 1), count, times)
        starts = np.round(centres - half).astype(np.int64).clip(0, len(samples) - settings.window_samples)
        results.append(analyse(samples, settings, starts))
    return {CEPSTRA: [cepstra for cepstra, _ in results], EDGES: [edges for _, edges in results]}


def _samples(utterance: Utterance, settings: FeatureSettings) -> Array:
    """Enough for one frame at least."""
    samples = utterance.audio.read(settings.sample_rate)
    return np.pad(samples, (0, max(settings.window_samples - len(samples), 0)))
