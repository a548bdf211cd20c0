"""The list of guessed pronunciations that lies beside the TextGrids, for the user to correct and pass back."""

import itertools
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.base.storage import write_text
from asrkit.corpus.outputs.guard import OutputFolder
from asrkit.corpus.text import read_lines
from asrkit.language.lexicon.entries import Pronunciation

_HEADER = ";; Guessed from spelling, and chosen by the audio. Correct what is wrong, and pass this file to --lexicon.\n"


def write_guesses(out: Path, guesses: Iterable[Pronunciation], findings: Findings) -> Path | None:
    """Each word with the guess that was heard most often. Other words that an earlier run listed are kept."""
    counts = Counter((guess.word, guess.phones) for guess in guesses)
    lines = {word.casefold(): f"{word}\t{' '.join(phones)}" for (word, phones), _ in reversed(counts.most_common())}
    if not lines:
        return None
    folder = OutputFolder(out)
    with folder.locked():  # another run may be adding its own words
        path = out / _free_name(folder)
        earlier = [line for _, line in read_lines(path)][1:] if path.exists() else []
        merged = {line.split()[0].casefold(): line for line in earlier} | lines
        with folder.replacing(path.name) as staged:
            write_text(staged, _HEADER + "".join(f"{merged[word]}\n" for word in sorted(merged)))
    for word, _ in counts:
        findings.add(f"Some pronunciations are guesses; correct them in {path}, and pass it to --lexicon.", word)
    return path


def _free_name(folder: OutputFolder) -> str:
    """A list that the user has corrected is theirs, so further guesses go into another."""
    for number in itertools.count(1):
        name = "guessed.dict" if number == 1 else f"guessed-{number}.dict"
        try:
            folder.check(name)
        except AsrkitError:
            continue
        break
    return name
