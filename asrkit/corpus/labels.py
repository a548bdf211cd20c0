"""Time-stamped labels and transcripts in other tools' formats: CTM, TextGrid, MLF and trn."""

import hashlib
import urllib.parse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asrkit.base.storage import atomic


class Interval(NamedTuple):
    start_s: float
    end_s: float
    label: str
    confidence: float | None = None


def file_name(key: str, suffix: str) -> str:
    """A name for an id's file that stays inside its folder and differs for different ids."""
    name = "".join(urllib.parse.quote(c, safe="") if c in '/\\:*?"<>|%' or c < " " else c for c in key)
    if name.startswith("."):
        name = f"%2E{name[1:]}"
    if len(name.encode()) > 180:
        name = f"{name[:40]}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    return name + suffix


def to_ctm(key: str, intervals: Iterable[Interval]) -> str:
    lines = []
    for start_s, end_s, label, confidence in intervals:
        sure = "" if confidence is None else f" {confidence:.2f}"
        lines.append(f"{key} 1 {start_s:.3f} {round(end_s, 3) - round(start_s, 3):.3f} {label}{sure}\n")
    return "".join(lines)


def to_mlf(labels: Mapping[str, Iterable[Interval]]) -> str:
    """An HTK master label file, whose times count 100 ns."""
    lines = ["#!MLF!#"]
    for key, intervals in labels.items():
        lines.append(f'"*/{file_name(key, ".lab")}"')
        for start_s, end_s, label, _ in intervals:
            escape = "\\" if label[0] in "'\"" else ""
            lines.append(f"{round(start_s * 1e7)} {round(end_s * 1e7)} {escape}{label}")
        lines.append(".")
    return "\n".join(lines) + "\n"


def to_text(transcripts: Mapping[str, Sequence[str]]) -> str:
    """Kaldi-style `id words` lines."""
    return "".join(" ".join([key, *words]) + "\n" for key, words in transcripts.items())


def to_trn(transcripts: Mapping[str, Sequence[str]]) -> str:
    """sclite's `words (id)` lines."""
    return "".join(" ".join([*words, f"({key})"]) + "\n" for key, words in transcripts.items())


def write_textgrid(path: Path, tiers: Mapping[str, Iterable[Interval]], duration_s: float) -> None:
    from praatio import textgrid

    end = round(duration_s, 6)
    grid = textgrid.Textgrid(0, end)
    for name, intervals in tiers.items():
        rounded = ((round(i.start_s, 6), min(round(i.end_s, 6), end), i.label) for i in intervals)
        grid.addTier(textgrid.IntervalTier(name, [entry for entry in rounded if entry[1] > entry[0]], 0, end))
    with atomic(path) as temporary:
        grid.save(str(temporary), "long_textgrid", includeBlankSpaces=True)
