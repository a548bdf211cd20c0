"""Pronunciations for the words of a user's transcripts."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from asrkit.acoustic.model import Model
from asrkit.corpus.text import fold
from asrkit.language.lexicon import JOINER, SILENCE, Lexicon, Pronunciation, spelled_out
from asrkit.language.spelling import is_letter
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.steps import read_stamp

_PART = re.compile(r"[^-‐‑–_.:]+[-‐‑–_.:]*")
_NOT_LETTER = re.compile(r"[\W_]")


@dataclass(frozen=True)
class Vocabulary:
    model: Model
    """It knows the words that were asked for, and few others: a small lexicon is quick to compile."""

    @staticmethod
    def of(exp: Experiment, model: Model, words: Iterable[str]) -> "Vocabulary":
        """The model's own entries, or else the experiment's, or else letters if those are its phones."""
        wanted = {form for word in set(words) for form in (word, *_PART.findall(word))}
        keys = set(map(_outline, wanted))
        pause_and_unknown, trained = model.lexicon.entries[:2], model.lexicon.entries[2:]
        kept = [entry for entry in trained if JOINER not in entry.word and _outline(entry.word) in keys]
        examples = {entry.rate_class: entry for entry in trained if JOINER not in entry.word}  # keeps every class
        model = model.with_lexicon(Lexicon([*pause_and_unknown, *kept, *examples.values()]))
        missing = {word for word in wanted if word not in model.lexicon.ids}
        if missing:
            model = model.with_words(missing, _listed(exp, set(map(_outline, missing))))
        if missing and (read_stamp(exp.path / "lang") or {}).get("settings", {}).get("letters"):
            phones = set(model.inventory.phones)
            marks = "".join(sorted(phone for phone in phones if not is_letter(phone[0])))
            spelled = spelled_out((word for word in missing if not model.lexicon.find(word)), marks).entries
            model = model.with_words(missing, Lexicon(entry for entry in spelled if phones.issuperset(entry.phones)))
        return Vocabulary(model)

    def spoken(self, words: Sequence[str]) -> tuple[str, ...]:
        """The words that take time. One that the lexicon has only in parts, like `twenty-one`, is split."""
        lexicon = self.model.lexicon
        spoken: list[str] = []
        for word in words:
            parts = _PART.findall(word)
            is_compound = not lexicon.find(word) and len(parts) > 1 and all(map(lexicon.find, parts))
            spoken += parts if is_compound else [word]
        return tuple(word for word in spoken if word != SILENCE and (fold(word) or lexicon.find(word)))

    def unknown(self, words: Iterable[str]) -> list[str]:
        return [word for word in words if not self.model.lexicon.find(word)]


def _outline(word: str) -> str:
    """A form that any two spellings share if the lexicon could take one for the other."""
    if word.isascii() and word.isalpha():
        return word.lower()
    return _NOT_LETTER.sub("", unicodedata.normalize("NFKD", fold(word)).replace("ʼ", ""))


def _listed(exp: Experiment, outlines: set[str]) -> Lexicon:
    """Some entries of the experiment's lexicon. Parsing all of it would take longer than most alignments."""
    entries = []
    with (exp.path / "lang/lexiconp.txt").open(encoding="utf-8") as lines:
        for line in lines:
            if _outline(line.partition(" ")[0]) in outlines:
                word, probability, *phones = line.split()
                entries.append(Pronunciation(word, tuple(phones), float(probability)))
    return Lexicon(entries)
