"""The decoder's tokens, and the back-pointers that they leave behind.

A token points to the *back-pointer* of the last word that it finished. Where two tokens meet that finished different
words, the loser lives on in a merge pointer. Read backwards, the pointers give a word lattice that holds, for every
word end, the best start after each possible previous word (the word-pair approximation).
"""

from typing import Any, NamedTuple

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.kernels.in_place import either, step

MERGE = -2
BACK_POINTER = np.dtype(
    [("pron", "i4"), ("word", "i4"), ("frame", "i4"), ("before", "i4"), ("other", "i4"), ("score", "f4"),
     ("acoustic", "f4")]
)  # fmt: skip
"""The end of `pron` at `frame`, after the pointer `before`; `word` is the last word that was no pause.
Where `pron` is MERGE, `before` won and `other` lost by `score`, of which `acoustic` is a part."""
TOKEN = np.dtype([("score", "f4"), ("graph", "f4"), ("pointer", "i4"), ("word", "i4")])
"""`graph` is the graph's part of `score`; `word` is that of the pointer."""
ACTIVE = np.dtype([("instance", "u4"), ("hmm", "u4"), ("best", "f4")])
PROGRESS = np.dtype(
    [*((name, "i8") for name in ("frame", "pointers", "active", "waiting")), ("top", "f4"), ("width", "f4")]
)
"""The next frame, how much of each array is in use, and the latest frame's best score and beam."""
DEAD: Any = np.float32(-np.inf)


class Token(NamedTuple):
    """A TOKEN in registers."""

    score: float
    graph: float
    pointer: int | np.int32
    word: int


class Pointers(NamedTuple):
    made: Array
    progress: Any
    lattice_beam: float


class Hmms(NamedTuple):
    """The active instances at one frame."""

    active: Array
    """(room,) ACTIVE"""
    tokens: Array
    """(room, states) TOKEN"""


@step
def read(record: Any) -> Token:
    return Token(record.score, record.graph, record.pointer, record.word)


@step
def write(record: Any, token: Token) -> None:
    record.score, record.graph, record.pointer, record.word = token


@step
def scored(token: Token, score: float) -> Token:
    return Token(score, token.graph, token.pointer, token.word)


@step
def meet(pointers: Pointers, first: Token, second: Token) -> Token:
    """The better of two tokens. If the other is close and finished another word, a merge pointer keeps it."""
    wins = second.score > first.score
    score, graph = max(first.score, second.score), either(wins, second.graph, first.graph)
    pointer, word = either(wins, second.pointer, first.pointer), either(wins, second.word, first.word)
    loss = min(first.score, second.score) - score
    is_worth_keeping = (loss > -pointers.lattice_beam) & (first.word != second.word)
    if is_worth_keeping and pointers.progress.pointers < len(pointers.made):
        merge = pointers.made[pointers.progress.pointers]
        merge.pron, merge.word = MERGE, word
        merge.before, merge.other = pointer, either(wins, first.pointer, second.pointer)
        merge.score, merge.acoustic = loss, loss - (either(wins, first.graph, second.graph) - graph)
        pointer = np.int32(pointers.progress.pointers)
        pointers.progress.pointers += 1
    return Token(score, graph, pointer, word)


@step
def offer(pointers: Pointers, record: Any, token: Token) -> None:
    write(record, meet(pointers, read(record), token))


@step
def end_word(pointers: Pointers, token: Token, pron: int, word_of: Array) -> Token:
    """The token with a new pointer for the end of `pron`."""
    at = pointers.progress.pointers
    pointers.progress.pointers += 1
    pointer = pointers.made[at]
    pointer.pron, pointer.word = pron, word_of[pron] if pron else token.word
    pointer.frame, pointer.before, pointer.acoustic = pointers.progress.frame, token.pointer, token.score - token.graph
    return Token(token.score, token.graph, np.int32(at), pointer.word)
