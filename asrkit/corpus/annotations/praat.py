"""The interval tiers of a Praat TextGrid."""

import contextlib
import re
import tempfile
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.annotations.annotation import Tier
from asrkit.corpus.labels import Interval
from asrkit.corpus.text import read_text

_REMEDY = 'open it in Praat, select it in the Objects window, and choose Save > "Save as text file..."'
_TIME = re.compile(r"^(\s*(?:xmin|xmax|number) ?= ?)(-?[\d.]+(?:[eE][-+]?\d+)?)(?=\s*$)", re.MULTILINE)


def read_textgrid(path: Path, encoding: str | None = None) -> list[Tier]:
    from praatio import textgrid

    if _is_binary(path):
        raise AsrkitError(f"{path} is a binary TextGrid; {_REMEDY}.", cause="unreadable TextGrid", path=path)
    text = read_text(path, encoding)
    if "chronological" in text.lstrip().partition("\n")[0]:
        raise AsrkitError(f"{path} is a chronological TextGrid; {_REMEDY}.", cause="unreadable TextGrid", path=path)
    with tempfile.TemporaryDirectory() as folder:  # praatio reads files only, and few encodings
        copy = Path(folder, "copy.TextGrid")
        copy.write_text(_TIME.sub(_plain_time, text) + "\n", encoding="utf-8")
        try:
            grid = textgrid.openTextgrid(
                str(copy), includeEmptyIntervals=True, reportingMode="silence", duplicateNamesMode="rename"
            )
        except Exception as error:  # its parser fails in many ways
            raise AsrkitError(
                f"{path} is not a readable TextGrid; {_REMEDY}.", cause="unreadable TextGrid", path=path
            ) from error
    if _declared_intervals(text) != sum(len(t.entries) for t in grid.tiers if isinstance(t, textgrid.IntervalTier)):
        raise AsrkitError(
            f"{path} is cut short, or its intervals are not as many as it says; get a whole copy.",
            cause="truncated TextGrid",
            path=path,
        )
    tiers = []
    for tier in grid.tiers:
        if isinstance(tier, textgrid.IntervalTier):
            intervals = [Interval(start, end, label.strip()) for start, end, label in tier.entries if label.strip()]
            tiers.append(Tier(tier.name, intervals))
    return tiers


def _plain_time(match: re.Match[str]) -> str:
    """praatio reads neither exponents nor signs. Nothing can be said before the recording starts."""
    seconds = float(match[2])
    return f"{match[1]}{max(seconds, 0.0):.9f}"


def _declared_intervals(text: str) -> int:
    long_form = re.findall(r"^\s*intervals: size ?= ?(\d+)", text, re.MULTILINE)
    short_form = re.findall(r'^\s*"IntervalTier"\s+"(?:[^"]|"")*"\s+\S+\s+\S+\s+(\d+)', text, re.MULTILINE)
    return sum(map(int, long_form or short_form))


def _is_binary(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:  # `read_text` explains a file that will not open
        return file.read(12) == b"ooBinaryFile"
    return False
