"""A folder of recordings, each with a `.txt`, `.lab` or `.TextGrid` of the same name beside it.

A recording's speaker is its subfolder. Directly in the folder, each recording is its own speaker.
"""

import glob
import os
import re
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import AUDIO_SUFFIXES, Audio
from asrkit.corpus.labels import Interval
from asrkit.corpus.layouts.locating import distinct_ids, to_id
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_text
from asrkit.corpus.utterance import Listing, Utterance

_TRANSCRIPT_SUFFIXES = (".txt", ".lab", ".textgrid")
_NOT_TRANSCRIPTS = {"lexicon.txt", "lexiconp.txt", "readme.txt", "license.txt"}
_PAUSES = {"sil", "sp", "<sil>", "<eps>"}
_HTK_LABEL = re.compile(r"\d+\s+\d+\s+(\S+)(\s+-?[\d.]+)?")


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


def read_folder(folder: Path, settings: CorpusSettings) -> Listing:
    listing, files = Listing(), files_under(folder)
    recordings = [path for path in files if path.suffix.lower() in AUDIO_SUFFIXES]
    transcripts = defaultdict(list)
    for path in files:
        if path.suffix.lower() in _TRANSCRIPT_SUFFIXES and path.name.lower() not in _NOT_TRANSCRIPTS:
            transcripts[_stem(path)].append(path)
    keys = distinct_ids([path.relative_to(folder) for path in recordings])
    for key, path in zip(keys, recordings):
        if not transcripts.get(_stem(path)):
            listing.skipped[key] = f"{path} has no .txt, .lab or .TextGrid beside it"
            continue
        transcript = preferred(transcripts[_stem(path)])
        speaker = key if path.parent == folder else to_id("-".join(path.parent.relative_to(folder).parts))
        audio = Audio(os.path.abspath(path), channel=settings.channels.get(key, settings.channel))
        listing.files.append(transcript)
        try:
            listing.utterances += read_transcript(transcript, Utterance(key, speaker, (), audio), settings.encoding)
        except AsrkitError as error:
            listing.refusals.append(str(error))
    for stem in transcripts.keys() - set(map(_stem, recordings)):
        orphan = transcripts[stem][0]
        listing.skipped[to_id(str(orphan.relative_to(folder)))] = f"{orphan} has no audio beside it"
    return listing


def _stem(path: Path) -> str:
    return unicodedata.normalize("NFC", str(path.with_suffix("")))


def preferred(paths: list[Path]) -> Path:
    return min(paths, key=lambda path: _TRANSCRIPT_SUFFIXES.index(path.suffix.lower()))


def recordings_in(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the audio files under the folders named."""
    files = []
    for path in paths:
        found = (
            [file for file in files_under(path) if file.suffix.lower() in AUDIO_SUFFIXES] if path.is_dir() else [path]
        )
        if not found:
            raise AsrkitError(f"{path} holds no audio file; check the path.")
        files += found
    return files


def words_beside(recording: Path, encoding: str | None) -> str | None:
    """All that a recording's transcript file says, or None if it has none."""
    beside = recording.parent.glob(f"{glob.escape(recording.stem)}.*")
    found = [path for path in beside if path.suffix.lower() in _TRANSCRIPT_SUFFIXES and _stem(path) == _stem(recording)]
    if not found:
        return None
    parts = read_transcript(preferred(found), Utterance("", "", (), Audio(str(recording))), encoding)
    return " ".join(word for part in sorted(parts, key=lambda part: part.audio.start_s) for word in part.words)


def read_transcript(path: Path, whole: Utterance, encoding: str | None) -> list[Utterance]:
    """The recording `whole` with its words: as one utterance, or one for each interval of a TextGrid."""
    text = read_text(path, encoding)
    if path.suffix.lower() != ".textgrid":
        labels = [_HTK_LABEL.fullmatch(line.strip()) for line in text.splitlines() if line.strip()]
        timed = path.suffix.lower() == ".lab" and all(labels)
        words = [label[1] for label in labels if label and label[1] not in _PAUSES] if timed else text.split()
        return [Utterance(whole.id, whole.speaker, tuple(words), whole.audio)]

    tiers = _tiers(path, text)
    word_tier = next((tier for name, tier in tiers.items() if name.lower() in ("word", "words")), None)
    only = next(iter(tiers.values())) if len(tiers) == 1 else None
    if word_tier is None and only is not None and (len(only) < 2 or all(" " not in i.label for i in only)):
        word_tier = only
    if word_tier is not None:
        words = [word for interval in word_tier for word in interval.label.split() if word not in _PAUSES]
        return [Utterance(whole.id, whole.speaker, tuple(words), whole.audio)]
    return [
        Utterance(
            f"{whole.id}-{number}-{round(start_s * 1000):08d}",
            whole.speaker if only else to_id(name),
            tuple(label.split()),
            Audio(whole.audio.source, start_s, end_s, whole.audio.channel),
        )
        for number, (name, tier) in enumerate(tiers.items(), start=1)
        for start_s, end_s, label, _ in tier
    ]


def _tiers(path: Path, text: str) -> dict[str, list[Interval]]:
    """The labelled intervals of each tier, apart from tiers of phones and states."""
    from praatio import textgrid

    with tempfile.TemporaryDirectory() as folder:  # praatio reads files only, and few encodings
        copy = Path(folder, "copy.TextGrid")
        copy.write_text(text + "\n", encoding="utf-8")
        try:
            grid = textgrid.openTextgrid(str(copy), False, "silence", "rename")
        except Exception as error:  # its parser fails in many ways
            raise AsrkitError(f"{path} is not a readable TextGrid; save it again from Praat as text.") from error
    return {
        tier.name: [Interval(start, end, label.strip()) for start, end, label in tier.entries if label.strip()]
        for tier in grid.tiers
        if isinstance(tier, textgrid.IntervalTier) and not re.search("phone|state", tier.name.lower())
    }
