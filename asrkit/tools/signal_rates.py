"""`tempo` for a batch of recordings: their speaking rates, from the signal alone."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.measure.table import RateTable, signal_row
from asrkit.rate.syllables import measure_audio
from asrkit.tools.batch import Batch, Failure, find_recordings
from asrkit.tools.contours import Contours

_SHORTEST_PAUSE_MS = 150  # that the signal tells from a stop's closure
_FIELDS = ("speech_rate", "articulation_rate", "syllables", "duration_s", "speech_s")


def measure_recordings(
    audio: Sequence[Path],
    on_measured: Callable[[dict[str, Any]], None],
    *,
    table: Path | None,
    pause_ms: int,
    contour: Path | None,
    plot: Path | None,
    channel: int | None,
) -> list[Failure]:
    """Give each recording's record to `on_measured`, and write the files. Returns the recordings that failed."""
    if pause_ms < _SHORTEST_PAUSE_MS:
        raise AsrkitError(f"The signal shows no pause under {_SHORTEST_PAUSE_MS} ms; for those, use `asrkit textgrid`.")
    if table and contour and table.resolve() == contour.resolve():
        raise AsrkitError(f"--table and --csv both name {table}; give each a file of its own.")
    rates, contours, batch = RateTable(table), Contours(contour, plot), Batch(find_recordings(audio, channel))
    batch.update(lambda recording: recording.opened(batch.findings, longest_s=float("inf")))
    tracks = {}
    for recording, track in batch.results(lambda group: [measure_audio(each.audio) for each in group]):
        if not track.has_syllables or recording.audio.is_silent():
            recording.note_if_silent(batch.findings)
        tracks[recording.key] = track
        rates.rows.append(signal_row(recording, track, pause_ms / 1000))
        measures = {name: round(getattr(track, name), 3) for name in _FIELDS}
        on_measured({"id": recording.key, "path": str(recording.path), **measures, "rates": rates.rows[-1:]})
    rates.write()
    contours.write(tracks)
    batch.log()
    return batch.errors
