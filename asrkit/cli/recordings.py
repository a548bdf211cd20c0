"""The commands that work on recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrkit.base.errors import AsrkitError

if TYPE_CHECKING:
    from asrkit.tools.trained import Transcript

from asrkit.cli.common import (
    PATH,
    channel_option,
    each,
    encoding_option,
    finish,
    json_option,
    print_json,
    system_option,
)

logger = logging.getLogger(__name__)


def _record(key: str, path: Path, transcript: "Transcript") -> dict[str, Any]:
    words = [
        {"word": label, "start_s": round(start, 3), "end_s": round(end, 3), "confidence": round(sure or 0.0, 3)}
        for start, end, label, sure in transcript.words
    ]
    return {"id": key, "path": str(path), "text": transcript.text, "words": words}


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", nargs=-1, required=True, type=PATH)
@system_option
@click.option("--ctm", is_flag=True, help="Print a line for each word, with its times and confidence.")
@click.option("--textgrid", "out", type=PATH, metavar="DIR", help="Also write a TextGrid for each recording.")
@channel_option
@json_option
def transcribe(
    exp: Path, audio: Sequence[Path], system: str | None, ctm: bool, out: Path | None, channel: int, as_json: bool
) -> None:
    """Recognise recordings with a trained system, and print `id words`."""
    from asrkit.corpus.labels import to_ctm
    from asrkit.tools.outputs import OutputFolder
    from asrkit.tools.trained import TrainedSystem

    trained, folder, records, failed = TrainedSystem(exp, system), out and OutputFolder(out), [], list[Path]()
    for key, path, transcript in each(audio, lambda path: trained.transcribe(path, channel=channel), failed):
        records.append(_record(key, path, transcript))
        if folder:
            folder.write_textgrid(key, transcript.tiers, transcript.duration_s)
        if not as_json:
            click.echo(to_ctm(key, transcript.words) if ctm else f"{key} {transcript.text}".strip() + "\n", nl=False)
    if as_json:
        print_json(records)
    finish(failed)


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", metavar="AUDIO_OR_DIR", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write the TextGrids.")
@click.option("--text", metavar="WORDS", help="What is said.  [default: a .txt, .lab or .TextGrid beside the audio]")
@system_option
@channel_option
@encoding_option
@json_option
def textgrid(
    exp: Path,
    audio: Path,
    out: Path,
    text: str | None,
    system: str | None,
    channel: int,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Align recordings with their transcripts: word, phone, rate and confidence tiers."""
    from asrkit.corpus.layouts.folder import words_beside
    from asrkit.tools.outputs import OutputFolder
    from asrkit.tools.trained import TrainedSystem

    if text is not None and audio.is_dir():
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained, folder, records, failed = TrainedSystem(exp, system), OutputFolder(out), [], list[Path]()

    def work(path: Path) -> "Transcript":
        words = text if text is not None else words_beside(path, encoding)
        if words is None:
            logger.warning("%s has no transcript beside it; its TextGrid shows what was recognised", path)
            return trained.transcribe(path, channel=channel)
        return trained.align(path, words, channel=channel)

    for key, path, transcript in each([audio], work, failed):
        written = folder.write_textgrid(key, transcript.tiers, transcript.duration_s)
        records.append({**_record(key, path, transcript), "textgrid": str(written)})
        if not as_json:
            click.echo(written)
    if as_json:
        print_json(records)
    finish(failed)


@click.command()
@click.argument("audio", nargs=-1, required=True, type=PATH)
@click.option("--csv", "table", type=PATH, metavar="FILE", help="Write the local rate every 10 ms.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the local rate, as .png, .pdf or .svg.")
@channel_option
@json_option
def tempo(audio: Sequence[Path], table: Path | None, plot: Path | None, channel: int, as_json: bool) -> None:
    """Measure syllables per second from the signal alone."""
    from asrkit.rate.syllables import tempo as measure
    from asrkit.tools.outputs import write_contours

    failed: list[Path] = []
    found = list(each(audio, lambda path: measure(path, channel=channel), failed))
    fields = ("speech_rate", "articulation_rate", "syllables", "duration_s", "speech_s")
    rows = [
        {"id": key, "path": str(path), **{f: round(getattr(own, f), 3) for f in fields}} for key, path, own in found
    ]
    if as_json:
        print_json(rows)
    for row in [] if as_json else rows:
        click.echo("{id} {speech_rate:.2f} syllables/s, {articulation_rate:.2f} without pauses".format(**row))
    write_contours({key: own for key, _, own in found}, table, plot)
    finish(failed)
