"""A CSV or TSV list of recordings, as a spreadsheet saves it."""

import csv
import io
import re
from pathlib import Path

from asrkit.corpus.audio import Audio
from asrkit.corpus.layouts.locating import distinct_ids, locate, seconds, to_id
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_text
from asrkit.corpus.utterance import Listing, Utterance

_HEADINGS = {
    "path": ("path", "file", "filename", "filepath", "audio", "audiofile", "audiopath", "wav", "wavfilename"),
    "text": ("text", "transcript", "transcription", "sentence", "words"),
    "speaker": ("speaker", "speakerid", "spk", "clientid"),
    "id": ("id", "utterance", "utteranceid", "uttid"),
    "start": ("start", "starts", "begin"),
    "end": ("end", "ends", "stop"),
    "channel": ("channel",),
}
_MEANINGS = {heading: meaning for meaning, headings in _HEADINGS.items() for heading in headings}


def read_spreadsheet(path: Path, settings: CorpusSettings) -> Listing:
    listing, lines = Listing(files=[path]), read_text(path, settings.encoding).split("\n")
    header = _find_header(lines)
    if header is None:
        listing.refusals.append(f"{path} has no header row; name its columns path, text and speaker.")
        return listing
    at, separator, meanings = header
    rows = []
    for number, cells in _rows(lines[at + 1 :], separator, path, listing):
        if any(cells[len(meanings) :]):
            listing.refusals.append(
                f"{path}, line {at + 1 + number}: more cells than the header has; "
                f"put quotes around text that holds {separator!r}."
            )
        elif any(cells) and list(map(_meaning, cells)) != meanings:
            rows.append((at + 1 + number, dict(reversed(list(zip(meanings, cells))))))

    sources = {row["path"]: locate(row["path"], path.parent) for _, row in rows if row.get("path")}
    files = sorted(set(sources.values()))
    names = dict(zip(files, distinct_ids(list(map(Path, files)))))
    for number, row in rows:
        if not row.get("path"):
            listing.skipped[f"line{number}"] = f"{path}, line {number}, names no audio file"
            continue
        name = names[sources[row["path"]]]
        try:
            start_s, end_s = (
                seconds(row.get(column) or default) for column, default in [("start", "0"), ("end", "-1")]
            )
            channel = settings.channels.get(name, int(seconds(row.get("channel") or str(settings.channel))))
        except ValueError:
            listing.refusals.append(f"{path}, line {number}: start and end must be seconds, and channel a number.")
            continue
        key = to_id(row.get("id", "")) or name + (f"-{channel}-{round(start_s * 1000):08d}" if "start" in row else "")
        audio = Audio(sources[row["path"]], start_s, None if end_s == -1 else end_s, channel)
        speaker = to_id(row.get("speaker", "")) or name
        listing.utterances.append(Utterance(key, speaker, tuple(row.get("text", "").split()), audio))
    return listing


def _meaning(heading: str) -> str:
    return _MEANINGS.get(re.sub(r"[\W_]", "", heading.lower()), "")


def _find_header(lines: list[str]) -> tuple[int, str, list[str]] | None:
    """The line, separator and column meanings of the first row that names a path and a text."""
    for at, line in enumerate(lines[:100]):
        for separator in "\t,;|":
            meanings = list(map(_meaning, line.split(separator)))
            if {"path", "text"} <= set(meanings):
                return at, separator, list(map(_meaning, next(csv.reader([line], delimiter=separator))))
    return None


def _rows(lines: list[str], separator: str, path: Path, listing: Listing) -> list[tuple[int, list[str]]]:
    """(line number, trimmed cells). Tab-separated files often leave their quotes unescaped."""
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE) if separator == "\t" else (csv.QUOTE_MINIMAL,):
        text = io.StringIO("\n".join(line.rstrip(" ") for line in lines))
        reader = csv.reader(text, delimiter=separator, quoting=quoting, skipinitialspace=True, strict=True)
        try:
            return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            fault = f"{path}, {reader.line_num} lines below the header: {error}; check the quotes."
    listing.refusals.append(fault)
    return []
