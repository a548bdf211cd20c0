"""The commands that need no recipe."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from asrkit.base.errors import AsrkitError

if TYPE_CHECKING:
    from asrkit.pipeline.trained import Transcript

T = TypeVar("T")
logger = logging.getLogger(__name__)
_PATH = click.Path(path_type=Path)
_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
_encoding = click.option("--encoding", metavar="NAME", help="For text files that are not Unicode, such as cp1252.")
_system = click.option("--system", metavar="NAME", help="The system to use.  [default: the best on dev]")
_channel = click.option("--channel", type=click.IntRange(0), default=0, show_default=True, help="The channel to read.")


def _print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=1, ensure_ascii=False))


def _each(paths: Sequence[Path], work: Callable[[Path], T], failed: list[Path]) -> Iterator[tuple[str, Path, T]]:
    """(id, path, result) for each recording. One that fails is reported and added to `failed`; the rest go on."""
    from asrkit.corpus.audio import AudioError
    from asrkit.corpus.folder import recordings_in
    from asrkit.corpus.locating import distinct_ids

    files = recordings_in(paths)
    for key, path in zip(distinct_ids([file.absolute() for file in files]), files):
        try:
            yield key, path, work(path)
        except AudioError as error:
            logger.error("%s", error)
            failed.append(path)


def _finish(failed: Sequence[Path]) -> None:
    if failed:
        raise AsrkitError(f"Left out, for the reasons above: {', '.join(map(str, failed))}")


def _record(key: str, path: Path, transcript: "Transcript") -> dict[str, Any]:
    words = [
        {"word": label, "start_s": round(start, 3), "end_s": round(end, 3), "confidence": round(sure or 0.0, 3)}
        for start, end, label, sure in transcript.words
    ]
    return {"id": key, "path": str(path), "text": transcript.text, "words": words}


@click.command()
@click.argument("exp", type=_PATH)
@click.argument("audio", nargs=-1, required=True, type=_PATH)
@_system
@click.option("--ctm", is_flag=True, help="Print a line for each word, with its times and confidence.")
@click.option("--textgrid", "out", type=_PATH, metavar="DIR", help="Also write a TextGrid for each recording.")
@_channel
@_json
def transcribe(
    exp: Path, audio: Sequence[Path], system: str | None, ctm: bool, out: Path | None, channel: int, as_json: bool
) -> None:
    """Recognise recordings with a trained system, and print `id words`."""
    from asrkit.corpus.labels import to_ctm
    from asrkit.pipeline.outputs import OutputFolder
    from asrkit.pipeline.trained import TrainedSystem

    trained, folder, records, failed = TrainedSystem(exp, system), out and OutputFolder(out), [], list[Path]()
    for key, path, transcript in _each(audio, lambda path: trained.transcribe(path, channel=channel), failed):
        records.append(_record(key, path, transcript))
        if folder:
            folder.write_textgrid(key, transcript.tiers, transcript.duration_s)
        if not as_json:
            click.echo(to_ctm(key, transcript.words) if ctm else f"{key} {transcript.text}".strip() + "\n", nl=False)
    if as_json:
        _print_json(records)
    _finish(failed)


@click.command()
@click.argument("exp", type=_PATH)
@click.argument("audio", metavar="AUDIO_OR_DIR", type=_PATH)
@click.option("--out", type=_PATH, required=True, metavar="DIR", help="Where to write the TextGrids.")
@click.option("--text", metavar="WORDS", help="What is said.  [default: a .txt, .lab or .TextGrid beside the audio]")
@_system
@_channel
@_encoding
@_json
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
    from asrkit.corpus.folder import words_beside
    from asrkit.pipeline.outputs import OutputFolder
    from asrkit.pipeline.trained import TrainedSystem

    if text is not None and audio.is_dir():
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained, folder, records, failed = TrainedSystem(exp, system), OutputFolder(out), [], list[Path]()

    def work(path: Path) -> "Transcript":
        words = text if text is not None else words_beside(path, encoding)
        if words is None:
            logger.warning("%s has no transcript beside it; its TextGrid shows what was recognised", path)
            return trained.transcribe(path, channel=channel)
        return trained.align(path, words, channel=channel)

    for key, path, transcript in _each([audio], work, failed):
        written = folder.write_textgrid(key, transcript.tiers, transcript.duration_s)
        records.append({**_record(key, path, transcript), "textgrid": str(written)})
        if not as_json:
            click.echo(written)
    if as_json:
        _print_json(records)
    _finish(failed)


@click.command()
@click.argument("audio", nargs=-1, required=True, type=_PATH)
@click.option("--csv", "table", type=_PATH, metavar="FILE", help="Write the local rate every 10 ms.")
@click.option("--plot", type=_PATH, metavar="FILE", help="Draw the local rate, as .png, .pdf or .svg.")
@_channel
@_json
def tempo(audio: Sequence[Path], table: Path | None, plot: Path | None, channel: int, as_json: bool) -> None:
    """Measure syllables per second from the signal alone."""
    from asrkit.pipeline.outputs import write_contours
    from asrkit.rate.syllables import tempo as measure

    failed: list[Path] = []
    found = list(_each(audio, lambda path: measure(path, channel=channel), failed))
    fields = ("speech_rate", "articulation_rate", "syllables", "duration_s", "speech_s")
    rows = [
        {"id": key, "path": str(path), **{f: round(getattr(own, f), 3) for f in fields}} for key, path, own in found
    ]
    if as_json:
        _print_json(rows)
    for row in [] if as_json else rows:
        click.echo("{id} {speech_rate:.2f} syllables/s, {articulation_rate:.2f} without pauses".format(**row))
    write_contours({key: own for key, _, own in found}, table, plot)
    _finish(failed)


@click.command()
@click.argument("ref", type=_PATH)
@click.argument("hyp", type=_PATH)
@click.option("--characters", is_flag=True, help="Count characters in place of words.")
@click.option("--sclite", is_flag=True, help="Align with sclite's weights in place of the plain edit distance.")
@_encoding
@_json
def score(ref: Path, hyp: Path, characters: bool, sclite: bool, encoding: str | None, as_json: bool) -> None:
    """Count the errors between two files of `id words` lines."""
    from asrkit.scoring.errors import score as count

    errors = count(ref, hyp, characters=characters, sclite=sclite, encoding=encoding)
    if as_json:
        _print_json({"wer": round(errors.rate, 2), "errors": errors.errors, **errors._asdict()})
    else:
        click.echo(
            f"{'CER' if characters else 'WER'} {errors.rate:.2f}%: {errors.errors} errors in {errors.words} "
            f"({errors.substitutions} substituted, {errors.deletions} deleted, {errors.insertions} inserted)"
        )


@click.command()
@click.argument("data", type=_PATH)
@click.option("--lexicon", type=_PATH, metavar="FILE", help="The lexicon.  [default: lexicon.txt in DATA]")
@click.option("--allow-commands", is_flag=True, help="Run the shell commands in wav.scp.")
@_encoding
@_json
def validate(data: Path, as_json: bool, **options: Any) -> None:
    """List every fault in a corpus. Exits with 1 if there is any."""
    from asrkit.pipeline.validation import validate as check

    result = check(data, **options)
    if as_json:
        _print_json(vars(result))
    else:
        for name, size in result.sets.items():
            click.echo(f"{name}: " + ", ".join(f"{value:g} {what}" for what, value in size.items()))
        if words := result.unknown_words:
            click.echo(
                f"{len(words)} words are not in the lexicon: " + ", ".join(f"{w} ({n})" for w, n in words.items())
            )
        click.echo("\n".join([*result.faults, f"Faults: {len(result.faults)}"]))
    click.get_current_context().exit(bool(result.faults))


@click.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@_json
def init(folder: Path, as_json: bool) -> None:
    """Copy run.sh, recipes/, conf/ and local/ into a folder, to edit them."""
    from asrkit.pipeline.project import copy_project

    files = copy_project(folder)
    if as_json:
        _print_json({"files": list(map(str, files))})
    else:
        click.echo(f"Copied {len(files)} files. Start with: cd {folder} && ./run.sh")


COMMANDS = [transcribe, textgrid, tempo, score, validate, init]
