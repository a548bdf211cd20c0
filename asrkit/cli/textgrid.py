"""`asrkit textgrid`."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import click

from asrkit.base.errors import AsrkitError
from asrkit.cli.common import PATH, encoding_option, json_option, print_json
from asrkit.cli.recordings import channel_option, jobs_option, json_record, processed, system_option


@click.command()
@click.argument("exp", type=PATH)
@click.argument("audio", metavar="AUDIO_OR_DIR...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write the TextGrids.")
@click.option("--text", metavar="WORDS", help="What is said.  [default: the transcript file beside the audio]")
@click.option("--tiers", multiple=True, metavar="NAME", help="A tier that holds speech, or a pattern; may be repeated.")
@click.option("--lexicon", type=PATH, metavar="FILE", help="Your own pronunciations, which replace those of the model.")
@system_option
@channel_option
@encoding_option
@jobs_option
@json_option
def textgrid(
    exp: Path,
    audio: Sequence[Path],
    out: Path,
    text: str | None,
    tiers: Sequence[str],
    lexicon: Path | None,
    system: str | None,
    channel: int | None,
    encoding: str | None,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Align recordings with their transcripts: word, phone, rate and confidence tiers."""
    from asrkit.corpus.annotations.reading import from_text
    from asrkit.tools.guesses import write_guesses
    from asrkit.tools.recordings import Batch, find_recordings
    from asrkit.tools.trained import TrainedSystem

    if text is not None and (len(audio) > 1 or audio[0].is_dir()):
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained = TrainedSystem(exp, system, jobs=jobs, lexicon=lexicon, encoding=encoding)
    batch, records, guesses = Batch(find_recordings(audio, channel)), [], []
    if text is None:
        batch.read_transcripts(encoding, tiers)
    else:
        batch.update(lambda recording: dataclasses.replace(recording, annotation=from_text(text)))
    for recording, transcript, written in processed(trained, batch, out):
        guesses += transcript.guesses
        if not recording.annotation:
            cause = "A recording has no transcript beside it, so its TextGrid shows what was recognised."
            batch.findings.add(cause, str(recording.path))
        if as_json:
            records.append({**json_record(recording, transcript), "textgrid": str(written)})
        else:
            click.echo(written)
    write_guesses(out, guesses, batch.findings)
    if as_json:
        print_json(records)
    batch.finish()
