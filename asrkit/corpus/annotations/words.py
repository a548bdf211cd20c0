"""From a transcript's running text to its words."""

import re

# Punctuation that typists put between two words with no space. Colons, apostrophes, hyphens and single
# full stops are not among it, because words are spelled with them.
_JOINT = re.compile(r"(?:[,;!?/—–…，、；。！？]|\.{2,}|-{2,})+")
_BRACKETED = re.compile(r"[<\[{].*[>\]}]")


def split_words(text: str) -> tuple[str, ...]:
    """Split at white space, and after punctuation that joins two words. Every character is kept."""
    return tuple(word for token in text.split() for word in _unjoined(token))


def _unjoined(token: str) -> list[str]:
    if token.isalpha() or "+" in token or _BRACKETED.search(token):  # tags such as word+noun/proper stay whole
        return [token]
    words, start = [], 0
    for joint in _JOINT.finditer(token):
        before, after = token[start : joint.start()], token[joint.end() :]
        inside_number = before[-1:].isdigit() and after[:1].isdigit()
        if _has_letter(before) and _has_letter(after) and not inside_number:
            words.append(token[start : joint.end()])
            start = joint.end()
    return [*words, token[start:]]


def _has_letter(text: str) -> bool:
    return any(character.isalnum() for character in text)
