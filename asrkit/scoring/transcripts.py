"""Reading the two files that are scored: `id words` lines, NIST's trn, or lines without ids."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.layouts.rows import columns_of
from asrkit.corpus.text import fold, read_lines, read_table, read_text

logger = logging.getLogger(__name__)
Transcripts = dict[str, list[str]]

_NO_IDS = "If the lines have no ids, pass --no-ids (no_ids=True in Python) to pair them in order."
_TRN = re.compile(r"(.*)\(([^\s()]+)(?:\s+-?\d+)?\)")  # Sphinx puts a score after the id
_SIDE = re.compile(r"ref(erence)?|hyp(othesis)?|pred(iction)?", re.IGNORECASE)  # as the heading of the words
_TIME = r"\d*\.?\d+(?:[eE][-+]?\d+)?"
_WITH_SCLITE = "its words are matched by time, which asrkit does not do. Score it with sclite, or"
# For each form: its file's suffix, what most of its lines look like, and what to do.
_OTHER_FORMS = {
    "a CTM or STM file": ((".ctm", ".stm"), rf"\S+\s+\S+\s+(\S+\s+)?(?=\d*\.\d){_TIME}\s+{_TIME}(\s.*)?", _WITH_SCLITE),
    "a table": ((".csv",), r'"?[^\s,;|"]+"?[,;|]\S.*', "its columns are not separated by spaces. Please"),
    "JSON": ((".json", ".jsonl"), r'\[?\{\s*".*|".*":.*', "it has no lines of words. Please"),
}


def read_pair(ref: Path, hyp: Path, encoding: str | None, *, no_ids: bool) -> tuple[Transcripts, Transcripts]:
    """The references and the hypotheses, by id."""
    for path in (ref, hyp):
        _refuse_other_forms(path, encoding)
    if no_ids:
        return _by_line(ref, hyp, encoding)
    references, hypotheses = _by_id(ref, encoding, _NO_IDS), _by_id(hyp, encoding, _NO_IDS)
    if not references or (hypotheses and references.keys().isdisjoint(hypotheses)):
        raise AsrkitError(
            f"{ref} and {hyp} have no id in common; each line should be an id and then its words. {_NO_IDS}"
        )
    wordlike = [key for key in references if fold(key).replace("'", "").isalpha()]
    if len(wordlike) >= 0.8 * len(references) and not _is_trn(ref, _lines(ref, encoding)):
        shown = ", ".join(wordlike[:5])
        logger.warning(
            "The first word of each line of %s (%s) is taken as its id and not scored. %s", ref, shown, _NO_IDS
        )
    return references, hypotheses


def read_by_id(path: Path, encoding: str | None) -> Transcripts:
    """One file whose lines have ids."""
    _refuse_other_forms(path, encoding)
    return _by_id(path, encoding, "Give each utterance one line, which begins with its id.")


def _lines(path: Path, encoding: str | None) -> list[tuple[int, str]]:
    """Without NIST's comments."""
    return [(number, line) for number, line in read_lines(path, encoding) if not line.startswith(";;")]


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _refuse_other_forms(path: Path, encoding: str | None) -> None:
    lines = [line for _, line in _lines(path, encoding)]
    remedy = "write one line of `id words` or `words (id)` for each utterance."
    if lines and (lines[0].startswith(("#!MLF!#", "WEBVTT", "File type =")) or any(" --> " in x for x in lines[:5])):
        raise AsrkitError(f"{path} is a file of labels or subtitles, which cannot be scored; {remedy}")
    for form, (suffixes, pattern, advice) in _OTHER_FORMS.items():
        matching = sum(bool(re.fullmatch(pattern, line)) for line in lines)
        if matching > len(lines) / 2 or _suffix(path) in suffixes:
            raise AsrkitError(f"{path} is {form}: {advice} {remedy}")


def _is_trn(path: Path, lines: Sequence[tuple[int, str]]) -> bool:
    """A line of `id words` may end in parentheses too, but with a word such as (laughs), and after a plainer id."""
    if _suffix(path) == ".trn" and any(line.endswith(")") for _, line in lines):
        return True
    last = {match[2] for _, line in lines if (match := _TRN.fullmatch(line))}
    first = {line.split()[0] for _, line in lines}
    return len(last) > len(lines) / 2 and sum(map(_is_like_id, last)) >= sum(map(_is_like_id, first))


