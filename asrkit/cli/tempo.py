"""`asrkit tempo`."""

from collections.abc import Sequence
from pathlib import Path

import click

from asrkit.base.errors import AsrkitError
from asrkit.cli.common import PATH, echo, json_option, print_json
from asrkit.cli.recordings import channel_option

table_option = click.option(
    "--table", type=PATH, metavar="FILE", help="Write the rates and pauses of each recording and speaker, as CSV."
)
pause_option = click.option(
    "--pause-ms",
    type=click.IntRange(10),
    default=250,
    metavar="MS",
    help="The shortest silence that counts as a pause in the table.  [default: 250]",
)
_SHORTEST_PAUSE_MS = 150  # that the signal tells from a stop's closure


@click.command()
@click.argument("audio", nargs=-1, required=True, type=PATH)
@table_option
@pause_option
@click.option("--csv", "contour", type=PATH, metavar="FILE", help="Write the local rate every 10 ms.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the local rate, as .png, .pdf or .svg.")
@channel_option
@json_option
def tempo(
    audio: Sequence[Path],
    table: Path | None,
    pause_ms: int,
    contour: Path | None,
    plot: Path | None,
    channel: int | None,
    as_json: bool,
) -> None:
    """Measure syllables per second from the signal alone."""
    from asrkit.rate.syllables import measure_audio
    from asrkit.tools.contours import Contours
    from asrkit.tools.rates.table import RateTable, signal_row
    from asrkit.tools.recordings import Batch, find_recordings

    if pause_ms < _SHORTEST_PAUSE_MS:
        raise AsrkitError(f"The signal shows no pause under {_SHORTEST_PAUSE_MS} ms; for those, use `asrkit textgrid`.")
    if table and contour and table.resolve() == contour.resolve():
        raise AsrkitError(f"--table and --csv both name {table}; give each a file of its own.")
    rates, contours, batch = RateTable(table), Contours(contour, plot), Batch(find_recordings(audio, channel))
    batch.update(lambda recording: recording.opened(batch.findings, longest_s=float("inf")))
    measured, records = {}, []
    for recording, found in batch.results(lambda group: [measure_audio(each.audio) for each in group]):
        if found.syllables < 0.5 or recording.audio.is_silent():
            recording.note_if_silent(batch.findings)
        measured[recording.key] = found
        fields = ("speech_rate", "articulation_rate", "syllables", "duration_s", "speech_s")
        record = {"id": recording.key, "path": str(recording.path), **{f: round(getattr(found, f), 3) for f in fields}}
        rates.rows.append(signal_row(recording, found, pause_ms / 1000))
        records.append({**record, "rates": rates.rows[-1:]})
        if not as_json:
            echo("{id} {speech_rate:.2f} syllables/s, {articulation_rate:.2f} without pauses".format(**record))
    if as_json:
        print_json(records)
    rates.write()
    contours.write(measured)
    batch.finish()
