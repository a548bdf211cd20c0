"""The rows of a list of recordings, whether it is CSV, TSV, JSON or JSON lines, and what its columns mean."""

import csv
import itertools
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from asrkit.base.errors import Fault
from asrkit.corpus.media.opening import AUDIO_SUFFIXES

# Where a list has several headings for one meaning, the earliest here is used.
_HEADINGS = {
    "path": "path audiofilepath audiopath audiofile wavfilename wavpath wavfile wav filepath filename file audio",
    "text": "text transcript transcription sentence words wrd normalizedtext textnormalized normalizedtranscription",
    "speaker": "speaker speakerid spk spkid clientid speakername participant participantid talker subject subjectid",
    "id": "id utteranceid uttid segmentid utterance utt",
    "start": "start starttime begin begintime onset tmin xmin from offset",
    "end": "end endtime stop stoptime tmax xmax to",
    "duration": "duration dur length",
    "channel": "channel",
}
_UNITS = {"": "", "s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "msec": "ms", "milliseconds": "ms"}
_UNITS |= {"sample": "samples", "samples": "samples"}
_TIMES = ("start", "end", "duration")
_SEPARATORS = "\t,;|"


class Column(NamedTuple):
    heading: str
    unit: str = ""
    """Of a time, where the heading names one: s, ms or samples."""


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By heading."""


def columns_of(headings: list[str]) -> dict[str, Column]:
    """The column that serves for each meaning."""
    plain = {re.sub(r"[\W_]", "", heading.lower()): heading for heading in reversed(headings)}
    columns = {}
    for meaning, names in _HEADINGS.items():
        units = _UNITS if meaning in _TIMES else {"": ""}
        for name, ending in itertools.product(names.split(), units):
            if name + ending in plain:
                columns[meaning] = Column(plain[name + ending], units[ending])
                break
    if "end" not in columns and any(name.startswith("onset") for name in plain):  # then the offset is the end
        for ending in _UNITS:
            if f"offset{ending}" in plain:
                columns["end"] = Column(plain[f"offset{ending}"], _UNITS[ending])
    if "text" not in columns and "utterance" in plain:
        columns["text"] = Column(plain["utterance"])
        if columns.get("id") == columns["text"]:
            del columns["id"]
    return columns


def lists_recordings(headings: list[str]) -> bool:
    return {"path", "text"} <= columns_of(headings).keys()


def is_json(path: Path) -> bool:
    return Path(path.name.lower().removesuffix(".gz")).suffix in (".json", ".jsonl", ".ndjson")


def json_objects(text: str, path: Path, refusals: list[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Numbered objects: one to a line, those of an array, or those of a mapping from ids."""
    try:
        whole = json.loads(text)
    except ValueError:
        whole = None
    if isinstance(whole, dict) and whole and all(isinstance(value, dict) for value in whole.values()):
        whole = [{"id": key, **value} for key, value in whole.items()]
    elif isinstance(whole, dict):
        whole = [whole]
    is_array = isinstance(whole, list)
    for number, entry in enumerate(whole if is_array else text.split("\n"), start=1):
        if not is_array and not entry.strip():
            continue
        try:
            value = entry if is_array else json.loads(entry)
        except ValueError:
            value = None
        if isinstance(value, dict):
            yield number, value
        else:
            refusals.append(
                Fault(f"{path}, line {number}: not a JSON object; write the manifest again.", "malformed JSON", path)
            )


def json_rows(text: str, path: Path, refusals: list[str]) -> Iterator[Row]:
    for number, entry in json_objects(text, path, refusals):
        for name in ("audio", "wav"):  # Hugging Face and SpeechBrain may nest the file, the latter with its samples
            if isinstance(inner := entry.get(name), dict):
                entry[name] = inner.get("path") or inner.get("file")
                entry.update({f"{time}_sample": inner[time] for time in ("start", "stop") if time in inner})
        yield Row(number, {name: _cell(value) for name, value in entry.items()})


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(_cell, value))
    return "" if value is None else str(value).replace("\0", " ").strip()


def table_rows(text: str, path: Path, refusals: list[str]) -> Iterator[Row] | None:
    """None if the text has neither a header that names a path and a text, nor LJSpeech's form."""
    lines = text.split("\n")
    for at, line in enumerate(lines[:100]):
        for separator in _SEPARATORS:
            if lists_recordings(line.split(separator)):
                return _below_header(lines, at, separator, path, refusals)
    return _without_header(lines, path, refusals)


