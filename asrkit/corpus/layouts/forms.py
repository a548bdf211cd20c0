"""Telling which form a file or folder has."""

import os
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.layouts.folder import read_folder
from asrkit.corpus.layouts.kaldi import read_kaldi
from asrkit.corpus.layouts.lhotse import kind_of, read_cuts, read_lhotse
from asrkit.corpus.layouts.published import chapters_in, read_librispeech, read_vctk, vctk_audio
from asrkit.corpus.layouts.rows import is_json
from asrkit.corpus.layouts.spreadsheet import is_list, read_spreadsheet
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Listing

_LIST_NAMES = {"metadata", "manifest", "validated", "list", "train", "dev", "test"}
_NOT_READ = "Some lists are not read; to use one, name it in place of its folder"


def read_form(path: Path, settings: CorpusSettings) -> Listing:
    if path.is_file():
        return _read_file(path, settings)
    if is_kaldi(path):
        return read_kaldi(path, settings)
    if (path / "validated.tsv").is_file():  # Common Voice: its other lists are parts of this one, or are unchecked
        return read_spreadsheet(path / "validated.tsv", settings)
    lists = lists_in(path, settings.encoding)
    if lists:
        return _read_listed(path, lists, settings)
    if vctk_audio(path):
        return read_vctk(path, settings)
    if chapters_in(path):
        return read_librispeech(path, settings)
    inner = only_folder(path)
    if inner and (is_kaldi(inner) or vctk_audio(inner) or lists_in(inner, settings.encoding)):
        return read_form(inner, settings)
    listing = read_folder(path, settings)
    sheets = [file for file in _visible(path) if is_sheet(file)]
    if len(sheets) == 1 and not listing.utterances and not listing.refusals:
        return read_spreadsheet(sheets[0], settings)  # which says what it lacks
    for sheet in sheets:
        if sheet not in listing.files:
            listing.warnings.add("Some tables are not read, as they have no columns path and text", sheet.name)
    return listing


def is_kaldi(folder: Path) -> bool:
    return (folder / "wav.scp").exists() or (folder / "text").is_file()


def is_sheet(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv"))


def only_folder(folder: Path) -> Path | None:
    """The one folder inside, as unpacking an archive leaves it."""
    folders = [path for path in _visible(folder) if path.is_dir()]
    return folders[0] if len(folders) == 1 else None


def lists_in(folder: Path, encoding: str | None) -> list[Path]:
    """The lists and manifests directly in a folder. Cuts only repeat the supervisions of the same name."""
    files = [path for path in _visible(folder) if (is_sheet(path) or is_json(path)) and path.is_file()]
    supervisions = [path for path in files if kind_of(path) == "supervisions"]
    described = {part_name(path) for path in supervisions}
    cuts = [path for path in files if kind_of(path) == "cuts" and part_name(path) not in described]
    return supervisions + cuts or [path for path in files if is_list(path, encoding)]


def part_name(path: Path) -> str:
    """`core` for a folder `core`, for `core.csv` and for `csj_supervisions_core.jsonl.gz`."""
    if path.is_dir():
        return path.name
    stem = Path(path.name.removesuffix(".gz")).stem
    if kind := kind_of(path):
        before, _, after = stem.partition(kind)
        return after.strip("._-") or before.strip("._-")
    return stem


def _visible(folder: Path) -> list[Path]:
    return [folder / name for name in sorted(os.listdir(folder)) if name[0] != "." and name != "__MACOSX"]


def _read_file(path: Path, settings: CorpusSettings) -> Listing:
    kind = kind_of(path)
    if not kind or is_list(path, settings.encoding):
        return read_spreadsheet(path, settings)
    if kind == "cuts":
        return read_cuts(path, settings)
    return read_lhotse(path.with_name(path.name.replace("recordings", "supervisions")), settings)


def _read_listed(folder: Path, lists: list[Path], settings: CorpusSettings) -> Listing:
    """A folder with lists. One that may be someone's notes or results gives way to the recordings' own transcripts."""
    listing = _read_file(lists[0], settings) if len(lists) == 1 else None
    listed = {utterance.audio.source for utterance in listing.utterances} if listing else set()
    is_named_as_one = kind_of(lists[0]) or part_name(lists[0]).lower() in _LIST_NAMES
    if listing and is_named_as_one and (listing.refusals or any(map(os.path.exists, listed))):
        return listing
    beside = read_folder(folder, settings)
    transcribed = {utterance.audio.source for utterance in beside.utterances}
    if listing and not transcribed:
        return listing
    if listing and len(transcribed) <= len(listed) and transcribed & listed:
        cause = "A list is read in place of the transcripts beside the recordings; move it to use those"
        listing.warnings.add(cause, lists[0].name)
        return listing
    if not transcribed:
        raise AsrkitError(
            f"{folder} holds several lists ({', '.join(path.name for path in lists)}); name one of them, "
            "or say which make each set with corpus.parts (--part in a tool)."
        )
    for path in lists:
        beside.warnings.add(_NOT_READ, path.name)
    return beside
