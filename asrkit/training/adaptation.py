"""Adapting to speakers with fMLLR, and choosing the speech to adapt on."""

from collections import defaultdict

from asrkit.acoustic.model import Model
from asrkit.corpus.columns import FEATURES, TRANSFORM
from asrkit.corpus.dataset import Dataset
from asrkit.frontend.extraction import with_features, with_transforms
from asrkit.search.aligning import align, with_labels
from asrkit.search.alignment import AlignSettings
from asrkit.search.columns import ALIGNMENT, FAILURE, LABELS
from asrkit.training.transforms import estimate_fmllr

ENOUGH_S = 60.0
_FMLLR_ROUNDS = 2  # on one alignment; the second sees better Gaussian posteriors


def enough_to_adapt(data: Dataset) -> Dataset:
    """With about `ENOUGH_S` of each speaker wanted, spread evenly over all that they say."""
    totals: dict[str, float] = defaultdict(float)
    for utterance in data.utterances:
        totals[utterance.speaker] += utterance.duration_s
    owed_s, wanted = dict.fromkeys(totals, 0.0), []
    for utterance in data.utterances:
        speaker = utterance.speaker
        if owed_s[speaker] >= 0:
            wanted.append(utterance)
            owed_s[speaker] -= utterance.duration_s
        owed_s[speaker] += utterance.duration_s * ENOUGH_S / max(totals[speaker], ENOUGH_S / 2)
    return data.only(wanted)


def adapt(data: Dataset, model: Model, aligner: Model, settings: AlignSettings) -> Dataset:
    """Estimate each speaker's `transform` for `model`, on `aligner`'s alignment of the transcript source."""
    aligned = align(with_features(data, model.pipeline), aligner, settings)
    return with_fmllr(aligned, model, aligner)


def with_fmllr(data: Dataset, model: Model, unadapted: Model) -> Dataset:
    """`data` with a better `transform` in place of its `alignment`, for each speaker who has enough speech.

    `unadapted` has the tree of `model`, and stands in for it until there are transforms.
    """
    transforms = {utterance.speaker: transform for utterance, transform in data.items(TRANSFORM)}
    data = with_labels(data, model, required=False)
    for _ in range(_FMLLR_ROUNDS):
        if FEATURES not in data.columns:
            data = with_features(data, model.pipeline)
        transforms = estimate_fmllr(data, model if transforms else unadapted, transforms)
        data = with_transforms(data, transforms).without(FEATURES)
    return data.without(ALIGNMENT, LABELS, FAILURE)
