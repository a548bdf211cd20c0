"""When Whisper's words were said: a monotonic path through the attention that its decoder pays to the audio."""

import copy
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy  # its parts load on first use

from asrkit.base.arrays import Array, runs
from asrkit.corpus.labels import Interval
from asrkit.language.lexicon.spelling import UNSPACED_LETTER
from asrkit.rate.signal import TICKS_PER_S

_SPACE = "Ġ"  # how the tokenizer spells one
_LEADING_VOWELS, _TRAILING_VOWELS = "เแโใไເແໂໃໄ", "ะาำະາຳ"
_SMOOTHING = 7  # steps of the encoder, as in OpenAI's word times
_SHORTEST_WORD_S = 0.02


def showing_attention(decoder: Any) -> Any:
    """A decoder with the same weights, on the slower path that can return its attention."""
    twin = copy.deepcopy(decoder, memo={id(weights): weights for weights in decoder.parameters()})
    twin.set_attn_implementation("eager")
    return twin


def timing_heads(network: Any) -> Sequence[Sequence[int]]:
    """The layer and number of each head that follows the audio; all the later ones, if the model names none.

    A distilled model may have kept its teacher's list, which then says nothing about any of its own heads.
    """
    layers, heads = network.config.decoder_layers, network.config.decoder_attention_heads
    named = getattr(network.generation_config, "alignment_heads", None)
    if named and all(layer < layers and head < heads for layer, head in named):
        return list(named)
    return list(itertools.product(range(layers // 2, layers), range(heads)))


def token_starts(attention: Array) -> Array:
    """(tokens,) the step at which each begins, from attention of shape (heads, tokens, steps)."""
    shares = attention / np.maximum(attention.sum(axis=2, keepdims=True), 1e-20)
    standard = (shares - shares.mean(axis=1, keepdims=True)) / (shares.std(axis=1, keepdims=True) + 1e-20)
    match = scipy.ndimage.median_filter(standard, (1, 1, _SMOOTHING)).mean(axis=0)
    return best_starts(match)


def best_starts(match: Array) -> Array:
    """Share out the steps among the tokens, in order, for the highest total of `match` (tokens, steps)."""
    before = np.pad(np.cumsum(match, axis=1, dtype=np.float64), ((0, 0), (1, 0)))  # a token's match before each step
    best, gains = before[0], []  # the best total of the tokens so far, if they end at each step
    for own in before[1:]:
        gains.append(best - own)  # of starting this token at each step
        best = np.maximum.accumulate(gains[-1]) + own
    starts = [match.shape[1]]
    for gain in reversed(gains):
        starts.append(int(gain[: starts[-1] + 1].argmax()))
    return np.array([0, *reversed(starts[1:])])


def word_spans(spellings: Sequence[str]) -> list[tuple[int, int]]:
    """The first token of each word, and the one after its last."""
    starts = [at for at, spelling in enumerate(spellings) if not at or spelling.startswith(_SPACE)]
    return list(itertools.pairwise([*starts, len(spellings)]))


def split_unspaced(spans: Sequence[tuple[int, int]], text_of: Callable[[int, int], str]) -> list[tuple[int, int]]:
    """In a script without spaces, every token that starts a new character counts as starting a word.

    `text_of(first, stop)` decodes some of the tokens. One of them may hold only part of a character's bytes.
    """
    found = []
    for start, stop in spans:
        for at in range(start + 1, stop):
            before, after = text_of(start, at).strip(), text_of(at, stop)
            if before and after and before + after == text_of(start, stop).lstrip() and _may_part(before, after[0]):
                found.append((start, at))
                start = at
        found.append((start, stop))
    return found


def _may_part(before: str, following: str) -> bool:
    """Accents and punctuation stay with the letter before them, and a leading Thai or Lao vowel with the next."""
    letters = [character for character in before if character.isalnum()]
    if not letters or not following.isalnum() or before[-1] in _LEADING_VOWELS or following in _TRAILING_VOWELS:
        return False
    return bool(UNSPACED_LETTER.match(letters[-1]) or UNSPACED_LETTER.match(following))


def without_pause(word: Interval, speech: Array) -> Interval:
    """The path gives every pause to a word, so keep only its longest run of `speech`, which has a value a tick."""
    first = round(word.start_s * TICKS_PER_S)
    spoken = runs(speech[first : round(word.end_s * TICKS_PER_S)])
    if not len(spoken):
        return word
    start, stop = max(spoken, key=lambda run: run[1] - run[0])
    return word._replace(start_s=float(first + start) / TICKS_PER_S, end_s=float(first + stop) / TICKS_PER_S)


def in_order(words: Sequence[Interval], duration_s: float) -> list[Interval]:
    """The words moved just enough that each has a length, none overlaps, and all lie within `duration_s`."""
    shortest_s = min(_SHORTEST_WORD_S, duration_s / max(len(words), 1))
    moved, free_from_s = [], 0.0
    for at, word in enumerate(words):
        latest_end_s = duration_s - (len(words) - 1 - at) * shortest_s
        start_s = max(min(word.start_s, latest_end_s - shortest_s), free_from_s)
        free_from_s = min(max(word.end_s, start_s + shortest_s), latest_end_s)
        moved.append(word._replace(start_s=start_s, end_s=free_from_s))
    return moved
