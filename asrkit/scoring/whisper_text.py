"""Whisper's two text normalisers, as transformers carries them. They rewrite a whole sentence at a time."""

import functools
import json
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.base.extras import require_extra

SPELLINGS = "openai/whisper-tiny", "normalizer.json"
"""The repository and file of the table from British to American spelling, which is not part of the library."""


@functools.lru_cache(maxsize=1 << 16)  # tuning asks about the same hypotheses again and again
def english(text: str) -> str:
    """Without case, punctuation and hesitations; with numbers as digits, and one spelling for each word.

    >>> english("MISTER GREY WON'T PAY TWENTY ONE")
    'mister gray will not pay 21'
    """
    return _english_normaliser()(text)


@functools.lru_cache(maxsize=1 << 16)
def basic(text: str) -> str:
    """Without case, punctuation and what stands in brackets; for any language.

    The library's also turns combining marks into spaces, which would cut Indic and Thai words at every vowel sign.
    """
    require_extra("neural", "The scoring rule whisper_basic")
    from transformers.models.whisper.english_normalizer import BasicTextNormalizer

    normaliser: Any = BasicTextNormalizer()
    normaliser.clean = _without_symbols
    return str(normaliser(text))


def _without_symbols(text: str) -> str:
    composed = unicodedata.normalize("NFKC", text)
    return "".join(" " if unicodedata.category(character)[0] in "SP" else character for character in composed)


@functools.cache
def _english_normaliser() -> Callable[[str], str]:
    require_extra("neural", "The scoring rule whisper")
    from transformers.models.whisper.english_normalizer import EnglishTextNormalizer
    from transformers.utils import cached_file

    try:
        path = cached_file(*SPELLINGS)
    except OSError as error:
        raise AsrkitError(
            f"The scoring rule whisper needs the spellings in {SPELLINGS[1]} of {SPELLINGS[0]}, which could not be "
            "downloaded. Run it once with a network, or use the rule whisper_basic, which needs no file."
        ) from error
    return EnglishTextNormalizer(json.loads(Path(str(path)).read_text(encoding="utf-8")))
