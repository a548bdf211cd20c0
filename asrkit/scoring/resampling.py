"""The bootstrap: many sets like the one that was scored, each drawn from its speakers with replacement."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from asrkit.base.arrays import Array

FEWEST_SPEAKERS = 20  # a bootstrap over fewer gives intervals that are too narrow
_MOST_DRAWS, _FEWEST_DRAWS = 1000, 200
_MOST_CELLS = 20_000_000  # draws times utterances


def resampled_unit(speakers: Sequence[str]) -> Literal["speaker", "utterance"]:
    return "speaker" if len(set(speakers)) >= FEWEST_SPEAKERS else "utterance"


def draws_for(utterances: int) -> int:
    return int(np.clip(_MOST_CELLS // max(utterances, 1), _FEWEST_DRAWS, _MOST_DRAWS))


class Resampling:
    """How often each utterance of a set comes up in each draw. Draw 0 is the set itself.

    A speaker's utterances succeed and fail together, so they are drawn together, as one block. With too few speakers,
    each utterance is a block.
    """

    def __init__(self, speakers: Mapping[str, str], draws: int, seed: int = 0) -> None:
        """`speakers` gives each utterance's."""
        self.speakers, self.unit = speakers, resampled_unit(list(speakers.values()))
        keys = sorted(speakers)
        names = [speakers[key] for key in keys] if self.unit == "speaker" else keys
        distinct, blocks = np.unique(np.array(names, str), return_inverse=True)
        self._block_of = dict(zip(keys, blocks.tolist()))
        self.block_count = count = max(len(distinct), 1)
        drawn = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws)
        self._times = np.vstack([np.ones(count), drawn]).astype(np.float32)

    def blocks(self, keys: Sequence[str]) -> Array:
        """(utterances,)"""
        return np.array([self._block_of[key] for key in keys], np.int64)

    def times(self, keys: Sequence[str]) -> Array:
        """(1 + draws, utterances)"""
        return self._times[:, self.blocks(keys)]

    def rates(self, keys: Sequence[str], errors: Array, words: Array) -> Array:
        """(1 + draws,) in percent. `errors` is (utterances,), or (1 + draws, utterances) if it differs by draw."""
        times = self.times(keys)
        return 100 * (times * errors).sum(axis=1, dtype=np.float64) / np.maximum(times @ words.astype(np.float64), 1)
