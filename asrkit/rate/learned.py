"""The `learned` stream: a regressor's estimate of the state rate, from the cepstra alone."""

import numpy as np

from asrkit.base.arrays import Array
from asrkit.corpus.columns import CEPSTRA, MEAN, SIDE
from asrkit.corpus.dataset import Columns, Dataset, Shard
from asrkit.rate.lexical import smooth, state_rate
from asrkit.rate.regressor import Regressor, windows
from asrkit.rate.streams import RateSettings, finished
from asrkit.search.columns import ALIGNMENT

_MOST_FRAMES = 300_000
_LOCAL = 4  # the target is smoothed this little, to what the regressor's window can see; its output, in full


def fit(data: Dataset, shift_ms: float) -> Regressor:
    """From the `alignment` of evenly spaced frames."""
    frames = sum(utterance.duration_s for utterance in data.utterances) * 1000 / shift_ms
    table = np.concatenate(list(data.map(_examples, shift_ms, int(frames // _MOST_FRAMES) + 1)))
    return Regressor.fit(table[:, 1:], table[:, :1])


def _examples(shard: Shard, shift_ms: float, stride: int) -> Array:
    rows = []
    for alignment, cepstra, mean in zip(shard[ALIGNMENT], shard[CEPSTRA], shard[MEAN]):
        frames = np.arange(0, len(cepstra), stride)
        target = state_rate(alignment, shift_ms=shift_ms, half_width=_LOCAL)[frames] if alignment else 0 * frames
        rows.append(np.column_stack([target, windows(cepstra - mean, frames)])[: len(frames) if alignment else 0])
    return np.concatenate(rows, dtype=np.float32)


def learned_stream(shard: Shard, stream: str, regressor: Regressor, settings: RateSettings) -> Columns:
    estimates = (regressor.predict(cepstra - mean)[:, 0] for cepstra, mean in zip(shard[CEPSTRA], shard[MEAN]))
    return {SIDE: [finished(stream, smooth(each, settings.smoothing_frames)) for each in estimates]}
