"""`asrkit transcribe`."""

from collections.abc import Sequence
from pathlib import Path

import click

from asrkit.cli.common import (
    PATH,
    channel_option,
    echo,
    format_option,
    jobs_option,
    json_option,
    language_option,
    print_json,
    system_option,
    trust_option,
)


@click.command()
@click.argument("exp", metavar="MODEL", type=PATH)
@click.argument("audio", nargs=-1, required=True, type=PATH)
@system_option
@trust_option
@click.option("--adapt-rate", is_flag=True, help="For a pretrained model, let the frame period follow fast speech.")
@language_option
@click.option("--ctm", is_flag=True, help="Print a line for each word, with its times and confidence.")
@click.option("--srt", is_flag=True, help="Print subtitles.")
@click.option(
    "--out", "folder", type=PATH, metavar="DIR", help="Also write a file for each recording: text by default."
)
@format_option
@click.option("--textgrid", "out", type=PATH, metavar="DIR", help="The same as --out DIR --format textgrid.")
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
    adapt_rate: bool = False,
    language: str | None = None,
    srt: bool = False,
    folder: Path | None = None,
    formats: Sequence[str] = (),
) -> None:
    """Recognise recordings with an experiment or a pretrained model such as openai/whisper-base; print `id words`."""
    from asrkit.align.formats import to_subtitles
    from asrkit.corpus.labels import to_ctm, to_text
    from asrkit.tools.batch import Batch, find_recordings
    from asrkit.tools.textgrids import processed
    from asrkit.tools.trained import TrainedSystem

    if out and folder not in (None, out):
        raise click.UsageError("--textgrid and --out name two folders; use --out with --format textgrid.")
    if formats and not (out or folder):
        raise click.UsageError("--format chooses the files that --out writes; add --out DIR.")
    out, formats = out or folder, [*formats, *["textgrid"] * bool(out)] or ["txt"]
    trained = TrainedSystem(exp, system, jobs=jobs, trust_code=trust_code, adapt_rate=adapt_rate, language=language)
    batch, records = Batch(find_recordings(audio, channel)), []
    if srt and len(batch.recordings) > 1:
        raise click.UsageError("--srt prints one recording's subtitles; for several, use --out DIR --format srt.")
    show = echo if out else click.echo  # with nothing to write, a closed pipe ends the work
    for recording, transcript, _ in processed(trained, batch, out, formats):
        if as_json:
            records.append(transcript.to_json())
        elif ctm:
            show(to_ctm(recording.key, transcript.words), nl=False)
        elif srt:
            show(to_subtitles(transcript), nl=False)
        else:
            show(to_text({recording.key: transcript.text.split()}), nl=False)
    if as_json:
        print_json(records)
    batch.finish()
