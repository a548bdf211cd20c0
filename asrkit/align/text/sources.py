"""Where the phones of a user's words come from: their own lexicon, the aligner's, CMUdict, and last G2P."""

import re
import unicodedata
from pathlib import Path

from asrkit.acoustic.model import Model
from asrkit.align.model import AlignerModel
from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import fold
from asrkit.language.g2p.pronouncer import Pronouncer
from asrkit.language.lexicon.entries import JOINER, Lexicon, Pronunciation, read_lexicon, spelled_out
from asrkit.language.lexicon.spelling import is_letter

_NOT_LETTER = re.compile(r"[\W_]")


class PronunciationSources:
    """`own` is the user's lexicon file. It replaces all other pronunciations of its words."""

    def __init__(self, model: AlignerModel, own: Path | None = None, encoding: str | None = None) -> None:
        self._stored, self._has_letters = model.lexicon, model.settings.letters
        self._phones = set(model.acoustic.inventory.phones)
        self.pronouncer = Pronouncer(model.acoustic.lexicon, self._phones, model.own_g2p)
        self.own = self._read(own, encoding) if own else Lexicon([])

    def knowing(self, model: Model, words: set[str]) -> Model:
        """`model` with those of `words` that any lexicon has, and few others."""
        keys = set(map(_outline, words))
        pause_and_unknown = model.lexicon.entries[:2]
        trained = [entry for entry in model.lexicon.entries[2:] if JOINER not in entry.word]
        kept = [entry for entry in trained if _outline(entry.word) in keys and not self.own.find(entry.word)]
        examples = {entry.rate_class: entry for entry in trained}  # keeps every class
        renamed = [entry._replace(word=f"example of {rate_class}") for rate_class, entry in examples.items()]
        model = model.with_lexicon(Lexicon([*pause_and_unknown, *kept, *renamed])).with_words(words, self.own)
        if missing := {word for word in words if word not in model.lexicon.ids and not self.own.find(word)}:
            model = model.with_words(missing, self._listed(missing))
        if missing := {word for word in missing if fold(word) and not model.lexicon.find(word)}:
            model = model.with_words(missing, self._derived(missing))
        return model

    def guess(self, words: set[str]) -> Lexicon:
        return Lexicon([] if self._has_letters else self.pronouncer.guess(words))

    def _listed(self, words: set[str]) -> Lexicon:
        """Some entries of the stored lexicon. Parsing all of it would take longer than most alignments."""
        if self._stored is None:
            return Lexicon([])
        entries, outlines = [], set(map(_outline, words))
        with self._stored.open(encoding="utf-8") as lines:
            for line in lines:
                if _outline(line.partition(" ")[0]) in outlines:
                    word, probability, *phones = line.split()
                    entries.append(Pronunciation(word, tuple(phones), float(probability)))
        return Lexicon(entries)

    def _derived(self, words: set[str]) -> Lexicon:
        """Letters if those are the phones, or else CMUdict's entries."""
        if not self._has_letters:
            return Lexicon(self.pronouncer.look_up(words))
        marks = "".join(sorted(phone for phone in self._phones if not is_letter(phone[0])))
        return Lexicon(entry for entry in spelled_out(words, marks).entries if self._phones.issuperset(entry.phones))

    def _read(self, path: Path, encoding: str | None) -> Lexicon:
        entries = read_lexicon(path, encoding=encoding).entries[2:]
        entries = [entry._replace(phones=self.pronouncer.in_own_phones(entry.phones)) for entry in entries]
        for entry in entries:
            if strange := [phone for phone in entry.phones if phone not in self._phones]:
                raise AsrkitError(
                    f"{path}: {entry.word} has the phone {strange[0]}, which the model lacks; "
                    f"use only {' '.join(sorted(self._phones))}.",
                    cause="unknown phone",
                    path=path,
                )
        spellings = {entry.word.casefold(): entry.word for entry in reversed(entries)}
        return Lexicon(entry._replace(word=spellings[entry.word.casefold()]) for entry in entries)


def _outline(word: str) -> str:
    """A form that any two spellings share if the lexicon could take one for the other."""
    if word.isascii() and word.isalpha():
        return word.lower()
    return _NOT_LETTER.sub("", unicodedata.normalize("NFKD", fold(word)).replace("ʼ", ""))
