"""Which punctuation counts in scoring: none that sets words apart, and all that belongs to a number."""

import functools
import re
import unicodedata

from asrkit.corpus.text import fold

# Dashes, ellipses, the marks of Chinese and Japanese, and a comma that lacks its space.
_BETWEEN_WORDS = re.compile(r"-{2,}|\.{3,}|[—―…，。、；：！？]|(?<=\w)–|(?<=[^\W\d])[,;!?](?=[^\W\d])")
_AS_MINUS = str.maketrans("−–", "--")


@functools.lru_cache(maxsize=1 << 18)
def compared_forms(word: str, letters: str) -> tuple[str, ...]:
    """The words that are written as `word`, folded. The marks in `letters` are no punctuation.

    >>> compared_forms("Left—the", ""), compared_forms("(-5%),", "")
    (('left', 'the'), ('-5%',))
    """
    parts = _BETWEEN_WORDS.sub(lambda mark: mark[0] if len(mark[0]) == 1 and mark[0] in letters else " ", word).split()
    return tuple(filter(None, (_folded(part, letters) for part in parts)))


def _folded(word: str, letters: str) -> str:
    """A number keeps its sign, a decimal point before it, and a percent sign after it."""
    if not re.search(r"\d", word):
        return fold(word, letters)
    word = unicodedata.normalize("NFKC", word).translate(_AS_MINUS)
    plain = fold(word, letters)
    before = re.match(r"\W*?(-?\.?)\d", word) if plain[0].isdigit() else None
    after = re.search(r"\d([%‰])\W*$", word) if plain[-1].isdigit() else None
    return (before[1] if before else "") + plain + (after[1] if after else "")


def characters_of(word: str, letters: str) -> list[str]:
    """Those of a compared form, without the punctuation inside it unless that stands in a number."""

    def counts(at: int) -> bool:
        if not unicodedata.category(word[at]).startswith("P") or word[at] in "'[]%‰" + letters:
            return True
        return word[at + 1 : at + 2].isdigit() and not word[at - 1 : at].isalpha()

    return [word[at] for at in range(len(word)) if counts(at)]
