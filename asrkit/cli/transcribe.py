"""`asrkit transcribe`."""

from collections.abc import Sequence
from pathlib import Path

import click

from asrkit.cli.common import (
    PATH,
    channel_option,
    echo,
    jobs_option,
    json_option,
    print_json,
    system_option,
    trust_option,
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
    from asrkit.tools.batch import Batch, find_recordings
    from asrkit.tools.textgrids import processed
    from asrkit.tools.trained import TrainedSystem

    trained = TrainedSystem(exp, system, jobs=jobs, trust_code=trust_code)
    batch, records = Batch(find_recordings(audio, channel)), []
    show = echo if out else click.echo  # with nothing to write, a closed pipe ends the work
    for recording, transcript, _ in processed(trained, batch, out):
        if as_json:
            records.append(transcript.to_json())
        elif ctm:
            show(to_ctm(recording.key, transcript.words), nl=False)
        else:
            show(to_text({recording.key: transcript.text.split()}), nl=False)
    if as_json:
        print_json(records)
    batch.finish()
