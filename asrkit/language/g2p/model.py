"""Guessing pronunciations from spelling, with a joint-sequence model: an n-gram model over graphones."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrkit.base.arrays import Array, offsets, owners, ranges
from asrkit.base.storage import load_arrays, reading, save_arrays
from asrkit.corpus.text import fold
from asrkit.language.g2p.graphones import Spelled, align_letters
from asrkit.language.lexicon.entries import FILLER_PHONES, JOINER, Pronunciation
from asrkit.language.lexicon.spelling import is_letter
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.ngram.model import END, START, NgramModel, Order
from asrkit.language.ngram.pruning import pruned

_ORDER, _MOST_NGRAMS = 7, 450_000
_BEAM, _MOST_PATHS = 9.0, 24  # for each word, after each letter
_LEAST_SHARE = 0.05  # of the best guess's probability, for another to be given
_LONGEST_WORD = 60  # letters
_WORDS_AT_ONCE = 2000
_STEP = 1 / 8  # to which stored log probabilities are rounded
_START_ID, _END_ID, _FIRST_ID = range(3)


class _Paths(NamedTuple):
    """Ways to read the words so far, each word's together and the best first."""

    word: Array
    score: Array
    histories: Array
    """(paths, order) where its last 1, 2, ... graphones lie among the n-grams, or -1."""
    tokens: Array
    """(paths, graphones so far)"""

    def take(self, rows: Array) -> "_Paths":
        return _Paths(*(column[rows] for column in self))


