"""`asrkit textgrid`."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from asrkit.base.errors import AsrkitError
from asrkit.cli.common import PATH, echo, encoding_option, json_option, print_json
from asrkit.cli.recordings import channel_option, jobs_option, json_record, processed, system_option, trust_option
from asrkit.cli.tempo import pause_option, table_option

if TYPE_CHECKING:
    from asrkit.tools.rates.plots import RatePlots
    from asrkit.tools.rates.table import RateTable
    from asrkit.tools.recordings import Batch
    from asrkit.tools.trained import TrainedSystem

_BESIDE = "beside each TextGrid"  # what --plot means without a file


@click.command()
@click.argument("paths", metavar="EXP AUDIO_OR_DIR...", nargs=-1, required=True, type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where to write the TextGrids.")
@table_option
@pause_option
@click.option(
    "--plot",
    is_flag=False,
    flag_value=_BESIDE,
    metavar="[FILE]",
    help="Draw the rate over time with the words: a .png beside each TextGrid, or FILE (.pdf, .png or .svg).",
)
@click.option("--text", metavar="WORDS", help="What is said.  [default: the transcript file beside the audio]")
@click.option("--tiers", multiple=True, metavar="NAME", help="A tier that holds speech, or a pattern; may be repeated.")
@click.option("--lexicon", type=PATH, metavar="FILE", help="Your own pronunciations, which replace those of the model.")
@click.option(
    "--train",
    is_flag=True,
    help="First learn a model from the recordings, with --lexicon or letters. Without EXP, it is kept in DIR/model.",
)
@system_option
@trust_option
@channel_option
@encoding_option
@jobs_option
@json_option
def textgrid(
    paths: Sequence[Path],
    out: Path,
    table: Path | None,
    pause_ms: int,
    plot: str | None,
    text: str | None,
    tiers: Sequence[str],
    lexicon: Path | None,
    train: bool,
    system: str | None,
    channel: int | None,
    encoding: str | None,
    jobs: int | None,
    as_json: bool,
    trust_code: bool = False,
) -> None:
    """Align recordings with their transcripts: word, phone, rate and confidence tiers, and a table of rates."""
    from asrkit.corpus.annotations.reading import from_text
    from asrkit.tools.model_folder import names_a_model
    from asrkit.tools.outputs import OutputFolder
    from asrkit.tools.rates.plots import RatePlots
    from asrkit.tools.rates.table import RateTable
    from asrkit.tools.recordings import Batch, find_recordings
    from asrkit.tools.trained import TrainedSystem

    exp, *audio = [out / "model", *paths] if train and not names_a_model(paths) else paths
    if not audio:
        raise click.UsageError("Name a model, such as english, and then the recordings; or learn one with --train.")
    if text is not None and (len(audio) > 1 or audio[0].is_dir()):
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained = None
    if not train:
        trained = TrainedSystem(exp, system, jobs=jobs, lexicon=lexicon, encoding=encoding, trust_code=trust_code)
    OutputFolder(out)  # like the others, it is checked before any work is done
    batch, rates = Batch(find_recordings(audio, channel)), RateTable(table)
    plots, pause_s = None, pause_ms / 1000
    if plot:
        plots = RatePlots(out, None if plot == _BESIDE else Path(plot), len(batch.recordings), pause_s)
    if text is None:
        batch.read_transcripts(encoding, tiers)
    else:
        batch.update(lambda recording: dataclasses.replace(recording, annotation=from_text(text)))
    if trained is None:
        _train(exp, batch, lexicon, encoding, jobs)
        trained = TrainedSystem(exp, system, jobs=jobs)
    with plots.drawing() if plots else contextlib.nullcontext():
        _align(trained, batch, out, rates, plots, pause_s, as_json)
    batch.finish()


def _train(exp: Path, batch: "Batch", lexicon: Path | None, encoding: str | None, jobs: int | None) -> None:
    from asrkit.pipeline.own_aligner import require_own, train_aligner
    from asrkit.tools.training_set import training_set

    require_own(exp)
    train_aligner(exp, training_set(batch, lexicon, encoding), lexicon=lexicon, encoding=encoding, jobs=jobs)
    echo(f"The model is kept in {exp}; name that in place of --train to align more recordings.", err=True)


def _align(
    trained: "TrainedSystem",
    batch: "Batch",
    out: Path,
    rates: "RateTable",
    plots: "RatePlots | None",
    pause_s: float,
    as_json: bool,
) -> None:
    from asrkit.tools.guesses import write_guesses
    from asrkit.tools.rates.table import aligned_rows

    records, guesses = [], []
    for recording, transcript, written in processed(trained, batch, out):
        guesses += transcript.guesses
        if not recording.annotation:
            cause = "A recording has no transcript beside it, so its TextGrid shows what was recognised."
            batch.findings.add(cause, str(recording.path))
        rows = []
        try:
            if rates.is_wanted or as_json:
                rows = aligned_rows(recording, transcript, trained.nuclei, pause_s, batch.findings)
            if plots:
                plots.draw(recording, transcript, trained.nuclei, batch.findings)
        except AsrkitError as error:
            batch.fail(recording, error)
        rates.rows += rows
        if as_json:
            records.append({**json_record(recording, transcript), "textgrid": str(written), "rates": rows})
        else:
            echo(written)
    write_guesses(out, guesses, batch.findings)
    rates.write()
    if as_json:
        print_json(records)
