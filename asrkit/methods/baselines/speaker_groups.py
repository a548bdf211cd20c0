"""Two groups of training speakers, found by how they say each phone."""

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array
from asrkit.corpus.columns import FEATURES
from asrkit.corpus.dataset import Dataset, Shard
from asrkit.language.lexicon.entries import FILLER_PHONES
from asrkit.search.aligning import with_labels
from asrkit.search.alignment import LABEL_PDF
from asrkit.search.columns import LABELS

NAMES = ("group1", "group2")
_PRIOR_FRAMES = 50.0  # at the average voice, so that a phone that a speaker hardly said tells nothing
_MOST_ROUNDS = 20


def two_groups(data: Dataset, model: Model) -> dict[str, str]:
    """Each speaker's group: a split along the direction in which voices differ most, refined by 2-means."""
    sums: dict[str, Array] = {}
    data = with_labels(data, model)
    for of_shard in data.map(_phone_sums, model):
        for speaker, own in of_shard.items():
            sums[speaker] = sums.get(speaker, 0) + own
    speakers = sorted(sums)
    voices = _voices(np.array([sums[speaker] for speaker in speakers]), model)
    voices -= voices.mean(axis=0)
    main_direction = np.linalg.svd(voices, full_matrices=False)[2][0]
    is_second = voices @ main_direction > 0
    for _ in range(_MOST_ROUNDS):
        if is_second.all() or not is_second.any():
            break
        to_first, to_second = (np.square(voices - voices[own].mean(axis=0)).sum(1) for own in (~is_second, is_second))
        is_second = to_second < to_first
    return {speaker: NAMES[int(side != is_second[0])] for speaker, side in zip(speakers, is_second)}


def _voices(sums: Array, model: Model) -> Array:
    """(speakers, phones * dims) how far each one's phones lie from the average, in standard deviations."""
    speech = sums[:, len(FILLER_PHONES) :]
    frames, totals = speech[..., :1], speech[..., 1:]
    average = totals.sum(axis=0) / np.maximum(frames.sum(axis=0), 1)
    offsets = (totals - frames * average) / (frames + _PRIOR_FRAMES)
    return (offsets / np.sqrt(model.emissions.variances.mean(axis=0))).reshape(len(sums), -1)


def _phone_sums(shard: Shard, model: Model) -> dict[str, Array]:
    """For each speaker, (phones, 1 + dims) frames and their sum."""
    sums: dict[str, Array] = {}
    phones = np.arange(len(model.inventory.phones))
    for utterance, x, labels in zip(shard.utterances, shard[FEATURES], shard[LABELS]):
        pdfs = labels[:, LABEL_PDF]
        belongs = (phones[:, None] == model.pdf_phones[pdfs]) & (pdfs >= 0)
        own = belongs @ np.column_stack([np.ones(len(x)), x])
        sums[utterance.speaker] = sums.get(utterance.speaker, 0) + own
    return sums