def _below_header(lines: list[str], at: int, separator: str, path: Path, refusals: list[str]) -> Iterator[Row]:
    header = [cell.strip() for cell in next(csv.reader([lines[at]], delimiter=separator, skipinitialspace=True))]
    names = [
        heading if heading and heading not in header[:number] else f"column {number + 1} {heading}".strip()
        for number, heading in enumerate(header)
    ]
    at += 1
    while at < len(lines):
        cells, length = _record(lines, at, separator, len(header))
        where = f"{path}, line {at + 1}"
        if cells is None:
            refusals.append(
                Fault(
                    f"{where}: a quote is not closed where its cell ends; double the quotes inside a text.",
                    "open quote",
                    path,
                )
            )
        elif any(cells[len(header) :]):
            refusals.append(
                Fault(
                    f"{where}: more cells than the header has; put quotes around text that holds {separator!r}.",
                    "too many cells",
                    path,
                )
            )
        elif any(cells) and [cell.lower() for cell in cells] != [heading.lower() for heading in header]:
            yield Row(at + 1, dict(zip(names, cells + [""] * len(names))))
        at += length


def _record(lines: list[str], at: int, separator: str, width: int) -> tuple[list[str] | None, int]:
    """The cells of the row that starts at a line, and how many lines it takes.

    Files with tabs or bars often leave quotes unescaped, and a quote that opens there must not swallow later rows.
    """
    literal = [cell.strip() for cell in lines[at].split(separator)]
    if '"' not in lines[at]:
        return literal, 1
    may_be_literal = separator in "\t|"
    following = (lines[number].rstrip(" ") + "\n" for number in range(at, len(lines)))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = [cell.strip() for cell in next(reader)]
    except csv.Error:
        return literal if may_be_literal else None, 1
    for line in lines[at + 1 : at + reader.line_num]:
        taken = line.split(separator)
        both_whole = may_be_literal and min(len(taken), len(literal)) >= width
        swallowed = [cell.strip() for cell in taken if not any(cell.strip() == own for own in cells)]
        if both_whole or (len(taken) > 1 and any(map(_is_audio, swallowed))):
            return literal if may_be_literal else None, 1
    if may_be_literal and len(cells) < width == len(literal):
        return literal, 1
    return cells, reader.line_num


def _is_audio(cell: str) -> bool:
    return "." + cell.rpartition(".")[2].lower() in AUDIO_SUFFIXES and "." in cell


def _without_header(lines: list[str], path: Path, refusals: list[str]) -> Iterator[Row] | None:
    """LJSpeech's `name|text|text with numbers spelled out`, and its kin that have a speaker in either place."""
    rows = {number: _between_bars(line) for number, line in enumerate(lines, start=1)}
    rows = {number: cells for number, cells in rows.items() if any(cells)}
    widths = [len(cells) for cells in rows.values()]
    width = max(set(widths), key=lambda each: (widths.count(each), each), default=0)
    if width not in (2, 3):
        return None
    whole = [cells for cells in rows.values() if len(cells) == width]
    speaker_at = _speaker_column(whole) if width == 3 else None
    found = []
    for number, cells in rows.items():
        if len(cells) == 1 or any(cells[width:]) or (speaker_at and len(cells) < width):
            refusals.append(
                Fault(
                    f"{path}, line {number}: not {width} cells like the other lines; check its bars.",
                    "uneven cells",
                    path,
                )
            )
            continue
        speaker = cells.pop(speaker_at) if speaker_at else path.absolute().parent.name
        text = next((cell for cell in reversed(cells[1:]) if cell), "")
        found.append(Row(number, {"path": cells[0], "text": text, "speaker": speaker}))
    return iter(found)


def _between_bars(line: str) -> list[str]:
    """Quotes are text, unless the file's name has them too."""
    cells = line.split("|")
    if line.startswith('"'):
        cells = next(csv.reader([line], delimiter="|"))
    while len(cells) > 3 and not cells[-1].strip():
        cells.pop()
    return [cell.strip() for cell in cells]


def _speaker_column(rows: list[list[str]]) -> int | None:
    """The second or third column, if it holds single names while the other holds what is said."""
    for at, other in ((2, 1), (1, 2)):
        names, texts = [cells[at] for cells in rows], [cells[other] for cells in rows]
        if any(len(name.split()) != 1 for name in names):
            continue
        repeats = len(set(names)) < len(set(texts))
        if repeats or (any(" " in text for text in texts) and (at == 2 or _is_audio(rows[0][0]))):
            return at
    return None
