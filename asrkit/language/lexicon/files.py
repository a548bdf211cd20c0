"""Reading the lexicon files of Kaldi, HTK, the Montreal Forced Aligner and CMUdict.

A line is `word [output] [probability [three numbers about silence]] phones...`. The file as a whole
shows which of the optional parts it has.
"""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrkit.base.errors import AsrkitError
from asrkit.corpus.text import ENCODING_REMEDY, read_lines
from asrkit.language.lexicon.nonspeech import filler_phones, with_fillers
from asrkit.language.lexicon.tables import as_plain_lines

_VARIANT = re.compile(r"(?<=.)\(\d+\)$")
_COMMENT = re.compile(r"\s#(\s.*)?$|\s#[^\W\d].*$|\s(;;;|##|//\s).*$")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_OUTPUT_SYMBOL = re.compile(r"\[[^\]]*\]\s+|\[\]$")
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_IN_CONTEXT = re.compile(r"(?:\w+-)?(\w+)(?:\+\w+)?")
_DISAMBIGUATION = re.compile(r"#\d+")
_BOUNDARIES = {".", "-", "ˈ", "ˌ", "‿"}  # between syllables, or before a stressed one
_SILENCE_COLUMNS = 4  # the probability, that of a pause after the word, and two corrections for a pause before


class Row(NamedTuple):
    line: int
    word: str
    fields: Sequence[str]
    probability: float = 1.0


def read_entries(path: Path, probabilities: bool | None, encoding: str | None) -> list[Row]:
    """Each pronunciation, with nothing but phones in its `fields`."""
    lines = as_plain_lines(path, _without_comments(path, encoding))
    split = ((number, line.split()) for number, line in lines)
    rows = [Row(number, fields[0], fields[1:]) for number, fields in split]
    if not rows:
        raise AsrkitError(f"{path} has no entries; each line should be a word and its phones.")
    _refuse_other_forms(path, rows)
    rows = _without_htk_marks(path, rows, encoding)
    if probabilities or (probabilities is None and _has_probabilities(path, rows)):
        rows = _with_probabilities(path, rows, required=bool(probabilities))
    if probabilities is not False:
        _refuse_stray_numbers(path, rows)
    rows = _without_boundaries(rows)
    for row in rows:
        if not row.fields:
            raise AsrkitError(f"{path}, line {row.line}: {row.word} has no phones; add them or remove the line.")
    fillers = filler_phones([(row.word, row.fields) for row in rows], path.parent, encoding)
    return [Row(line, without_variant(word), with_fillers(phones, fillers), p) for line, word, phones, p in rows]


def without_variant(word: str) -> str:
    """`WORD(2)` as `WORD`."""
    return _VARIANT.sub("", word) if word.endswith(")") else word


def _without_comments(path: Path, encoding: str | None) -> list[tuple[int, str]]:
    lines = [
        (number, _COMMENT.sub("", unicodedata.normalize("NFC", line)))
        for number, line in read_lines(path, encoding)
        if not line.startswith((";;", "// "))
    ]
    used = {field for _, line in lines if line[0] != "#" for field in line.split()[1:]}

    def is_comment(line: str) -> bool:
        """A line that starts with # is one, unless it ends in phones that other lines use, as `# P AW N D` does."""
        phones = [field for field in line.split()[1:] if not _is_decimal(field)]
        return not phones or not used.issuperset(phones[1:] or phones)

    return [(number, line) for number, line in lines if line[0] != "#" or not is_comment(line)]


def _refuse_other_forms(path: Path, rows: Sequence[Row]) -> None:
    forms = {
        "columns separated by commas, semicolons or bars": [r for r in rows if re.search(r".[,;|].", r.word)],
        "a sign between the word and its phones": [r for r in rows if r.fields and r.fields[0] in ("=", ":", "->")],
        "phones between slashes or quotes": [r for r in rows if re.fullmatch(r'/.+/|".+"', " ".join(r.fields))],
        "the brackets of Festival, XML or JSON": [r for r in rows if re.match(r'\("|<\w+>.|".*":', r.word)],
    }
    for form, found in forms.items():
        if len(found) > len(rows) / 2:
            raise AsrkitError(
                f"{path}, line {found[0].line}: the lexicon has {form}; "
                "write each line as a word and its phones, with only spaces or tabs between them."
            )


