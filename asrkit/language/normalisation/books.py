"""Text for a language model, from printed books."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

_SPOKEN = {"mr": "mister", "mrs": "missus", "dr": "doctor", "st": "saint"}  # as LibriSpeech's transcripts have them
_TITLE = re.compile(rf"\b({'|'.join(_SPOKEN)})\b\.?", re.IGNORECASE)
_SENTENCE_END = re.compile(r"[.!?]+|\n\s*\n")
_WORD = re.compile(r"[A-Z0-9]+(?:'[A-Z]+)*")
_SHORTEST_LINE_OF_PROSE = 100  # characters; a book whose lines are all shorter breaks them within sentences


def sentences(book: str) -> Iterator[list[str]]:
    """In capitals, without punctuation or accents. Those with digits, whose reading is unknown, are left out."""
    if max(map(len, book.split("\n"))) > _SHORTEST_LINE_OF_PROSE:
        book = book.replace("\n", "\n\n")
    book = _TITLE.sub(lambda title: _SPOKEN[title[1].lower()], book.replace("’", "'"))
    book = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", book)).upper()
    for sentence in _SENTENCE_END.split(book):
        words = _WORD.findall(sentence)
        if words and not re.search(r"\d", sentence):
            yield words


def without_overlap(
    candidates: Iterable[Sequence[str]], held_out: Iterable[Sequence[str]], length: int = 10
) -> Iterator[Sequence[str]]:
    """The sentences that share no `length` words in a row with any of `held_out`."""

    def runs(words: Sequence[str]) -> Iterator[tuple[str, ...]]:
        return zip(*(words[start:] for start in range(length)))

    forbidden = {run for words in held_out for run in runs(words)}
    return (words for words in candidates if len(words) < length or forbidden.isdisjoint(runs(words)))
