"""A list with a row for each utterance: a spreadsheet's, Common Voice's, LJSpeech's, NeMo's and the like."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.layouts.locating import Locator, channel_number, distinct_ids, seconds, to_id
from asrkit.corpus.layouts.rows import Column, Row, columns_of, is_json, json_rows, lists_recordings, table_rows
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_text
from asrkit.corpus.utterance import Listing, Utterance

_IGNORED = "Some columns are ignored; rename any that holds the path, text, speaker, id, start, end or channel"


def is_list(path: Path, encoding: str | None) -> bool:
    """Whether a file lists recordings with their words, rather than anything else."""
    for attempt in (encoding, "latin-1"):  # headings are legible in any code page
        with contextlib.suppress(AsrkitError):
            rows = _rows(read_text(path, attempt), path, [])
            if rows is None:
                return False
            first = next(rows, None)
            return lists_recordings(list(first.cells)) if first else not is_json(path)
    return False


def _rows(text: str, path: Path, refusals: list[str]) -> Iterator[Row] | None:
    return json_rows(text, path, refusals) if is_json(path) else table_rows(text, path, refusals)


def read_spreadsheet(path: Path, settings: CorpusSettings) -> Listing:
    listing = Listing(files=[path])
    found = _rows(read_text(path, settings.encoding), path, listing.refusals)
    if found is None:
        listing.refusals.append(
            Fault(f"{path} has no header row; name its columns path, text and speaker.", "no header", path)
        )
        return listing
    rows = list(found)
    headings = list(dict.fromkeys(heading for row in rows for heading in row.cells))
    if not lists_recordings(headings):
        if rows:
            listing.refusals.append(
                Fault(
                    f"{path} has the keys {', '.join(headings)}; it needs audio_filepath and text.",
                    "missing column",
                    path,
                )
            )
        return listing

    table = _Table(path, rows, columns_of(headings), settings)
    used = {column.heading for column in table.columns.values()}
    ignored = [name for name in headings if name not in used and any(row.cells.get(name) for row in rows)]
    if ignored:
        listing.warnings.add(_IGNORED, f"{path.name}: {', '.join(ignored)}")
    for row in rows:
        if not table.cell(row, "path"):
            listing.skipped[f"line{row.line}"] = Fault(
                f"{path}, line {row.line}, names no audio file", "no audio", path
            )
        elif table.columns["text"].heading not in row.cells:
            listing.skipped[f"line{row.line}"] = Fault(
                f"{path}, line {row.line}, has no key for the text", "no transcript", path
            )
        else:
            try:
                listing.utterances.append(table.utterance(row))
            except AudioError as error:
                listing.skipped[f"line{row.line}"] = error.fault
            except ValueError:
                listing.refusals.append(
                    Fault(
                        f"{path}, line {row.line}: start and end must be seconds, and channel a number.",
                        "malformed times",
                        path,
                    )
                )
    if "start" in table.columns and "id" not in table.columns:
        listing.utterances = _apart_by_speaker(listing.utterances)
    return listing


def _apart_by_speaker(utterances: list[Utterance]) -> list[Utterance]:
    """Two people may start at the same moment."""
    uses = Counter(utterance.id for utterance in utterances)
    return [replace(u, id=f"{u.id}-{u.speaker}") if uses[u.id] > 1 else u for u in utterances]


class _Table:
    def __init__(self, path: Path, rows: list[Row], columns: dict[str, Column], settings: CorpusSettings) -> None:
        self.columns, self._settings = columns, settings
        self._locator = Locator(path.parent, settings.audio_root)
        self._rates: dict[str, int] = {}
        files = sorted({self._source(row) for row in rows if self.cell(row, "path")})
        self._names = dict(zip(files, distinct_ids(list(map(Path, files)))))
        self._unit = self._unit_of(rows) if "end" in columns else "s"
        if "start" not in columns and "end" not in columns:
            columns.pop("duration", None)  # the file's own, and rounded

    def cell(self, row: Row, meaning: str) -> str:
        return row.cells.get(self.columns[meaning].heading, "") if meaning in self.columns else ""

    def utterance(self, row: Row) -> Utterance:
        source = self._source(row)
        name = self._names[source]
        start_s, end_s = self._time_s(row, "start") or 0.0, self._time_s(row, "end")
        if end_s is None and (duration_s := self._time_s(row, "duration")):
            end_s = start_s + duration_s
        listed = self.cell(row, "channel")
        channel = self._settings.channels.get(name, channel_number(listed) if listed else self._settings.channel)
        key = name + (f"-{channel}-{round(start_s * 1000):08d}" if "start" in self.columns else "")
        return Utterance(
            to_id(self.cell(row, "id")) or key,
            to_id(self.cell(row, "speaker")) or name,
            tuple(self.cell(row, "text").split()),
            Audio(source, start_s, end_s, channel),
            channel_named=bool(listed) or name in self._settings.channels,
        )

    def _source(self, row: Row) -> str:
        return self._locator.find(self.cell(row, "path"))

    def _time_s(self, row: Row, meaning: str) -> float | None:
        cell = self.cell(row, meaning)
        if not cell:
            return None
        if ":" in cell:
            return sum(seconds(part) * 60**at for at, part in enumerate(reversed(cell.split(":"))))
        value = seconds(cell)
        if value == -1:
            return None
        unit = self.columns[meaning].unit or ("s" if meaning == "duration" else self._unit)
        if unit != "samples":
            return value / 1000 if unit == "ms" else value
        source = self._source(row)
        if source not in self._rates:
            self._rates[source] = Audio(source).probe()[1]
        return value / self._rates[source]

    def _unit_of(self, rows: list[Row]) -> str:
        """Of start and end. SpeechBrain counts them in samples, which shows beside the duration in seconds."""
        for row in rows:
            start, end = self.cell(row, "start") or "0", self.cell(row, "end")
            with contextlib.suppress(ValueError, ZeroDivisionError, AudioError):
                if "duration" in self.columns:
                    per_second = (seconds(end) - seconds(start)) / seconds(self.cell(row, "duration"))
                    return "samples" if per_second > 3000 else "ms" if 900 < per_second < 1100 else "s"
                if (self.columns["path"].heading, self.columns["end"].heading) == ("wav", "stop"):
                    return "samples" if int(end) > 3000 and int(end) > Audio(self._source(row)).probe()[0] + 1 else "s"
        return "s"
