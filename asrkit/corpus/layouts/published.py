"""Corpora whose folders are their list: LibriSpeech's chapters, and VCTK's parallel trees."""

import os
import re
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault
from asrkit.corpus.audio import Audio
from asrkit.corpus.layouts.locating import to_id
from asrkit.corpus.media.opening import AUDIO_SUFFIXES
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_table, read_text
from asrkit.corpus.utterance import Listing, Utterance


def chapters_in(folder: Path) -> list[Path]:
    """The `.trans.txt` files of a chapter, a speaker, a part or several parts."""
    patterns = ("*/" * depth + "[0-9]*-[0-9]*.trans.txt" for depth in range(5))
    return next((found for pattern in patterns if (found := sorted(folder.glob(pattern)))), [])


def read_librispeech(folder: Path, settings: CorpusSettings) -> Listing:
    listing = Listing(files=chapters_in(folder))
    for chapter in listing.files:
        recordings = {path.stem: path for path in _audio_in(chapter.parent)}
        texts = read_table(chapter, settings.encoding, refusals=listing.refusals)
        for key, text in texts.items():
            path = recordings.get(key, chapter.with_name(f"{key}.flac"))
            listing.utterances.append(_utterance(key, chapter.name.split("-")[0], text, path, settings))
        for key, path in recordings.items():
            if key not in texts and key.startswith(chapter.name.removesuffix(".trans.txt") + "-"):
                listing.skipped[to_id(key)] = Fault(
                    f"{path} has no line in its chapter's transcript", "no transcript", path
                )
    return listing


def vctk_audio(folder: Path) -> Path | None:
    """The tree of recordings, such as `wav48`, that mirrors the speakers in `txt`."""
    speakers = [path.name for path in (folder / "txt").glob("*") if path.is_dir()]
    trees = sorted(folder.glob("wav*"), reverse=True)
    return next((tree for tree in trees if any((tree / speaker).is_dir() for speaker in speakers)), None)


def read_vctk(folder: Path, settings: CorpusSettings) -> Listing:
    """Release 0.92 has most utterances from two microphones. The first is read."""
    listing, tree = Listing(), vctk_audio(folder) or folder
    transcripts = {path.stem: path for path in sorted(folder.glob("txt/*/[!.]*.txt"))}
    recordings: dict[str, Path] = {}
    for speaker in sorted(path for path in tree.iterdir() if path.is_dir()):
        for path in _audio_in(speaker):
            if recordings.setdefault(re.sub(r"_mic\d$", "", path.stem), path) != path:
                listing.warnings.add("Of two microphones only the first is read", path.name)
    for key, path in recordings.items():
        if key not in transcripts:
            listing.skipped[to_id(key)] = Fault(f"{path} has no transcript in the txt folder", "no transcript", path)
            continue
        listing.files.append(transcripts[key])
        try:
            text = read_text(transcripts[key], settings.encoding)
            listing.utterances.append(_utterance(key, path.parent.name, text, path, settings))
        except AsrkitError as error:
            listing.refusals.append(error.fault)
    for key in transcripts.keys() - recordings.keys():
        listing.skipped[to_id(key)] = Fault(
            f"{transcripts[key]} has no audio in {tree.name}", "no audio", transcripts[key]
        )
    return listing


def _audio_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in AUDIO_SUFFIXES)


def _utterance(key: str, speaker: str, text: str, path: Path, settings: CorpusSettings) -> Utterance:
    audio = Audio(os.path.abspath(path), channel=settings.channels.get(key, settings.channel))
    return Utterance(to_id(key), to_id(speaker), tuple(text.split()), audio)
