"""The commands that work on recordings."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrkit.base.errors import AsrkitError
from asrkit.cli.common import PATH, encoding_option, json_option, print_json, progress

if TYPE_CHECKING:
    from asrkit.tools.recordings import Batch, Recording
    from asrkit.tools.trained import TrainedSystem
    from asrkit.tools.transcript import Transcript

_system = click.option("--system", metavar="NAME", help="The system to use.  [default: the best on dev]")
_channel = click.option("--channel", type=click.IntRange(0), help="The channel to read.  [default: the one with sound]")
_jobs = click.option("--nj", "jobs", type=click.IntRange(1), metavar="N", help="Parallel jobs.  [default: all cores]")


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", nargs=-1, required=True, type=PATH)
@_system
@click.option("--ctm", is_flag=True, help="Print a line for each word, with its times and confidence.")
@click.option("--textgrid", "out", type=PATH, metavar="DIR", help="Also write a TextGrid for each recording.")
@_channel
@_jobs
@json_option
def transcribe(
    exp: Path,
    audio: Sequence[Path],
    system: str | None,
    ctm: bool,
    out: Path | None,
    channel: int | None,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Recognise recordings with a trained system, and print `id words`."""
    from asrkit.corpus.labels import to_ctm, to_text
    from asrkit.tools.recordings import Batch, find_recordings
    from asrkit.tools.trained import TrainedSystem

    trained, batch, records = TrainedSystem(exp, system, jobs=jobs), Batch(find_recordings(audio, channel)), []
    for recording, transcript, _ in _processed(trained, batch, out):
        if as_json:
            records.append(_record(recording, transcript))
        elif ctm:
            click.echo(to_ctm(recording.key, transcript.words), nl=False)
        else:
            click.echo(to_text({recording.key: transcript.text.split()}), nl=False)
    if as_json:
        print_json(records)
    batch.finish()


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", metavar="AUDIO_OR_DIR...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write the TextGrids.")
@click.option("--text", metavar="WORDS", help="What is said.  [default: the transcript file beside the audio]")
@click.option("--tiers", multiple=True, metavar="NAME", help="A tier that holds speech, or a pattern; may be repeated.")
@_system
@_channel
@encoding_option
@_jobs
@json_option
def textgrid(
    exp: Path,
    audio: Sequence[Path],
    out: Path,
    text: str | None,
    tiers: Sequence[str],
    system: str | None,
    channel: int | None,
    encoding: str | None,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Align recordings with their transcripts: word, phone, rate and confidence tiers."""
    from asrkit.corpus.annotations.reading import from_text
    from asrkit.tools.recordings import Batch, find_recordings
    from asrkit.tools.trained import TrainedSystem

    if text is not None and (len(audio) > 1 or audio[0].is_dir()):
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained, batch, records = TrainedSystem(exp, system, jobs=jobs), Batch(find_recordings(audio, channel)), []
    if text is None:
        batch.read_transcripts(encoding, tiers)
    else:
        batch.update(lambda recording: dataclasses.replace(recording, annotation=from_text(text)))
    for recording, transcript, written in _processed(trained, batch, out):
        if not recording.annotation:
            cause = "A recording has no transcript beside it, so its TextGrid shows what was recognised."
            batch.findings.add(cause, str(recording.path))
        if as_json:
            records.append({**_record(recording, transcript), "textgrid": str(written)})
        else:
            click.echo(written)
    if as_json:
        print_json(records)
    batch.finish()


def _processed(
    trained: "TrainedSystem", batch: "Batch", out: Path | None
) -> Iterator[tuple["Recording", "Transcript", Path | None]]:
    """Each recording that succeeds, with its transcript, and its TextGrid if a folder is named."""
    from asrkit.tools.outputs import OutputFolder

    folder = OutputFolder(out) if out else None
    with folder.batched() if folder else contextlib.nullcontext(), progress(len(batch.recordings)) as show:
        for done, (recording, transcript) in enumerate(trained.process(batch), start=1):
            show(done)
            grid = transcript.tiers, transcript.duration_s
            try:
                written = folder.write_textgrid(recording.key, *grid, recording.identity()) if folder else None
            except AsrkitError as error:
                batch.fail(recording, error)
            else:
                yield recording, transcript, written


def _record(recording: "Recording", transcript: "Transcript") -> dict[str, Any]:
    words: list[dict[str, Any]] = []
    untranscribed = []
    for speaker, own in (transcript.speakers or {"": transcript}).items():
        who = {"speaker": speaker} if speaker else {}
        for start_s, end_s, label, confidence in own.words:
            times = {"start_s": round(start_s, 3), "end_s": round(end_s, 3)}
            words.append({"word": label, **times, "confidence": round(confidence or 0.0, 3), **who})
        for start_s, end_s, _, _ in own.untranscribed:
            untranscribed.append({"start_s": round(start_s, 3), "end_s": round(end_s, 3), **who})
    words.sort(key=lambda word: word["start_s"])
    record = {"id": recording.key, "path": str(recording.path), "text": transcript.text}
    return {**record, "words": words, "untranscribed": untranscribed}


@click.command()
@click.argument("audio", nargs=-1, required=True, type=PATH)
@click.option("--csv", "table", type=PATH, metavar="FILE", help="Write the local rate every 10 ms.")
@click.option("--plot", type=PATH, metavar="FILE", help="Draw the local rate, as .png, .pdf or .svg.")
@_channel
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
