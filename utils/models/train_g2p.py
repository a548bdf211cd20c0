"""Learn to guess pronunciations from a lexicon, and say how well that does on words that were held out.

    python utils/models/train_g2p.py                       # CMUdict
    python utils/models/train_g2p.py lexicon.txt --words 1000
    python utils/models/train_g2p.py --out asrkit/language/cmudict_guesser.npz

One word in twenty is held out, with its plurals and possessives. With --out, the model learns from all words.
"""

import argparse
import random
import tempfile
import zlib
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from asrkit.language.g2p.model import G2P
from asrkit.language.lexicon.entries import Lexicon, read_cmudict, read_lexicon


def is_held_out(word: str) -> bool:
    return zlib.crc32(word.lower().rstrip("'s").encode()) % 20 == 0


def report(guesser: G2P, lexicon: Lexicon, words: list[str]) -> None:
    """A guess is right if it is any of the word's pronunciations, and its phones are counted against the nearest."""
    guesses: dict[str, list[tuple[str, ...]]] = {}
    for guess in guesser.guess(words):
        guesses.setdefault(guess.word, []).append(guess.phones)
    first_right = any_right = errors = phones = 0
    for word in words:
        truths, own = [entry.phones for entry in lexicon.variants[word]], guesses.get(word, [()])
        distance, length = min((Levenshtein.distance(own[0], truth), len(truth)) for truth in truths)
        first_right += distance == 0
        any_right += any(guess in truths for guess in own)
        errors, phones = errors + distance, phones + length
    print(
        f"{len(words)} held-out words: the first guess is right for {first_right / len(words):.1%}, "
        f"one of the guesses for {any_right / len(words):.1%}; phone error rate {errors / phones:.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("lexicon", type=Path, nargs="?")
    parser.add_argument("--words", type=int, help="learn from only so many, chosen at random")
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    lexicon = read_lexicon(options.lexicon) if options.lexicon else read_cmudict()
    words = lexicon.words[2:]
    seen = [word for word in words if options.out or not is_held_out(word)]
    if options.words:
        seen = random.Random(0).sample(seen, options.words)
    guesser = G2P.learn(entry for word in seen for entry in lexicon.variants[word])
    if guesser is None:
        raise SystemExit("The lexicon's spelling says nothing about its phones.")
    with tempfile.TemporaryDirectory() as folder:
        path = options.out or Path(folder, "guesser.npz")
        guesser.save(path)
        print(f"{len(seen)} words make a model of {path.stat().st_size / 1e6:.2f} MB")
        if not options.out:
            report(G2P.load(path), lexicon, list(filter(is_held_out, words)))


if __name__ == "__main__":
    main()
