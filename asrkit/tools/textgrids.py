"""`textgrid`: align a batch of recordings, and write their TextGrids, the table of rates and the plots."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asrkit.align.formats import FORMATS
from asrkit.align.result import AlignedRecording
from asrkit.base.errors import AsrkitError, Place
from asrkit.base.findings import Findings
from asrkit.corpus.annotations.reading import from_text
from asrkit.corpus.labels import file_name
from asrkit.corpus.outputs.guard import OutputFolder
from asrkit.corpus.recording import Recording
from asrkit.measure.plots import RatePlots
from asrkit.measure.table import RateTable, Row, aligned_rows
from asrkit.tools.batch import Batch, Failure, find_recordings
from asrkit.tools.guesses import write_guesses
from asrkit.tools.trained import TrainedSystem

logger = logging.getLogger(__name__)


class Written(NamedTuple):
    """One recording's share of the work."""

    result: AlignedRecording
    textgrid: Path
    rates: list[Row]


class TextGrids(NamedTuple):
    paths: list[Path]
    rates: list[Row]
    """A row for each recording and speaker."""
    failures: list[Failure]
    """The recordings that were left out, each with its error."""


def textgrid(
    model: Place,
    audio: Place | Sequence[Place],
    out: Place,
    *,
    table: Place | None = None,
    pause_ms: int = 250,
    plot: Place | bool = False,
    text: str | None = None,
    tiers: Sequence[str] = (),
    lexicon: Place | None = None,
    train: bool = False,
    system: str | None = None,
    channel: int | None = None,
    encoding: str | None = None,
    jobs: int | None = None,
    trust_code: bool = False,
    on_written: Callable[[Written], None] | None = None,
) -> TextGrids:
    """Do what `asrkit textgrid` does, for recordings or folders of them. The arguments are that command's.

    With `train`, `model` is the folder to train into. A recording that fails is logged and listed in the result, and
    the others go on. `on_written` is called as each recording is finished.
    """
    paths = [Path(each) for each in ([audio] if isinstance(audio, str | os.PathLike) else audio)]
    if text is not None and (len(paths) > 1 or paths[0].is_dir()):
        raise AsrkitError("--text is for one recording; for a folder, put a .txt beside each.")
    trained = None
    if not train:
        trained = TrainedSystem(model, system, jobs=jobs, lexicon=lexicon, encoding=encoding, trust_code=trust_code)
    batch = Batch(find_recordings(paths, channel))
    outputs = _Outputs(Path(out), Path(table) if table else None, plot, pause_ms / 1000, batch)
    if text is None:
        batch.read_transcripts(encoding, tiers)
    else:
        batch.update(lambda recording: replace(recording, annotation=from_text(text)))
    if trained is None:
        _train(Path(model), batch, Path(lexicon) if lexicon else None, encoding, jobs)
        trained = TrainedSystem(model, system, jobs=jobs)
    written = outputs.write(trained, on_written)
    batch.log()
    return written


def _train(folder: Path, batch: Batch, lexicon: Path | None, encoding: str | None, jobs: int | None) -> None:
    from asrkit.pipeline.own_aligner import require_own, train_aligner
    from asrkit.tools.experiments.training_set import training_set

    require_own(folder)
    train_aligner(folder, training_set(batch, lexicon, encoding), lexicon=lexicon, encoding=encoding, jobs=jobs)
    logger.info("The model is kept in %s; name that in place of --train to align more recordings.", folder)


class _Outputs:
    """Every place to write is checked at once, before any work is done."""

    def __init__(self, out: Path, table: Path | None, plot: Place | bool, pause_s: float, batch: Batch) -> None:
        OutputFolder(out)
        self._out, self._table, self._pause_s, self._batch = out, RateTable(table), pause_s, batch
        file = None if isinstance(plot, bool) else Path(plot)
        self._plots = RatePlots(out, file, len(batch.recordings), pause_s) if plot else None

    def write(self, trained: TrainedSystem, on_written: Callable[[Written], None] | None) -> TextGrids:
        paths, guesses, batch = [], [], self._batch
        with self._plots.drawing() if self._plots else contextlib.nullcontext():
            for recording, result, path in processed(trained, batch, self._out):
                assert path is not None
                rows = self._measure(recording, result)
                paths.append(path)
                guesses += result.guesses
                self._table.rows += rows
                if on_written:
                    on_written(Written(result, path, rows))
            write_guesses(self._out, guesses, batch.findings)
            self._table.write()
        return TextGrids(paths, self._table.rows, batch.errors)

    def _measure(self, recording: Recording, result: AlignedRecording) -> list[Row]:
        """The recording's rows of the table. Its plot is drawn too."""
        rows, findings = [], self._batch.findings
        if not recording.annotation:
            cause = "A recording has no transcript beside it, so its TextGrid shows what was recognised."
            findings.add(cause, str(recording.path))
        about_rates = findings if self._table.is_wanted else Findings()
        try:
            rows = aligned_rows(recording, result, result.nuclei, self._pause_s, about_rates)
            if self._plots:
                self._plots.draw(recording, result, result.nuclei, findings)
        except AsrkitError as error:
            self._batch.fail(recording, error)
        return rows


def processed(
    trained: TrainedSystem, batch: Batch, out: Path | None, formats: Sequence[str] = ("textgrid",)
) -> Iterator[tuple[Recording, AlignedRecording, Path | None]]:
    """Each recording that succeeds, with its result. If a folder is named, also its file in the first format."""
    folder = OutputFolder(out) if out else None
    with folder.batched() if folder else contextlib.nullcontext():
        for recording, result in trained.process(batch, with_bar=True):
            try:
                written = _write(folder, recording, result, formats) if folder else None
            except AsrkitError as error:
                batch.fail(recording, error)
            else:
                yield recording, result, written


def _write(folder: OutputFolder, recording: Recording, result: AlignedRecording, formats: Sequence[str]) -> Path:
    names, source = [file_name(recording.key, FORMATS[kind].suffix) for kind in formats], recording.identity()
    for kind, name in zip(formats, names):
        if kind == "textgrid":
            folder.write_textgrid(recording.key, result.tiers, result.duration_s, source)
        else:
            with folder.replacing(name, source) as staged:
                FORMATS[kind].write(result, staged)
    return folder.path / names[0]
