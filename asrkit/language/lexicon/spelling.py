"""Which marks a language spells with. Mohawk's `:` is a letter, and English's is punctuation."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

# Marks that orthographies use for length, tone, glottal stops and vowels. Others have to be named by the user.
_CANDIDATES = ":'‘·@꞉꞊˥˦˧˨˩"
_ENGLISH_APOSTROPHE = re.compile(
    r"'(s|t|d|m|ll|re|ve|em|clock)$|(?<=s)'$|(?<=in)'$|^'(em|tis|til|cause)$|^'|'$"
)  # endings, and quotes
_LEAST_SHARE = 0.01  # of the distinct words; typing slips and clock times stay below it
_SENTENCE_MARKS = ",.?!;"

_CHINESE_AND_JAPANESE = "\u3005\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_SOUTHEAST_ASIAN = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao, Burmese and Khmer
_LONGEST_MEAN_WORD = {_CHINESE_AND_JAPANESE: 4, _SOUTHEAST_ASIAN: 10}  # in characters, where words are set apart
UNSPACED_LETTER = re.compile(f"[{_CHINESE_AND_JAPANESE}{_SOUTHEAST_ASIAN}]")
"""Of a script that puts no spaces between its words."""


def is_letter(character: str) -> bool:
    """True for letters, digits and the accents that combine with them."""
    return unicodedata.category(character)[0] in "LMN"


def seems_unspaced(sentences: Iterable[Sequence[str]]) -> bool:
    """Whether most of the text is in such a script, and in runs too long to be single words."""
    text = " ".join(" ".join(words) for words in sentences)
    for script, longest in _LONGEST_MEAN_WORD.items():
        runs = re.findall(f"[{script}]+", text)
        if sum(map(len, runs)) > max(longest * len(runs), len(text) / 2):
            return True
    return False


def letter_marks(words: Iterable[str]) -> str:
    """The marks that `words` use as letters: those that stand inside words, or end words of unpunctuated text."""
    distinct = {word.replace("’", "'").lower() for word in set(words)}
    marked = [word for word in distinct if not word.isalnum()]
    punctuated = sum(word[-1] in _SENTENCE_MARKS for word in marked if word)
    least = max(_LEAST_SHARE * len(distinct), 1)
    letters = ""
    for mark in _CANDIDATES:
        holders = [word for word in marked if mark in word]
        if mark == "'":
            holders = [_ENGLISH_APOSTROPHE.sub("", word.rstrip(_SENTENCE_MARKS)) for word in holders]
        inside = sum(_stands_inside(mark, word) for word in holders)
        final = sum(word.endswith(mark) and _is_spelling(word[-2:-1]) for word in holders)
        if inside >= least or (final >= least and final > punctuated):
            letters += mark
    return letters


def _stands_inside(mark: str, word: str) -> bool:
    triples = zip(word, word[1:], word[2:])
    return any(middle == mark and _is_spelling(before) and _is_spelling(after) for before, middle, after in triples)


def _is_spelling(character: str) -> bool:
    return bool(character) and is_letter(character) and not character.isdigit()