def _without_htk_marks(path: Path, rows: Sequence[Row], encoding: str | None) -> list[Row]:
    """Without output symbols, quotes, escapes and the contexts of `left-phone+right`."""
    symbols = {field for row in rows for field in row.fields}
    has_outputs = any(symbol.startswith("[") for symbol in symbols)
    has_contexts = any(re.fullmatch(r"\w+-\w+\+\w+", symbol) for symbol in symbols)
    # Elsewhere 'n' is a word, apostrophes and all.
    quotes = "\"'" if "[]" in symbols or any(row.word.startswith("\\'") for row in rows) else '"'
    plain = []
    for line, word, fields, _ in rows:
        if has_outputs and (output := _OUTPUT_SYMBOL.match(" ".join(fields))):
            fields = " ".join(fields)[output.end() :].split()
            if not fields:  # a node of a network, which is neither heard nor written
                continue
        if has_contexts:
            fields = [match[1] if (match := _IN_CONTEXT.fullmatch(field)) else field for field in fields]
        if len(word) > 2 and word[0] == word[-1] and word[0] in quotes:
            word = word[1:-1]
        if "\\" in word:
            word = _unescaped(word, f"{path}, line {line}", encoding)
        plain.append(Row(line, word, fields))
    return plain


def _unescaped(word: str, place: str, encoding: str | None) -> str:
    """A backslash protects the next character, or starts a byte in three octal digits."""
    raw = _ESCAPE.sub(lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1], word.encode())
    for name in ("utf-8", encoding or "utf-8"):
        try:
            return unicodedata.normalize("NFC", raw.decode(name))
        except (UnicodeDecodeError, LookupError):
            continue
    raise AsrkitError(f"{place}: the escapes in {word} are not {encoding or 'utf-8'}; {ENCODING_REMEDY}.")


def _is_decimal(field: str) -> bool:
    """Phones may be digits, but no phone is a fraction or has a sign."""
    return not field.isalpha() and not field.isdigit() and bool(_NUMBER.fullmatch(field))


def _leading_numbers(row: Row) -> Sequence[str]:
    count = 0
    while count < len(row.fields) and _NUMBER.fullmatch(row.fields[count]):
        count += 1
    return row.fields[:count]


def _has_probabilities(path: Path, rows: Sequence[Row]) -> bool:
    numbers = [_leading_numbers(row) for row in rows]
    if any(_is_decimal(field) for leading in numbers for field in leading):
        return True
    if not all(numbers):
        return False
    if all(leading[0] == "1" for leading in numbers):
        return len(rows) > 1 or path.stem.endswith("p")
    # A whole number before every word's phones, and no other: counts, which are refused as probabilities.
    return len(rows) > 1 and all(len(own) == 1 < len(row.fields) for own, row in zip(numbers, rows))


def _with_probabilities(path: Path, rows: Sequence[Row], *, required: bool) -> list[Row]:
    """The aligner's lexicons give numbers only for the words that training saw, so a line may have none."""
    numbers = [_leading_numbers(row) for row in rows]
    has_silence = any(_is_decimal(field) for leading in numbers for field in leading[1:])
    parsed = []
    for row, leading in zip(rows, numbers):
        if not leading and not required:
            parsed.append(row)
            continue
        probability = float(leading[0].replace(",", ".")) if leading else 0.0
        if row.fields and not 0 < probability <= 1:
            raise AsrkitError(
                f"{path}, line {row.line}: {row.word} lacks a probability above 0 and up to 1; give it one, "
                "or set language.lexicon_probabilities to false if the numbers are phones."
            )
        if has_silence and len(leading) >= _SILENCE_COLUMNS:
            columns = _SILENCE_COLUMNS
        else:
            columns = 1 + sum(map(_is_decimal, leading[1:]))
        parsed.append(Row(row.line, row.word, row.fields[columns:], probability))
    return parsed


def _refuse_stray_numbers(path: Path, rows: Sequence[Row]) -> None:
    strays = set(filter(_is_decimal, {field for row in rows for field in row.fields}))
    for row in rows:
        if found := strays.intersection(row.fields):
            raise AsrkitError(
                f"{path}, line {row.line}: {min(found)} stands among the phones of {row.word}; "
                "a line may have up to four numbers, between the word and its phones. Move or remove it."
            )


def _without_boundaries(rows: Sequence[Row]) -> list[Row]:
    """Without marks of syllables and Kaldi's `#1`. A mark that the word itself is spelled with is a phone."""
    symbols = {field for row in rows for field in row.fields}
    marks = {symbol for symbol in symbols if symbol in _BOUNDARIES or _DISAMBIGUATION.fullmatch(symbol)}
    marks = {mark for mark in marks if any(mark in row.fields and mark not in row.word for row in rows)}
    if not marks:
        return list(rows)
    return [row._replace(fields=[field for field in row.fields if field not in marks]) for row in rows]
