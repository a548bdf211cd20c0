"""`asrkit transcribe`, and what it shares with the other commands that work on recordings."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrkit.base.errors import AsrkitError
from asrkit.base.moved import forward
from asrkit.cli.common import PATH, echo, json_option, print_json, progress

if TYPE_CHECKING:
    from asrkit.tools.recordings import Batch, Recording
    from asrkit.tools.trained import TrainedSystem
    from asrkit.tools.transcript import Transcript

__getattr__ = forward(__name__)

system_option = click.option("--system", metavar="NAME", help="The system to use.  [default: the best on dev]")
trust_option = click.option(
    "--trust-code", is_flag=True, help="Run a method's Python code, even if it came with someone else's experiment."
)
channel_option = click.option(
    "--channel", type=click.IntRange(0), help="The channel to read.  [default: the one with sound]"
)
jobs_option = click.option(
    "--nj", "jobs", type=click.IntRange(1), metavar="N", help="Parallel jobs.  [default: all cores]"
)


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", nargs=-1, required=True, type=PATH)
@system_option
@trust_option
@click.option("--ctm", is_flag=True, help="Print a line for each word, with its times and confidence.")
@click.option("--textgrid", "out", type=PATH, metavar="DIR", help="Also write a TextGrid for each recording.")
@channel_option
@jobs_option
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
    trust_code: bool = False,
) -> None:
    """Recognise recordings with a trained system, and print `id words`."""
    from asrkit.corpus.labels import to_ctm, to_text
    from asrkit.tools.recordings import Batch, find_recordings
    from asrkit.tools.trained import TrainedSystem

    trained = TrainedSystem(exp, system, jobs=jobs, trust_code=trust_code)
    batch, records = Batch(find_recordings(audio, channel)), []
    show = echo if out else click.echo  # with nothing to write, a closed pipe ends the work
    for recording, transcript, _ in processed(trained, batch, out):
        if as_json:
            records.append(json_record(recording, transcript))
        elif ctm:
            show(to_ctm(recording.key, transcript.words), nl=False)
        else:
            show(to_text({recording.key: transcript.text.split()}), nl=False)
    if as_json:
        print_json(records)
    batch.finish()


def processed(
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


def json_record(recording: "Recording", transcript: "Transcript") -> dict[str, Any]:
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
