"""What is compared in scoring: a transcript's tokens under the conventions of its corpus."""

import functools
import re
import string
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import strip_punctuation
from asrkit.language.lexicon.entries import SILENCE, UNKNOWN
from asrkit.language.lexicon.spelling import letter_marks
from asrkit.scoring import whisper_text
from asrkit.scoring.punctuation import characters_of, compared_forms

Rewrites = tuple[tuple[str, str], ...]
"""Regular expressions, each with what stands in its place. All apply to each word, in order and in any case."""

_MAY_OPEN = re.compile(r"[\W_]*['‘(]")  # a quotation or a parenthesis
_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


class Convention(NamedTuple):
    both: Rewrites = ()
    reference: Rewrites = ()
    hypothesis: Rewrites = ()
    optional_words: bool = False
    """Whether a reference word in parentheses may be left out, and a fragment matches any word that it begins."""
    unscored: str | None = None
    """A word that takes its utterance out of the count."""


_HESITATION = r"^(%.+|uh|um|eh|mm|hm|ah|huh|ha|er|oof|hee|ach|eee|ew)[,.?!]?$"
_FRAGMENT = r"^(-[^-].*|.*[^-]-)$"
CONVENTIONS = {
    "switchboard": Convention(
        both=(
            (r"<\w_aside>", ""),
            (r"^\[laughter-(.+)\]$", r"\1"),  # said while laughing
            (r"^\[(.+)/.+\]$", r"\1"),  # [as said/as meant]
            (r"^(\[[^]]*\]|<.*>|!sil)[,.?!]?$", ""),  # noises and unknown words
            (r"^-?\[[^]]+\]", "-"),  # -[th]at
            (r"\[[^]]+\]-?$", "-"),  # th[at]-
            (r"^\{(.+)\}$", r"\1"),  # a coinage
            (r"_\d", ""),  # a variant, as in them_1
            (r"\._", ". "),  # the letters of t._v.
        ),
        reference=((_HESITATION, "(%hesitation)"), (_FRAGMENT, r"(\1)")),
        hypothesis=((_HESITATION, ""), (_FRAGMENT, "")),
        optional_words=True,
        unscored="ignore_time_segment_in_scoring",
    ),
    "csj": Convention(both=((r"(?<=.)\+.*", ""), (r"^(<sp>|<unk>)$", ""))),
    "whisper": Convention(),
    "whisper_basic": Convention(),
}
_NORMALISERS = {"whisper": whisper_text.english, "whisper_basic": whisper_text.basic}


class Reference(NamedTuple):
    tokens: list[str]
    optional: list[bool]
    """For each token, whether leaving it out is correct."""

    @property
    def required(self) -> list[str]:
        return [token for token, is_optional in zip(self.tokens, self.optional) if not is_optional]


@dataclass(frozen=True)
class Rules:
    convention: Convention = field(default_factory=Convention)
    characters: bool = False
    letters: str | None = None
    """Marks that are letters, not punctuation; None leaves it to `suiting`."""
    sclite: bool = False
    """Read words as sclite does: with their punctuation, and without case only from A to Z."""
    normaliser: Callable[[str], str] | None = None
    """Rewrites a whole sentence of either side. Its words are then compared as they stand."""

    @staticmethod
    def named(
        name: str | None, *, characters: bool = False, letters: str | None = None, sclite: bool = False
    ) -> "Rules":
        if name is not None and name not in CONVENTIONS:
            raise AsrkitError(f"There are no scoring rules {name!r}; choose from {', '.join(CONVENTIONS)}.")
        return Rules(
            CONVENTIONS[name] if name else Convention(), characters, letters, sclite, _NORMALISERS.get(name or "")
        )

    def suiting(self, references: Iterable[Sequence[str]]) -> "Rules":
        """With the letters that the references show, unless they were given."""
        if self.letters is not None:
            return self
        return replace(self, letters=letter_marks(word for words in references for word in words))

    def is_scored(self, reference: Sequence[str]) -> bool:
        return not any(word.lower() == self.convention.unscored for word in reference)

    def reference(self, words: Sequence[str]) -> Reference:
        if self.normaliser:
            tokens = self.hypothesis(words)
            return Reference(tokens, [False] * len(tokens))
        found = Reference([], [])
        for word, in_parentheses in self._parenthesised(self._unquoted(words)):
            rewritten = _rewritten(word, self.convention.both + self.convention.reference)
            for part, marked in self._parenthesised(rewritten):
                tokens = self._tokens(part)
                found.tokens.extend(tokens)
                found.optional.extend([in_parentheses or marked] * len(tokens))
        return found

    def hypothesis(self, words: Sequence[str]) -> list[str]:
        if self.normaliser:
            normalised = self.normaliser(" ".join(words)).split()
            return list("".join(normalised)) if self.characters else normalised
        rewrites = self.convention.both + self.convention.hypothesis
        if not rewrites:
            return [token for word in self._unquoted(words) for token in self._tokens(word)]
        bare = (word for word, _ in self._parenthesised(self._unquoted(words)))
        return [token for word in bare for part in _rewritten(word, rewrites) for token in self._tokens(part)]

    def reads_singly(self, words: Iterable[str]) -> bool:
        """Whether each of these words of a hypothesis gives the same tokens, whatever stands around it."""
        return not self.normaliser and not any(_MAY_OPEN.match(word) for word in words)

    def _parenthesised(self, words: Sequence[str]) -> list[tuple[str, bool]]:
        """Each word, and whether it stands in parentheses, which may span several as in `((you know))`."""
        if not self.convention.optional_words:
            return [(word, False) for word in words]
        marked, is_open = [], False
        for at, word in enumerate(words):
            if word.startswith("(") and any(later.endswith(")") for later in words[at:]):
                is_open = True
            marked.append((word.strip("()"), is_open))
            if word.endswith(")"):
                is_open = False
        return marked

    def _unquoted(self, words: Sequence[str]) -> Sequence[str]:
        """Without pairs of single quotes. One that has no partner is an apostrophe, as in 'em and dogs'."""
        if self.sclite or set("'‘") & set(self.letters or "") or not re.search("['‘]", "".join(words)):
            return words
        plain, opened = list(words), None
        for at, word in enumerate(words):
            core = strip_punctuation(word, "‘")
            if core.startswith(("'", "‘")):
                opened = at
            if opened is not None and core.endswith(("'", "’")):
                plain[opened] = strip_punctuation(plain[opened], "‘")[1:]
                plain[at] = strip_punctuation(plain[at])[:-1]
                opened = None
        return plain

    def _tokens(self, word: str) -> list[str]:
        if self.sclite:
            plain = _as_sclite_reads(word)
            return list(plain) if self.characters else [plain] * bool(plain)
        letters = (self.letters or "") + ("-" if self.convention.optional_words else "")
        forms = [form for form in compared_forms(word, letters) if form not in (UNKNOWN, SILENCE)]
        return [each for form in forms for each in characters_of(form, letters)] if self.characters else forms


@functools.lru_cache(maxsize=1 << 16)
def _rewritten(word: str, rewrites: Rewrites) -> tuple[str, ...]:
    for pattern, new in rewrites:
        word = re.sub(pattern, new, word, flags=re.IGNORECASE)
    return tuple(word.split())


def _as_sclite_reads(word: str) -> str:
    """To sclite, `@` is no word, `;` starts a word's tags, a backslash escapes and a last `*` is a flag."""
    if word == "@":
        return ""
    text = re.split(r"(?<!\\);", word)[0].replace("\\", "")
    if len(text) > 1:
        text = text.removesuffix("*")
    return text.translate(_ASCII_LOWER) or ";"
