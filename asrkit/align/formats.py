"""The kinds of file that a result can be written as, for the programs in which people go on working."""

import json
import mimetypes
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import soundfile

from asrkit.align.result import AlignedRecording
from asrkit.corpus.labels import Interval, to_ctm, write_textgrid
from asrkit.corpus.media.opening import open_file
from asrkit.language.normalisation.abbreviations import BEFORE_NAMES

_CUE_PAUSE_S, _LONGEST_CUE_S, _CUE_CHARACTERS = 0.7, 7.0, 84  # two lines of a subtitle
_SENTENCE_ENDS = tuple(".?!。？！")


def cues(result: AlignedRecording, *, with_unsaid: bool = False) -> list[Interval]:
    """The words in stretches that suit a subtitle. With several speakers, each cue begins with the speaker's name."""
    found = []
    for speaker, own in (result.speakers or {"": result}).items():
        for words in _phrases(own.words if with_unsaid else own.said):
            text = replace(own, words=words).text
            found.append(Interval(words[0].start_s, words[-1].end_s, f"{speaker}: {text}" if speaker else text))
    return sorted(found, key=lambda cue: cue[:2])


def _phrases(words: Sequence[Interval]) -> Iterator[list[Interval]]:
    phrase: list[Interval] = []
    for word in words:
        if phrase:
            is_break = _ends_sentence(phrase[-1].label) or word.start_s - phrase[-1].end_s >= _CUE_PAUSE_S
            characters = sum(len(each.label) + 1 for each in phrase) + len(word.label)
            if is_break or characters > _CUE_CHARACTERS or word.end_s - phrase[0].start_s > _LONGEST_CUE_S:
                yield phrase
                phrase = []
        phrase.append(word)
    if phrase:
        yield phrase


def _ends_sentence(word: str) -> bool:
    return word.endswith(_SENTENCE_ENDS) and word.lower().removesuffix(".") not in BEFORE_NAMES


def to_subtitles(result: AlignedRecording, kind: str = "srt") -> str:
    import pysubs2

    subtitles = pysubs2.SSAFile()
    for cue in cues(result):
        subtitles.append(pysubs2.SSAEvent(round(1000 * cue.start_s), round(1000 * cue.end_s), cue.label))
    return str(subtitles.to_string(kind))


def write_elan(result: AlignedRecording, path: Path) -> None:
    """The tiers of the TextGrid, each with its speaker as the participant. The file is linked to the recording."""
    import pympi

    document = pympi.Elan.Eaf(author="asrkit")
    document.remove_tier("default")
    for name, intervals in result.tiers.items():
        document.add_tier(name, part=name.rpartition(" - ")[0] or None)
        for start_s, end_s, label, _ in intervals:
            start_ms = round(1000 * start_s)
            document.add_annotation(name, start_ms, max(round(1000 * end_s), start_ms + 1), label)
    if result.recording:
        media = result.recording.path.absolute()
        relative = Path(os.path.relpath(media, path.absolute().parent)).as_posix()
        document.add_linked_file(media.as_uri(), relative, mimetypes.guess_type(media)[0] or "unknown")
    document.to_file(str(path))


def _write_wav(result: AlignedRecording, path: Path) -> None:
    """The recording as it was decoded, so that any program shows it on the same time line."""
    assert result.recording is not None
    with (
        open_file(str(result.recording.path)) as source,
        path.open("wb") as file,
        soundfile.SoundFile(file, "w", source.samplerate, source.channels, "PCM_16", format="WAV") as wav,
    ):
        for block in source.blocks(1 << 18, dtype="float32"):
            wav.write(block.clip(-1, 1))


def _as_text(text: Callable[[AlignedRecording], str]) -> Callable[[AlignedRecording, Path], object]:
    return lambda result, path: path.write_text(text(result), encoding="utf-8")


def _to_ctm(result: AlignedRecording) -> str:
    """Several speakers are kept apart by their names, which stand in the place of the channel."""
    key, shares = result.recording.key if result.recording else "recording", result.speakers or {"1": result}
    return "".join(to_ctm(key, own.said, "_".join(name.split())) for name, own in shares.items())


class Format(NamedTuple):
    suffix: str
    write: Callable[[AlignedRecording, Path], object]


FORMATS = {
    "txt": Format(".txt", _as_text(lambda result: "".join(f"{cue.label}\n" for cue in cues(result)))),
    "ctm": Format(".ctm", _as_text(_to_ctm)),
    "srt": Format(".srt", _as_text(to_subtitles)),
    "vtt": Format(".vtt", _as_text(lambda result: to_subtitles(result, "vtt"))),
    "textgrid": Format(".TextGrid", lambda result, path: write_textgrid(path, result.tiers, result.duration_s)),
    "eaf": Format(".eaf", write_elan),
    "wav": Format(".wav", _write_wav),
    "json": Format(".json", _as_text(lambda result: json.dumps(result.to_json(), indent=1, ensure_ascii=False))),
}