@dataclass(frozen=True, eq=False)
class G2P:
    """It reads a word from its end, where most of what decides stress and vowel length is found."""

    graphones: Sequence[Spelled]
    """They are the words of `ngrams`, after START and END."""
    ngrams: NgramModel

    @staticmethod
    def learn(entries: Iterable[Pronunciation]) -> "G2P | None":
        """None if no entry is a word of speech whose letters can share out its phones."""
        spoken = (e for e in entries if JOINER not in e.word and set(FILLER_PHONES).isdisjoint(e.phones))
        words = sorted({(_letters(entry.word), entry.phones) for entry in spoken})
        words = [word for word in words if _is_spelled(word[0])]
        graphones, paths = align_letters(words) if words else ([], [])
        if not graphones:
            return None
        names = list(map(str, range(len(graphones))))
        sentences = [[names[token] for token in reversed(path)] for path in paths]
        model = pruned(estimate(sentences, order=_ORDER, quiet=True), sentences, _MOST_NGRAMS)
        return G2P([graphones[int(name)] for name in model.words[_FIRST_ID:]], model)

    def guess(self, words: Iterable[str], most: int = 3, phones: Collection[str] | None = None) -> list[Pronunciation]:
        """Up to `most` for each word, the likeliest first, using only `phones` if they are given.

        A word gets none if it has a digit, or a letter that the lexicon never showed. Unknown accents are ignored.
        """
        choices: dict[str, list[int]] = {}
        for token, (letter, own) in enumerate(self.graphones, start=_FIRST_ID):
            if phones is None or all(phone in phones for phone in own):
                choices.setdefault(letter, []).append(token)
        spellings = {word: "".join(c for c in _letters(word) if c in choices or c.isalnum()) for word in words}
        known = [word for word, own in spellings.items() if _is_spelled(own) and set(own) <= set(choices)]
        guesses = []
        for first in range(0, len(known), _WORDS_AT_ONCE):
            batch = known[first : first + _WORDS_AT_ONCE]
            for word, found in zip(batch, self._search([spellings[word] for word in batch], choices)):
                best = sorted(found.items(), key=lambda item: -item[1])[:most]
                shares = ((own, probability / best[0][1]) for own, probability in best)
                guesses += [Pronunciation(word, own, round(share, 3)) for own, share in shares if share >= _LEAST_SHARE]
        return guesses

    def _search(self, words: Sequence[str], choices: dict[str, list[int]]) -> list[dict[tuple[str, ...], float]]:
        """A beam search of all words at once. Returns each one's pronunciations, with their probabilities."""
        letter_ids = {letter: at for at, letter in enumerate(choices)}
        options = [*choices.values(), [_END_ID]]
        first_option, all_options = offsets(list(map(len, options))), np.concatenate(options)
        letters = np.full((len(words), max(map(len, words)) + 1), len(choices))
        for row, word in zip(letters, words):
            row[: len(word)] = [letter_ids[letter] for letter in reversed(word)]

        histories = np.full((len(words), len(self.ngrams.orders)), -1)
        histories[:, 0] = _START_ID
        paths = _Paths(np.arange(len(words)), np.zeros(len(words)), histories, np.zeros((len(words), 0), np.int32))
        found: list[dict[tuple[str, ...], float]] = [{} for _ in words]
        for column in letters.T:
            counts = np.diff(first_option)[column[paths.word]]
            tokens = all_options[ranges(first_option[column[paths.word]], counts)]
            paths = _best(self._extended(paths.take(owners(counts)), tokens))
            has_ended = paths.tokens[:, -1] == _END_ID
            ended, paths = paths.take(has_ended), paths.take(~has_ended)
            for at, score, path in zip(ended.word.tolist(), np.exp(ended.score).tolist(), ended.tokens.tolist()):
                if own := tuple(phone for token in path[-2::-1] for phone in self.graphones[token - _FIRST_ID][1]):
                    found[at][own] = found[at].get(own, 0.0) + max(score, 1e-300)
        return found

    def _extended(self, paths: _Paths, tokens: Array) -> _Paths:
        orders, size = self.ngrams.orders, len(self.ngrams.words)
        histories = np.full_like(paths.histories, -1)
        histories[:, 0], log_probs = tokens, orders[0].log_probs[tokens]
        for n in range(1, len(orders)):
            before = paths.histories[:, n - 1]
            log_probs[before >= 0] += orders[n - 1].backoffs[before[before >= 0]]
            rows = np.flatnonzero((before >= 0) & (histories[:, n - 1] >= 0))
            at = histories[rows, n] = orders[n].find(before[rows] * size + tokens[rows])
            log_probs[rows[at >= 0]] = orders[n].log_probs[at[at >= 0]]
        return _Paths(paths.word, paths.score + log_probs, histories, np.column_stack([paths.tokens, tokens]))

    def save(self, path: Path) -> None:
        """As a tree, with a byte for each probability, which compresses to about two bytes an n-gram."""
        arrays, size, histories = {}, len(self.ngrams.words), 1
        for n, order in enumerate(self.ngrams.orders, start=1):
            children = np.bincount(order.keys // size, minlength=histories)
            arrays[f"children{n}"] = children.astype(np.min_scalar_type(children.max(initial=0)))
            arrays[f"tokens{n}"] = (order.keys % size).astype(np.min_scalar_type(size))
            arrays[f"costs{n}"] = np.round(-order.log_probs / _STEP).clip(0, 255).astype(np.uint8)
            arrays[f"backoffs{n}"] = np.round(order.backoffs / _STEP).clip(-128, 127).astype(np.int8)
            histories = len(order.keys)
        header = {"graphones": self.graphones, "order": len(self.ngrams.orders), "step": _STEP}
        save_arrays(path, "guesser", header, arrays, compress=True)

    @staticmethod
    def load(path: Path) -> "G2P":
        header, arrays = load_arrays(path, "guesser")
        with reading(path):
            graphones = [(letter, tuple(phones)) for letter, phones in header["graphones"]]
            words, step = [START, END, *map(str, range(len(graphones)))], header["step"]
            orders = []
            for n in range(1, header["order"] + 1):
                keys = owners(arrays[f"children{n}"].astype(np.int64)) * len(words) + arrays[f"tokens{n}"]
                orders.append(Order(keys, arrays[f"costs{n}"] * -step, arrays[f"backoffs{n}"] * step))
            return G2P(graphones, NgramModel(words, orders))


def _best(paths: _Paths) -> _Paths:
    order = np.lexsort((-paths.score, paths.word))
    word, score = paths.word[order], paths.score[order]
    best = word.searchsorted(word)
    return paths.take(order[(score > score[best] - _BEAM) & (np.arange(len(order)) < best + _MOST_PATHS)])


def _letters(word: str) -> str:
    """Accents, and the parts of a Hangul syllable, become letters of their own."""
    return unicodedata.normalize("NFD", fold(word, ":·@"))


def _is_spelled(letters: str) -> bool:
    return len(letters) <= _LONGEST_WORD and any(map(is_letter, letters)) and not any(map(str.isdigit, letters))
