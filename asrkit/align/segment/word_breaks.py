"""Between which words of its transcript a long recording pauses, found with no model to start from.

Each letter or phone is one state with one mean, and all share a variance. Forward-backward, in a band around the last
estimate, pulls text and speech together. At first the means are learned only near the recordings' ends, where the
two cannot be far apart. The search may still settle in the wrong place, so only what two searches
agree on is believed.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, runs
from asrkit.base.kernels.compiled import kernel
from asrkit.corpus.cutting import Cut

FRAME_S = 0.03
_PAUSE = 0
_BAND = 800  # states: some 20 s of speech on either side
_PRIOR_FRAMES = 10.0  # draw a rare unit's mean towards that of all speech
_TRUST = 2.0  # in the first guess at the pauses, as a log likelihood for each frame
_FLOOR = 1e-30  # no state is ever ruled out, so a passage that the text lacks does not spoil the rest
_STAY_IN_PAUSE = 0.9
_PAUSE_AFTER_WORD, _PAUSE_AFTER_PUNCTUATION = 0.1, 0.6
_LEAST_PAUSE_FRAMES = 5


class _Schedule(NamedTuple):
    weight: float
    """Of the log likelihoods, since neighbouring frames are not independent."""
    first_reach_s: float
    passes: int

    @property
    def reaches_s(self) -> list[float]:
        """For each pass, how far from either end the means are learned. The last few learn from everything."""
        return [*np.geomspace(self.first_reach_s, 120, self.passes), *[np.inf] * 4]


_SCHEDULES = (_Schedule(0.5, 8, 20), _Schedule(0.8, 6, 28), _Schedule(0.6, 12, 36), _Schedule(0.4, 5, 36))
_ENOUGH_AGREEMENT = 0.7  # of a search's pauses


class Passage(NamedTuple):
    features: Array
    """(frames, dims), a frame every FRAME_S. The first dimension is high in vowels."""
    speech: Array
    """(frames,) a first guess at which are no pause; some must be."""
    words: Sequence[Sequence[str]]
    """Each one's letters or phones; at least one."""
    punctuated: Sequence[bool]
    """For each word, whether a comma, a full stop or the like follows it."""


class _Break(NamedTuple):
    word: int
    """How many words come before it."""
    start_s: float
    end_s: float


def find_cuts(passages: Sequence[Passage], vowels: Collection[str]) -> list[list[Cut]]:
    """For each passage, the pauses that are sure, in seconds from its start. All passages are learned from together."""
    sure: list[list[_Break]] = [[] for _ in passages]
    searches = [_search(passages, vowels, _SCHEDULES[0])]
    for schedule in _SCHEDULES[1:]:
        latest = _search(passages, vowels, schedule)
        for earlier in searches:
            sure = [max(best, _agreed(one, other), key=len) for best, one, other in zip(sure, latest, earlier)]
        if sum(map(len, sure)) >= _ENOUGH_AGREEMENT * sum(map(len, latest)):
            break
        searches.append(latest)
    return [[Cut(word, (start_s + end_s) / 2, end_s - start_s) for word, start_s, end_s in own] for own in sure]


def _agreed(first: Sequence[_Break], second: Sequence[_Break]) -> list[_Break]:
    pairs = ((one, other) for one in first for other in second if one.word == other.word)
    return [one for one, other in pairs if other.start_s <= (one.start_s + one.end_s) / 2 <= other.end_s]


