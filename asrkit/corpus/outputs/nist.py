"""CTM and STM files as sclite wants them: times in the recording, sorted by recording, side and time."""

import contextlib
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from asrkit.base.storage import write_text
from asrkit.corpus.labels import Interval, to_ctm, to_stm
from asrkit.corpus.utterance import Utterance


def _place(utterance: Utterance) -> tuple[str, str]:
    origin = utterance.origin
    return (origin.file, origin.side or "1") if origin else (utterance.id, "1")


def ctm_lines(utterance: Utterance, intervals: Iterable[Interval]) -> str:
    """`intervals` count from the start of the utterance."""
    file, side = _place(utterance)
    return to_ctm(file, intervals, side, utterance.audio.start_s)


@contextlib.contextmanager
def sorted_ctm(path: Path) -> Iterator[Callable[[str], None]]:
    """Yields a function that takes one utterance's lines, in any order. They wait on disk, as they may be many."""
    pieces: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    with tempfile.TemporaryFile(dir=path.parent) as waiting:

        def add(text: str) -> None:
            if text:
                place = tuple(text.split(" ", 2)[:2])
                pieces[place].append((waiting.tell(), waiting.write(text.encode())))

        yield add
        with path.open("wb") as file:
            for place in sorted(pieces):
                lines = []
                for start, size in pieces[place]:
                    waiting.seek(start)
                    lines += waiting.read(size).splitlines(keepends=True)
                if len(pieces[place]) > 1:
                    lines.sort(key=lambda line: float(line.split(b" ", 3)[2]))
                file.writelines(lines)


def write_stm(path: Path, utterances: Iterable[Utterance], transcripts: Mapping[str, Sequence[str]]) -> None:
    """A line for each utterance that `transcripts` has."""
    lines = []
    for utterance in sorted(utterances, key=lambda each: (_place(each), each.audio.start_s)):
        if utterance.id in transcripts:
            start_s = utterance.audio.start_s
            said = Interval(start_s, start_s + utterance.duration_s, " ".join(transcripts[utterance.id]))
            lines.append(to_stm(*_place(utterance), utterance.speaker, said))
    write_text(path, "".join(lines))
