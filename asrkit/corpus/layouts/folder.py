"""A folder of recordings, each with a transcript file of the same name beside it.

A recording's speaker is its subfolder. Directly in the folder, each recording is its own speaker.
Speakers that a transcript names take the place of either.
"""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault
from asrkit.base.findings import Findings
from asrkit.corpus.annotations.annotation import Annotation
from asrkit.corpus.annotations.channels import speaker_channels
from asrkit.corpus.annotations.reading import FORMATS, SUFFIXES, read_annotation
from asrkit.corpus.audio import Audio, AudioError
from asrkit.corpus.layouts.locating import distinct_ids, to_id
from asrkit.corpus.media.opening import AUDIO_SUFFIXES
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Listing, Utterance

_NOT_TRANSCRIPTS = {"lexicon.txt", "lexiconp.txt", "readme.txt", "license.txt"}
_LOSSLESS = (".wav", ".flac", ".aif", ".aiff", ".sph")
_LANGUAGE = re.compile(r"\.[a-z]{2,3}(-\w+)?")  # as in talk.en-GB.srt
_PLACEHOLDER = re.compile(r"(speaker|spk|sp|s|tier|ch|channel)?[\W_]*([a-z]|\d\d?)|left|right", re.IGNORECASE)
"""Names that tell speakers apart within one recording only."""


def files_under(folder: Path) -> list[Path]:
    """Every file, in a fixed order, apart from hidden ones."""
    found = []
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent) + os.sep
        folders[:] = [
            name for name in folders
            if name[0] != "." and name != "__MACOSX"
            and not real.startswith(os.path.realpath(Path(parent, name)) + os.sep)  # a link back up
        ]  # fmt: skip
        found += [Path(parent, name) for name in names if name[0] != "."]
    return sorted(found)


def recordings_in(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the audio files under the folders named."""
    files = []
    for path in paths:
        found = _audio_among(files_under(path)) if path.is_dir() else [path]
        if not found:
            raise AsrkitError(f"{path} holds no audio file; check the path.", cause="no audio", path=path)
        files += found
    return files


def _audio_among(files: Iterable[Path]) -> list[Path]:
    return [path for path in files if path.suffix.lower() in AUDIO_SUFFIXES]


def speaker_folder(recording: Path, folder: Path) -> str:
    """The speaker that a recording's place under `folder` names; empty directly in it."""
    return to_id("-".join(recording.parent.relative_to(folder).parts))


class Transcripts:
    """The transcript files among some files, by the recording that they belong to."""

    def __init__(self, files: Iterable[Path]) -> None:
        candidates = [p for p in files if p.suffix.lower() in SUFFIXES and p.name.lower() not in _NOT_TRANSCRIPTS]
        self.files = sorted(candidates, key=lambda path: (SUFFIXES.index(path.suffix.lower()), len(path.name), path))
        self._by_stem: dict[str, list[Path]] = {}
        for path in self.files:
            self._by_stem.setdefault(_stem(path), []).append(path)
            inner = path.with_suffix("")
            is_translated = path.suffix.lower() in (".srt", ".vtt") and _LANGUAGE.fullmatch(inner.suffix)
            if is_translated or inner.suffix.lower() in AUDIO_SUFFIXES:
                self._by_stem.setdefault(_stem(inner), []).append(path)

    def beside(self, recording: Path) -> list[Path]:
        """The one to read comes first."""
        return self._by_stem.get(_stem(recording), [])


def _stem(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path.with_suffix("")))


def read_beside(paths: Sequence[Path], encoding: str | None, tiers: Sequence[str], findings: Findings) -> Annotation:
    """Read the first of a recording's transcripts, and say what was chosen."""
    annotation = read_annotation(paths[0], encoding, tiers)
    for other in paths[1:]:
        cause = f"A {other.suffix} file is not read where a {paths[0].suffix} has its name; move that away to use it."
        findings.add(cause, str(other))
    if annotation.left_tiers or len(annotation.used_tiers) > 1:
        left = f"; left out: {', '.join(annotation.left_tiers)}" if annotation.left_tiers else ""
        findings.add(
            f"Tiers read as speech: {', '.join(annotation.used_tiers)}{left}. "
            "--tiers (corpus.tiers in a recipe) chooses others.",
            str(paths[0]),
        )
    return annotation


def read_folder(folder: Path, settings: CorpusSettings) -> Listing:
    listing, files = Listing(), files_under(folder)
    transcripts, recordings = Transcripts(files), _one_of_each(_audio_among(files), listing.warnings)
    keys = distinct_ids([path.relative_to(folder) for path in recordings])
    unclaimed = set(transcripts.files)
    for key, path in zip(keys, recordings):
        beside = transcripts.beside(path)
        if not beside:
            listing.skipped[key] = Fault(f"{path} has no {FORMATS} beside it", "no transcript", path)
            continue
        unclaimed -= set(beside)
        listing.files.append(beside[0])
        audio = Audio(os.path.abspath(path), channel=settings.channels.get(key, settings.channel))
        whole = Utterance(key, speaker_folder(path, folder) or key, (), audio)
        is_named = key in settings.channels or "channel" in settings.model_fields_set
        try:
            annotation = read_beside(beside, settings.encoding, settings.tiers, listing.warnings)
            listing.utterances += utterances_of(annotation, whole, find_channels=not is_named)
        except AudioError as error:
            listing.skipped[key] = error.fault
        except AsrkitError as error:
            listing.refusals.append(error.fault)
    for orphan in sorted(unclaimed):
        listing.skipped[to_id(str(orphan.relative_to(folder)))] = Fault(
            f"{orphan} has no audio beside it", "no audio", orphan
        )
    return listing


def _one_of_each(recordings: Sequence[Path], findings: Findings) -> list[Path]:
    """A video and its sound track have one transcript, which must not count twice."""
    chosen: dict[str, Path] = {}
    for path in sorted(recordings, key=lambda path: path.suffix.lower() not in _LOSSLESS):
        if chosen.setdefault(_stem(path), path) != path:
            findings.add("Of recordings with one name only one is read; rename those that differ.", str(path))
    return sorted(chosen.values())


def utterances_of(annotation: Annotation, whole: Utterance, *, find_channels: bool) -> list[Utterance]:
    """An utterance for each stretch of the recording `whole`. A single one keeps its id."""
    speakers = annotation.speakers
    channels = speaker_channels(annotation, whole.audio) if find_channels and len(speakers) > 1 else {}
    utterances = []
    for words, start_s, end_s, name in annotation.stretches:
        key = f"{whole.id}-{speakers.index(name) + 1}-{round(start_s * 1000):08d}"
        speaker = to_id(f"{whole.id}-{name}" if _PLACEHOLDER.fullmatch(name) else name) or whole.speaker
        audio = replace(whole.audio, start_s=start_s, end_s=end_s, channel=channels.get(name, whole.audio.channel))
        is_single = len(annotation.stretches) == 1
        utterances.append(replace(whole, id=whole.id if is_single else key, speaker=speaker, words=words, audio=audio))
    return utterances


def preferred(paths: list[Path]) -> Path:
    """Which of a recording's transcript files is read."""
    return Transcripts(paths).files[0]
