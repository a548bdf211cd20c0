"""Lexicons with tabs, as spreadsheets save them: titles, headers, further columns and entries of several words."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings

logger = logging.getLogger(__name__)
Lines = Sequence[tuple[int, str]]
"""Each with its number in the file."""

_WORD = {"word", "words", "orthography", "spelling"}
_PROBABILITY = {"probability", "prob"}
_PHONES = {"phones", "phonemes", "pronunciation", "pron", "transcription", "ipa"}
_NOT_PHONES = re.compile(r"\[[^\]]*\]|(?<!\S)[-+]?[\d.,]+(?:[eE][-+]?\d+)?(?!\S)")  # output symbols and numbers
_MOST_TITLE_LINES = 10


def as_plain_lines(path: Path, lines: Lines) -> Lines:
    """The lines that are entries, each with its word first and its phones last."""
    findings = Findings()
    lines = _by_header(path, lines, findings)
    lines = _without_titles(path, lines, findings)
    lines = _without_phrases(path, lines, findings)
    _refuse_further_columns(path, lines)
    findings.log(logger)
    return lines


def _by_header(path: Path, lines: Lines, findings: Findings) -> Lines:
    for at, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]):
        names = [name.strip() for name in line.lower().split("\t" if "\t" in line else None)]
        if _WORD.isdisjoint(names) or _PHONES.isdisjoint(names):
            continue
        if "\t" not in line:
            return lines[1:] if at == 0 else lines
        firsts = (next((name for name in names if name in kind), None) for kind in (_WORD, _PROBABILITY, _PHONES))
        used = [names.index(name) for name in firsts if name]
        for column, name in enumerate(names):
            if name and column not in used:
                findings.add(f"Only the words, probabilities and phones of {path} are read", f"not the column {name}")
        rows = ((number, row.split("\t") + [""] * len(names)) for number, row in lines[at + 1 :])
        picked = ((number, "\t".join(cells[column] for column in used).strip()) for number, cells in rows)
        return [(number, row) for number, row in picked if row]
    return lines


def _tabbed_phones(lines: Lines) -> set[str]:
    return {field for _, line in lines for field in line.partition("\t")[2].split()}


def _without_titles(path: Path, lines: Lines, findings: Findings) -> Lines:
    """Lines before the first tab that use none of the phones."""
    first = next((at for at, (_, line) in enumerate(lines[:_MOST_TITLE_LINES]) if "\t" in line), 0)
    if not first or sum("\t" in line for _, line in lines) < len(lines) / 2:
        return lines
    phones, kept = _tabbed_phones(lines), []
    for number, line in lines[:first]:
        word, *fields = line.split()
        if fields and phones.isdisjoint(fields) and word[0].isalnum():
            findings.add(f"Lines of {path} that look like a title are left out; an entry needs a tab", f"line {number}")
        else:
            kept.append((number, line))
    return [*kept, *lines[first:]]


def _without_phrases(path: Path, lines: Lines, findings: Findings) -> Lines:
    """`new york<TAB>n uw ...` is a phrase, and `york` is none of its phones."""
    phones, kept = _tabbed_phones(lines), []
    for number, line in lines:
        head, tab, _ = line.partition("\t")
        further = _NOT_PHONES.sub("", " ".join(head.split()[1:])).split() if tab else []
        if phones.issuperset(further):
            kept.append((number, line))
        else:
            cause = f"Entries of several words in {path} are left out, since transcripts are looked up word by word"
            findings.add(f"{cause}; join the words with _ in both", f"line {number}, {head}")
    if len(kept) < len(lines) / 2:
        raise AsrkitError(f"Most lines of {path} have several words before their tab; put the word first, then phones.")
    return kept


def _refuse_further_columns(path: Path, lines: Lines) -> None:
    """Phones may each have a cell, or share one. A cell after a shared one holds something else."""
    for number, line in lines:
        if line.count("\t") < 2:
            continue
        cells = [cell.split() for cell in _NOT_PHONES.sub("", line.partition("\t")[2]).split("\t") if cell.strip()]
        if len(cells) > 1 and any(len(cell) > 1 for cell in cells):
            raise AsrkitError(
                f"{path}, line {number} has a column beside the word and its phones; remove it, or add a header "
                "that names the columns `word` and `phones`."
            )
