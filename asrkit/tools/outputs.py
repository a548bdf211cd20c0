"""What the tools write into places that the user names."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import atomic, load_json, save_json
from asrkit.base.tables import write_csv
from asrkit.corpus.labels import Interval, file_name, write_textgrid
from asrkit.rate.signal import TICKS_PER_S
from asrkit.rate.syllables import Tempo


class OutputFolder:
    """A file there is replaced only if asrkit wrote it and nobody has edited it since."""

    def __init__(self, path: Path) -> None:
        self.path, self._record = path, path / ".asrkit-written.json"
        self._digests = load_json(self._record, "outputs")["files"] if self._record.exists() else {}

    def write_textgrid(self, key: str, tiers: Mapping[str, Sequence[Interval]], duration_s: float) -> Path:
        path = self.path / file_name(key, ".TextGrid")
        if path.exists() and self._digests.get(path.name) != _digest(path):
            raise AsrkitError(f"{path} exists, and is not as asrkit wrote it; move it, or name another folder.")
        write_textgrid(path, tiers, duration_s)
        self._digests[path.name] = _digest(path)
        save_json(self._record, "outputs", {"files": self._digests})
        return path


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


def write_contours(measured: Mapping[str, Tempo], table: Path | None, plot: Path | None) -> None:
    """Each recording's local rate, as CSV and as a figure."""
    if not (table or plot):
        return
    contours = {
        key: (np.arange(len(own.speech)) / TICKS_PER_S, own.contour(), own.speech) for key, own in measured.items()
    }
    if table:
        rows = ([key, f"{t:.2f}", f"{r:.3f}", int(s)] for key, columns in contours.items() for t, r, s in zip(*columns))
        write_csv(table, [["id", "time_s", "syllables_per_s", "speech"], *rows])
    if plot:
        from asrkit.report.figures import draw

        if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise AsrkitError(f"--plot {plot}: name a .png, .pdf or .svg file.")
        series = {key: (times, np.where(speech, rates, np.nan)) for key, (times, rates, speech) in contours.items()}
        with atomic(plot) as temporary:
            draw({"kind": "lines", "series": series, "x": "seconds", "y": "syllables a second"}).savefig(
                temporary, dpi=150
            )
