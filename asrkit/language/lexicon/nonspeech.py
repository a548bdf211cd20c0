"""The phones with which other tools write pauses and noises, and the two that stand for them here."""

from collections.abc import Sequence
from pathlib import Path

from asrkit.corpus.text import read_text

SILENCE_PHONE, UNKNOWN_PHONE = "SIL", "SPN"
KALDI_LISTS = ("silence_phones.txt", "optional_silence.txt", "nonsilence_phones.txt")

_PAUSES = {"sil", "<sil>", "!sil", "silb", "sile", "h#"}
_NOISES = {"spn", "nsn"}
# These could also be a cluster or a syllable of some language, so their use in the lexicon decides.
_LIKELY_PAUSES = {"sp", "pau", "epi"}
_LIKELY_NOISES = {"lau", "laughter", "noise", "brh", "breath", "cough", "garbage", "oov", "unk"}

Entry = tuple[str, Sequence[str]]
"""A word and its phones."""


def is_bracketed(name: str) -> bool:
    """Whether it is written as noises are: `[cough]`, `<noise>`, `{breath}` or Sphinx's `++UH++`."""
    return len(name) > 2 and name[0] + name[-1] in ("[]", "<>", "{}", "++")


def filler_phones(entries: Sequence[Entry], folder: Path, encoding: str | None = None) -> dict[str, str]:
    """For each phone that is not speech, SIL or SPN. Kaldi's lists in `folder` take precedence over names."""
    silent, optional, spoken = (_listed(folder / name, encoding) for name in KALDI_LISTS)
    in_words = {phone for word, phones in entries if not is_bracketed(word) for phone in phones}
    in_longer = {phone for _, phones in entries if len(phones) > 1 for phone in phones}
    begins_longer = {phones[0] for _, phones in entries if len(phones) > 1}
    alone = [phones[0] for _, phones in entries if len(phones) == 1]
    # Where most words are one unit, as in a lexicon of syllables, standing alone says nothing.
    by_syllable = len(alone) > len(entries) / 2

    fillers = {}
    for phone in {*in_longer, *alone} - spoken:
        name = phone.lower()
        is_pause = name in _LIKELY_PAUSES and (phone in silent or (phone not in begins_longer and not by_syllable))
        is_noise = phone not in in_words or (name in _LIKELY_NOISES and not by_syllable)
        if phone in optional or name in _PAUSES or is_pause:
            fillers[phone] = SILENCE_PHONE
        elif phone in silent or name in _NOISES or is_bracketed(phone) or (is_noise and phone not in in_longer):
            fillers[phone] = UNKNOWN_PHONE
    return fillers


def with_fillers(phones: Sequence[str], fillers: dict[str, str]) -> tuple[str, ...]:
    """`phones` with SIL and SPN put in. Pauses at a word's ends go, since one may follow any word."""
    mapped = [fillers.get(phone, phone) for phone in phones]
    while len(mapped) > 1 and mapped[-1] == SILENCE_PHONE:
        mapped.pop()
    while len(mapped) > 1 and mapped[0] == SILENCE_PHONE:
        mapped.pop(0)
    return tuple(mapped)


def _listed(path: Path, encoding: str | None) -> set[str]:
    return set(read_text(path, encoding).split()) if path.is_file() else set()
