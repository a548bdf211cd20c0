"""A frame period for each speaker who is far faster or slower than the model's training speech."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from asrkit.acoustic.model import Model
from asrkit.base.arrays import Array, offsets
from asrkit.corpus.dataset import Dataset
from asrkit.corpus.utterance import Utterance
from asrkit.search.boundaries import NOISE, BoundaryModel, Phones

_ORDINARY = (0.8, 1.35)  # durations over the usual ones; within these, a second analysis is not worth its time
_LIMITS = (0.4, 2.0)  # frames further apart than twice the usual would leave gaps between their windows
_FEWEST_PHONES = 10


def at_matched_periods(data: Dataset, model: Model) -> list[Utterance] | None:
    """The utterances of `data`, which has an `alignment`, with frame periods; None if all can keep the model's."""
    if not BoundaryModel.is_among(model.extras):
        return None
    boundaries, shift_ms = model.kept(BoundaryModel), model.pipeline.settings.shift_ms
    log_ratios: dict[str, list[Array]] = defaultdict(list)
    for utterance, alignment in data.items("alignment"):
        timed = alignment.durations > 0
        times = offsets(alignment.durations[timed]) * shift_ms / 1000
        phones = Phones(model.inventory.tables.phone[alignment.units[timed]], times)
        log_ratios[utterance.speaker].append((np.log(np.diff(times)) - boundaries.usual(phones))[phones.ids > NOISE])
    periods_ms = {}
    for speaker, parts in log_ratios.items():
        own = np.concatenate(parts)
        if len(own) >= _FEWEST_PHONES and not _ORDINARY[0] <= (ratio := np.exp(own.mean())) <= _ORDINARY[1]:
            periods_ms[speaker] = shift_ms * float(np.clip(ratio, *_LIMITS))
    return [replace(each, shift_ms=periods_ms.get(each.speaker)) for each in data.utterances] if periods_ms else None