def _is_like_id(field: str) -> bool:
    return bool(re.search(r"\d|\w_\w", field))


def _by_id(path: Path, encoding: str | None, remedy: str) -> Transcripts:
    lines = _lines(path, encoding)
    if _is_trn(path, lines):
        return _read_trn(path, lines)
    if lines and (columns := _id_and_text_columns(lines[0][1])):
        return _read_columns(path, read_text(path, encoding), *columns)
    duplicates: list[str] = []
    table = read_table(path, encoding, refusals=duplicates)
    if duplicates := [message for message in duplicates if "the id ;;" not in message]:
        raise AsrkitError(f"{duplicates[0]} Lines that repeat an id: {len(duplicates)}. {remedy}")
    return {key: words.split() for key, words in table.items() if not key.startswith(";;")}


def _id_and_text_columns(first_line: str) -> tuple[int, int] | None:
    """Their places, if the line is the header of a table with tabs, or of a file of `id words`."""
    headings = _cells(first_line)
    columns = columns_of(headings)
    key = columns.get("id") or columns.get("path")
    texts = [columns["text"].heading] if "text" in columns else [each for each in headings if _SIDE.fullmatch(each)]
    return (headings.index(key.heading), headings.index(texts[0])) if key and len(texts) == 1 else None


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split(maxsplit=1)


def _read_columns(path: Path, text: str, id_at: int, text_at: int) -> Transcripts:
    (_, header), *lines = ((number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip())
    width, transcripts = len(_cells(header)), Transcripts()
    for number, line in lines:
        cells = line.split(maxsplit=1) if width == 2 and "\t" not in line else line.split("\t", width - 1)
        cells += [""] * (width - len(cells))
        key = unicodedata.normalize("NFC", cells[id_at].strip())
        if key in transcripts:
            raise AsrkitError(f"{path}, line {number}: the id {key} is a duplicate; rename or remove one of them.")
        transcripts[key] = cells[text_at].split()
    return transcripts


def _read_trn(path: Path, lines: Sequence[tuple[int, str]]) -> Transcripts:
    transcripts: Transcripts = {}
    for number, line in lines:
        match = _TRN.fullmatch(line)
        if not match:
            raise AsrkitError(f"{path}, line {number} does not end in `(id)` as a trn file's lines do; add its id.")
        text, key = match[1], unicodedata.normalize("NFC", match[2])
        if key in transcripts:
            raise AsrkitError(f"{path}, line {number}: the id {key} is a duplicate; rename or remove one of them.")
        if re.search(r"\{.*/.*\}", text):
            raise AsrkitError(
                f"{path}, line {number} has alternatives in braces, which asrkit does not score; "
                "keep one of them, or use sclite."
            )
        transcripts[key] = [word for word in text.split() if word not in ("<s>", "</s>")]
    return transcripts


def _by_line(ref: Path, hyp: Path, encoding: str | None) -> tuple[Transcripts, Transcripts]:
    """A blank line is an utterance without words. Blank lines at the end may be missing or surplus."""
    for path in (ref, hyp):
        if _is_trn(path, _lines(path, encoding)):
            raise AsrkitError(f"The lines of {path} end in ids; leave out --no-ids.")
    texts = [read_text(path, encoding).removesuffix("\n") for path in (ref, hyp)]
    references, hypotheses = (text.split("\n") for text in texts)
    paired = min(len(references), len(hypotheses))
    if any(line.strip() for line in references[paired:] + hypotheses[paired:]):
        raise AsrkitError(
            f"{ref} has {len(references)} lines and {hyp} has {len(hypotheses)}. Without ids they are paired in "
            "order, so give each utterance one line in both, a blank one if it has no words."
        )
    if not texts[0].strip():
        raise AsrkitError(f"{ref} has no words; name the file of references first.")
    shifted = [(bool(a.strip()), bool(b.strip())) for a, b in zip(references, hypotheses)]
    if (True, False) in shifted and (False, True) in shifted:
        logger.warning("%s and %s have blank lines in different places; check that their lines correspond", ref, hyp)
    return _numbered(references[:paired]), _numbered(hypotheses[:paired])


def _numbered(lines: Sequence[str]) -> Transcripts:
    return {f"line {number}": line.split() for number, line in enumerate(lines, start=1)}