def _search(passages: Sequence[Passage], vowels: Collection[str], schedule: _Schedule) -> list[list[_Break]]:
    names = sorted({unit for passage in passages for word in passage.words for unit in word})
    ids = {name: number for number, name in enumerate(names, start=_PAUSE + 1)}
    chains = [_chain(passage.words, ids) for passage in passages]
    paths = [np.cumsum(each.speech) * (len(chain) - 1) // each.speech.sum() for each, chain in zip(passages, chains)]
    x, speech = np.concatenate([each.features for each in passages]), np.concatenate([each.speech for each in passages])
    overall, variance = x[speech].mean(axis=0), x[speech].var(axis=0) + 1e-6
    means = _first_means(x, speech, np.array([name in vowels for name in names]))
    for reach_s in schedule.reaches_s:
        counts, sums = np.zeros(len(means)), np.zeros(means.shape)
        for at, (passage, chain) in enumerate(zip(passages, chains)):
            occupancy, paths[at] = _expected(passage, chain, paths[at], means, variance / schedule.weight)
            frames = np.arange(len(occupancy))
            occupancy[np.minimum(frames, frames[::-1]) * FRAME_S > reach_s] = 0
            counts += occupancy.sum(axis=0)
            sums += occupancy.T @ passage.features
        means = (sums + _PRIOR_FRAMES * overall) / (counts[:, None] + _PRIOR_FRAMES)
    return [_breaks(chain, path) for chain, path in zip(chains, paths)]


def _chain(words: Sequence[Sequence[str]], ids: dict[str, int]) -> Array:
    """(states,) each one's unit. A pause, which may be passed over, stands before and after every word."""
    return np.array([_PAUSE, *(unit for word in words for unit in (*map(ids.__getitem__, word), _PAUSE))])


def _first_means(x: Array, speech: Array, is_vowel: Array) -> Array:
    """(units, dims) for the pause, and then a vowel's or a consonant's for each of the others."""
    spoken = x[speech][np.argsort(x[speech, 0])]
    consonant, vowel = (half.mean(axis=0) for half in np.array_split(spoken, 2))
    pause = consonant if speech.all() else x[~speech].mean(axis=0)
    return np.vstack([pause, np.where(is_vowel[:, None], vowel, consonant)])


def _expected(passage: Passage, chain: Array, path: Array, means: Array, variance: Array) -> tuple[Array, Array]:
    """Each frame's posterior of each unit, and its likeliest state, within a band around `path`."""
    scores = passage.features @ (means / variance).T - (means**2 / variance).sum(axis=1) / 2
    scores[:, _PAUSE] += np.where(passage.speech, -_TRUST, _TRUST)
    likelihoods = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -20))
    width = min(_BAND, len(chain))
    lows = (np.sort(path) - width // 2).clip(0, len(chain) - width)
    return _forward_backward(likelihoods, _moves(passage, chain), chain, lows, width)


def _moves(passage: Passage, chain: Array) -> Array:
    """(states, 3) the probabilities of staying, of going to the next state, and of passing over it."""
    leave = np.clip((chain != _PAUSE).sum() / passage.speech.sum(), 0.05, 0.9)
    pauses = np.flatnonzero(chain == _PAUSE)
    pausing = np.where(passage.punctuated, _PAUSE_AFTER_PUNCTUATION, _PAUSE_AFTER_WORD)
    moves = np.tile([1 - leave, leave, 0.0], (len(chain), 1))
    moves[pauses[1:] - 1, 1:] = leave * np.column_stack([pausing, 1 - pausing])
    moves[pauses] = _STAY_IN_PAUSE, 1 - _STAY_IN_PAUSE, 0.0
    return moves


@kernel
def _forward_backward(likelihoods: Array, moves: Array, chain: Array, lows: Array, width: int) -> tuple[Array, Array]:
    """Frame t looks at `width` states from `lows[t]`, which never falls. Returns what `_expected` does."""
    frames, states = len(likelihoods), len(chain)
    forward, reached = np.empty((frames, width), np.float32), np.zeros(states + 2)
    reached[:2] = 1.0
    for t in range(frames):
        low = lows[t]
        row = reached[low : low + width] * likelihoods[t][chain[low : low + width]] + _FLOOR
        forward[t] = row / row.sum()
        reached[low : low + width + 2] = 0.0
        for at in range(width):
            for step in range(3):
                reached[low + at + step] += forward[t, at] * moves[low + at, step]

    occupancy, path = np.zeros(likelihoods.shape), np.empty(frames, np.int64)
    backward, ahead = np.full(width, _FLOOR), np.zeros(states + 2)
    backward[-2:] = 1.0
    for t in range(frames - 1, -1, -1):
        low = lows[t]
        posterior = forward[t] * backward
        path[t], total, scale = low + posterior.argmax(), posterior.sum(), backward.sum()
        ahead[low + width : low + width + 2] = 0.0
        for at in range(width):
            occupancy[t, chain[low + at]] += posterior[at] / total
            ahead[low + at] = backward[at] / scale * likelihoods[t, chain[low + at]]
        earlier = lows[max(t - 1, 0)]
        for at in range(width):
            backward[at] = _FLOOR
            for step in range(3):
                backward[at] += moves[earlier + at, step] * ahead[earlier + at + step]
    return occupancy, path


def _breaks(chain: Array, path: Array) -> list[_Break]:
    words_before = np.cumsum(chain == _PAUSE) - 1
    breaks: list[_Break] = []
    for start, stop in runs(chain[path] == _PAUSE):
        word = int(words_before[path[start]])
        is_one_pause = stop - start >= _LEAST_PAUSE_FRAMES and (path[start:stop] == path[start]).all()
        if is_one_pause and (not breaks or word >= breaks[-1].word):
            breaks.append(_Break(word, start * FRAME_S, stop * FRAME_S))
    return breaks
