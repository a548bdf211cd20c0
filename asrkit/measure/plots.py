"""Where each recording's plot goes, and how much of it a file of that kind can show."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asrkit.align.result import AlignedRecording
from asrkit.base.arrays import Array
from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.corpus.labels import file_name
from asrkit.corpus.outputs.guard import OutputFile, OutputFolder
from asrkit.corpus.recording import Recording
from asrkit.language.lexicon.nonspeech import SILENCE_PHONE
from asrkit.language.lexicon.vowels import Nuclei
from asrkit.measure.fluency import as_track
from asrkit.measure.speakers import is_doubtful, sounds

if TYPE_CHECKING:
    from asrkit.measure.strips import Picture

_STRIPS_IN_AN_IMAGE, _STRIPS_ON_A_PAGE = 12, 4
_DPI = 130


class RatePlots:
    """A PNG beside each TextGrid in `out`, or else one `file`: a PDF of any recordings, or an image of one."""

    def __init__(self, out: Path, file: Path | None, recordings: int, pause_s: float) -> None:
        self._pause_s = pause_s
        self._folder = OutputFolder(out)
        self._file = OutputFile(file, "--plot", (".png", ".pdf", ".svg")) if file else None
        self._is_paged = bool(file and file.suffix.lower() == ".pdf")
        self._pages: Any = None
        self._open_files = contextlib.ExitStack()
        if file and recordings > 1 and not self._is_paged:
            raise AsrkitError(
                f"--plot {file}: an image holds one recording, and there are {recordings}. Name a .pdf, or no file, "
                "which puts a .png beside each TextGrid."
            )

    @contextlib.contextmanager
    def drawing(self) -> Iterator[None]:
        with warnings.catch_warnings(), self._folder.batched(), self._open_files:
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # they show as boxes
            yield

    def draw(self, recording: Recording, transcript: AlignedRecording, nuclei: Nuclei, findings: Findings) -> None:
        from asrkit.measure.strips import overview, strips

        picture = _picture(recording, transcript, nuclei, self._pause_s)
        if self._is_paged:
            for first in range(0, len(picture.spans), _STRIPS_ON_A_PAGE):
                self._document().savefig(strips(picture, picture.spans[first : first + _STRIPS_ON_A_PAGE]))
            return
        if len(picture.spans) <= _STRIPS_IN_AN_IMAGE:
            figure = strips(picture, picture.spans)
        else:
            figure = overview(picture)
            findings.add("A long recording's image has only its rate; --plot FILE.pdf has its words.", recording.key)
        name = file_name(recording.key, ".png")
        place = self._file.writing() if self._file else self._folder.replacing(name, recording.identity())
        with place as path:
            figure.savefig(path, dpi=_DPI)

    def _document(self) -> Any:
        """It is opened with its first page, and takes its place once `drawing` ends."""
        from matplotlib.backends.backend_pdf import PdfPages

        if self._pages is None and self._file:
            path = self._open_files.enter_context(self._file.writing())
            self._pages = self._open_files.enter_context(PdfPages(path))
        return self._pages


def _picture(recording: Recording, transcript: AlignedRecording, nuclei: Nuclei, pause_s: float) -> "Picture":
    from asrkit.measure.strips import Picture, Voice

    def samples(start_s: float, end_s: float) -> Array:
        return replace(recording.audio, start_s=start_s, end_s=end_s).read(recording.sample_rate)

    counted = nuclei if nuclei.phones else Nuclei(frozenset(phone.label for phone in transcript.phones))
    voices = {}
    for name, own in (transcript.speakers or {"": transcript}).items():
        phones = [phone for phone in own.phones if phone.label != SILENCE_PHONE]
        doubtful = filter(is_doubtful, own.said)
        track = as_track(sounds(own, counted), recording.duration_s, pause_s=pause_s)
        voices[name] = Voice(own.tiers["words"], phones, {*doubtful, *own.untranscribed}, track)
    return Picture(recording.key, recording.duration_s, voices, "syllables" if nuclei.phones else "phones", samples)
