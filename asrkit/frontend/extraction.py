"""The front end over a dataset. Its columns, per utterance:

cepstra   (frames, 1 + cepstra), as computed
edges     (frames + 1,) true seconds at which frames begin and end
mean      (1 + cepstra,) what the pipeline subtracts
transform (dims, dims + 1) the speaker's, for adapted models
features  (frames, dims), as a model reads them
"""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.frontend.mfcc import FeatureSettings, frame_edges, frame_starts, mfcc
from asrkit.frontend.pipeline import FeaturePipeline

Transforms = Mapping[str, Array]
"""An affine feature transform for each speaker."""


def extract(data: Dataset, settings: FeatureSettings, *, into: Path | None = None) -> Dataset:
    """Add `cepstra`, `edges` and `mean`."""
    data = data.derive(_cepstra, settings, into=into)
    totals: dict[str, Array] = defaultdict(lambda: np.zeros(settings.cepstra + 2))
    for utterance, total in data.items("totals"):
        totals[utterance.speaker] += total
    return data.derive(_means, settings, dict(totals), into=into).without("totals")


def analyse(samples: Array, settings: FeatureSettings, starts: Array) -> tuple[Array, Array]:
    """Cepstra and edges for frames that begin at `starts`."""
    return mfcc(samples, settings, starts=starts), frame_edges(starts, len(samples), settings)


def _cepstra(shard: Shard, settings: FeatureSettings) -> Columns:
    columns: dict[str, list[Array]] = {"cepstra": [], "edges": [], "totals": []}
    silence = mfcc(np.zeros(settings.window_samples), settings)[0, 0]
    for utterance in shard.utterances:
        samples = utterance.audio.read(settings.sample_rate)
        samples = np.pad(samples, (0, max(settings.window_samples - len(samples), 0)))
        cepstra, edges = analyse(samples, settings, frame_starts(len(samples), settings, utterance.shift_ms))
        audible = (cepstra[:, 0] > silence + 1e-3).astype(np.float32)  # digital zeros would drag the mean
        columns["cepstra"].append(cepstra)
        columns["edges"].append(edges)
        columns["totals"].append(np.append(audible @ cepstra, audible.sum()).astype(np.float64))
    return columns


def _means(shard: Shard, settings: FeatureSettings, by_speaker: Mapping[str, Array]) -> Columns:
    totals = shard["totals"]
    if settings.normalise == "speaker":
        totals = [by_speaker[utterance.speaker] for utterance in shard.utterances]
    scale = settings.normalise != "none"
    return {"mean": [(scale * total[:-1] / max(total[-1], 1)).astype(np.float32) for total in totals]}


def with_transforms(data: Dataset, transforms: Transforms) -> Dataset:
    """Add `transform`, for the speakers who have one."""
    return data.derive(_transforms, transforms) if transforms else data.without("transform")


def _transforms(shard: Shard, transforms: Transforms) -> Columns:
    return {"transform": [transforms.get(utterance.speaker) for utterance in shard.utterances]}


def features(shard: Shard, pipeline: FeaturePipeline) -> list[Array]:
    return list(map(pipeline, shard["cepstra"], shard["mean"], shard.get("transform")))


def with_features(data: Dataset, pipeline: FeaturePipeline) -> Dataset:
    """Add `features`, for work that passes over them many times."""
    return data.derive(_features, pipeline)


def _features(shard: Shard, pipeline: FeaturePipeline) -> Columns:
    return {"features": features(shard, pipeline)}
