"""`asrkit tempo`."""

from collections.abc import Sequence
from pathlib import Path

import click

from asrkit.cli.common import PATH, json_option, print_json
from asrkit.cli.recordings import channel_option


@click.command()
@click.argument("audio", nargs=-1, required=True, type=PATH)
@click.option("--csv", "table", type=PATH, metavar="FILE", help="Write the local rate every 10 ms.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the local rate, as .png, .pdf or .svg.")
@channel_option
@json_option
def tempo(audio: Sequence[Path], table: Path | None, plot: Path | None, channel: int | None, as_json: bool) -> None:
    """Measure syllables per second from the signal alone."""
    from asrkit.rate.syllables import measure_audio
    from asrkit.tools.contours import Contours
    from asrkit.tools.recordings import Batch, find_recordings

    contours, batch = Contours(table, plot), Batch(find_recordings(audio, channel))
    batch.update(lambda recording: recording.opened(batch.findings, longest_s=float("inf")))
    measured, records = {}, []
    for recording, found in batch.results(lambda group: [measure_audio(each.audio) for each in group]):
        if found.syllables < 0.5 or recording.audio.is_silent():
            recording.note_if_silent(batch.findings)
        measured[recording.key] = found
        fields = ("speech_rate", "articulation_rate", "syllables", "duration_s", "speech_s")
        record = {"id": recording.key, "path": str(recording.path), **{f: round(getattr(found, f), 3) for f in fields}}
        records.append(record)
        if not as_json:
            click.echo("{id} {speech_rate:.2f} syllables/s, {articulation_rate:.2f} without pauses".format(**record))
    if as_json:
        print_json(records)
    contours.write(measured)
    batch.finish()
