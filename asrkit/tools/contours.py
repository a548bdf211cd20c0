"""The local speaking rate of recordings, as a table and as a figure."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from asrkit.base.errors import AsrkitError
from asrkit.base.tables import write_csv
from asrkit.corpus.outputs.guard import OutputFile
from asrkit.rate.signal import TICKS_PER_S
from asrkit.rate.syllables import SyllableTrack


class Contours:
    def __init__(self, table: Path | None, plot: Path | None) -> None:
        if table and plot and table.resolve() == plot.resolve():
            raise AsrkitError(f"--csv and --plot both name {table}; give each a file of its own.")
        self._table = OutputFile(table, "--csv") if table else None
        self._plot = OutputFile(plot, "--plot", (".png", ".pdf", ".svg")) if plot else None

    def write(self, measured: Mapping[str, SyllableTrack]) -> None:
        if self._table and measured:
            with self._table.writing() as path:
                _write_table(path, measured)
        if self._plot and measured:
            with self._plot.writing() as path:
                _write_plot(path, measured)


def _write_table(path: Path, measured: Mapping[str, SyllableTrack]) -> None:
    rows: list[list[object]] = [["id", "time_s", "syllables_per_s", "speech"]]
    for key, track in measured.items():
        for tick, (rate, is_speech) in enumerate(zip(track.contour(), track.speech)):
            rows.append([key, f"{tick / TICKS_PER_S:.2f}", f"{rate:.3f}", int(is_speech)])
    write_csv(path, rows)


def _write_plot(path: Path, measured: Mapping[str, SyllableTrack]) -> None:
    from asrkit.report.figures import draw

    series = {
        key: (np.arange(len(track.speech)) / TICKS_PER_S, np.where(track.speech, track.contour(), np.nan))
        for key, track in measured.items()
    }
    figure = draw({"kind": "lines", "series": series, "x": "seconds", "y": "syllables a second"})
    figure.savefig(path, dpi=150)
