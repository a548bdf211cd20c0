"""Where the phones of a user's words come from: their own lexicon, the model's, the experiment's, CMUdict, a guess."""

import functools
import re
import unicodedata
from pathlib import Path

from asrkit.acoustic.model import Model
from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import fold
from asrkit.language.guesser import Guesser
from asrkit.language.lexicon import JOINER, Lexicon, Pronunciation, read_lexicon, spelled_out
from asrkit.language.pronouncer import Pronouncer, learn_guesser
from asrkit.language.spelling import is_letter
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.steps import read_stamp

_NOT_LETTER = re.compile(r"[\W_]")


class WordSources:
    """`own` is the user's lexicon file. It replaces all other pronunciations of its words."""

    def __init__(self, exp: Experiment, model: Model, own: Path | None = None, encoding: str | None = None) -> None:
        self._exp, self._phones = exp, set(model.inventory.phones)
        self.pronouncer = Pronouncer(model.lexicon, self._phones, self._guesser)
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
        """Some entries of the experiment's lexicon. Parsing all of it would take longer than most alignments."""
        entries, outlines = [], set(map(_outline, words))
        with (self._exp.path / "lang/lexiconp.txt").open(encoding="utf-8") as lines:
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

    @functools.cached_property
    def _has_letters(self) -> bool:
        return bool((read_stamp(self._exp.path / "lang") or {}).get("settings", {}).get("letters"))

    def _guesser(self) -> Guesser | None:
        """An experiment from before guessers were stored has none."""
        path = self._exp.path / "lang/guesser.npz"
        return Guesser.load(path) if path.exists() else learn_guesser(self._exp.lexicon())

    def _read(self, path: Path, encoding: str | None) -> Lexicon:
        entries = read_lexicon(path, encoding=encoding).entries[2:]
        entries = [entry._replace(phones=self.pronouncer.in_own_phones(entry.phones)) for entry in entries]
        for entry in entries:
            if strange := [phone for phone in entry.phones if phone not in self._phones]:
                raise AsrkitError(
                    f"{path}: {entry.word} has the phone {strange[0]}, which the model lacks; "
                    f"use only {' '.join(sorted(self._phones))}."
                )
        spellings = {entry.word.casefold(): entry.word for entry in reversed(entries)}
        return Lexicon(entry._replace(word=spellings[entry.word.casefold()]) for entry in entries)


def _outline(word: str) -> str:
    """A form that any two spellings share if the lexicon could take one for the other."""
    if word.isascii() and word.isalpha():
        return word.lower()
    return _NOT_LETTER.sub("", unicodedata.normalize("NFKD", fold(word)).replace("ʼ", ""))
