"""Which of a corpus's folders, lists and manifests make train, dev and test."""

import fnmatch
import re
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.findings import Findings
from asrkit.corpus.layouts.forms import is_kaldi, is_sheet, lists_in, only_folder, part_name
from asrkit.corpus.layouts.lhotse import kind_of
from asrkit.corpus.layouts.rows import is_json
from asrkit.corpus.settings import CorpusSettings

JOINED_PARTS = "Several parts are joined into one set; choose among them with corpus.parts"
UNUSED_PARTS = "Some parts belong to no set; add any that you want with corpus.parts"
# The set's own name comes first, and wins over the others.
_NAMES = {
    "train": ("train", "training"),
    "dev": ("dev", "valid", "validation", "val", "devel", "development"),
    "test": ("test", "testing", "eval", "evaluation"),
}


def find_parts(path: Path, settings: CorpusSettings, warnings: Findings) -> dict[str, list[Path]]:
    """Nothing if `path` is a single set."""
    if not path.is_dir():
        if settings.parts and path.exists():
            raise AsrkitError(f"corpus.parts needs the folder that holds the parts, and {path} is a file.")
        return {}
    lists = lists_in(path, settings.encoding)
    folders = sorted(entry for entry in path.iterdir() if entry.name[0] != "." and entry.is_dir())
    if settings.parts:
        return _chosen(path, lists, folders, settings)
    found = {name: parts for name in _NAMES if (parts := _called(name, lists, folders))}
    if "train" not in found:  # then Val is a speaker, and test_results.csv no set
        found = {name: own for name, parts in found.items() if (own := [p for p in parts if _is_called(p, name)])}
    if "train" in found:  # a set whose list is faulty must be refused, and not quietly held out of train
        tables = [entry for entry in sorted(path.iterdir()) if is_sheet(entry) or is_json(entry)]
        for name in _NAMES.keys() - found.keys():
            if faulty := [entry for entry in tables if part_name(entry).lower() in _NAMES[name]]:
                found[name] = faulty
    inner = only_folder(path)
    if not found and not lists and inner and not is_kaldi(path):
        inside = find_parts(inner, settings, warnings)
        return inside if "train" in inside else {}
    used = {part for parts in found.values() for part in parts}
    for name, parts in found.items():
        if len(parts) > 1:
            warnings.add(JOINED_PARTS, f"{name} is {' + '.join(part.name for part in parts)}")
    if found:
        kinds = [group for group in (lists, folders) if used & set(group)]
        named = {part_name(part) for part in used}
        for entry in (entry for group in kinds for entry in group if part_name(entry) not in named):
            if entry in lists or any(_resembles(entry, name) for name in _NAMES):
                warnings.add(UNUSED_PARTS, entry.name)
    return found


def _called(name: str, lists: list[Path], folders: list[Path]) -> list[Path]:
    """A list wins over the folder of its audio, and `train` over `train_small`."""
    for alias in _NAMES[name]:
        for entries in (lists, folders):
            if exact := [entry for entry in entries if _is_called(entry, alias)]:
                return exact
        if alias == name and (named := [entry for entry in lists if name in _words(entry)]):
            return named
    return [e for e in lists if _resembles(e, name)] or [e for e in folders if _resembles(e, name)]


def _is_called(entry: Path, name: str) -> bool:
    return part_name(entry).lower() == name


def _words(entry: Path) -> list[str]:
    return re.split(r"[\W_]+", entry.name.lower())


def _resembles(entry: Path, name: str) -> bool:
    words = _words(entry)
    if entry.is_dir():
        return words[0] in _NAMES[name]
    # In cv-valid-train.csv, `valid` is not the set.
    return name in words or (not _NAMES.keys() & set(words) and any(word in _NAMES[name] for word in words))


def _chosen(path: Path, lists: list[Path], folders: list[Path], settings: CorpusSettings) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for name, patterns in settings.parts.items():
        for pattern in patterns:
            matching = [e for e in lists if _matches(e, pattern)] or [e for e in folders if _matches(e, pattern)]
            matching = matching or ([path / pattern] if (path / pattern).exists() else [])
            if not matching:
                known = ", ".join(dict.fromkeys(part_name(entry) for entry in lists + folders))
                raise AsrkitError(f"corpus.parts names {pattern}, but {path} has no such part; choose from {known}.")
            found[name] = list(dict.fromkeys(found.get(name, []) + matching))
    return found


def _matches(entry: Path, pattern: str) -> bool:
    names = [entry.name, part_name(entry)]
    if kind := kind_of(entry):
        names.append(entry.name.partition(kind)[0].strip("._-"))  # the corpus, such as swbd
    return any(fnmatch.fnmatchcase(name, pattern) for name in names)
