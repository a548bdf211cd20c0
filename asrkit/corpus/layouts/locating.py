"""What the corpus readers share: finding audio files, naming them, and reading times."""

import functools
import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import Fault
from asrkit.corpus.media.opening import AUDIO_SUFFIXES

_AUDIO_FOLDERS = ("clips", "wavs", "wav", "audio")  # where public corpora keep the files that they list by name
_PLACEHOLDER = re.compile(r"^(\$\w+|\$?\{\w+\})[/\\]+")  # SpeechBrain's $data_root and {data_root}
_MOST_SEARCHED = 200_000  # files


def locate(source: str, folder: Path) -> str:
    """A listed file's absolute path. A relative one may start at the list, here, or above the list."""
    spellings = [source, source.strip("\"'"), source.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, source) for form in ("NFC", "NFD")]
    bases = [folder, Path(), *folder.absolute().parents[:3]]
    candidates = (os.path.abspath(base / os.path.expanduser(name)) for name in spellings for base in bases)
    return next(filter(os.path.exists, candidates), os.path.abspath(folder / source))


class Locator:
    """Finds the audio of one list, also where it leaves out a folder or a suffix."""

    def __init__(self, folder: Path, root: Path | None = None) -> None:
        self._folder, self._root = folder, root
        bases = [root, folder] if root else [folder]
        inside = [base / name for base in bases for name in _AUDIO_FOLDERS if (base / name).is_dir()]
        self._bases = [os.path.abspath(base) for base in bases + inside]
        self._found: dict[str, str] = {}

    def find(self, source: str) -> str:
        """An absolute path, which does not exist if the file is nowhere."""
        if source not in self._found:
            self._found[source] = self._find(_PLACEHOLDER.sub("", source))
        return self._found[source]

    def _find(self, source: str) -> str:
        has_suffix = os.path.splitext(source)[1].lower() in AUDIO_SUFFIXES
        for suffix in [""] if has_suffix else ["", ".wav", ".flac", ".mp3", ".ogg", ".opus"]:
            for base in self._bases:
                if os.path.isfile(path := os.path.join(base, source + suffix)):
                    return os.path.abspath(path)
        path = locate(source, self._folder)
        parts = Path(source).parts
        # lhotse's recipes keep only the last folders of a path. A bare name is too little to go by, unless asked.
        if not os.path.exists(path) and not os.path.isabs(source) and parts and (self._root or len(parts) > 2):
            matching = [file for file in self._nearby.get(parts[-1], []) if file.parts[-len(parts) :] == parts]
            if len(matching) == 1:
                return str(matching[0])
        return path

    @functools.cached_property
    def _nearby(self) -> dict[str, list[Path]]:
        """Audio files by name, under the root or else under the folder above the list."""
        files: dict[str, list[Path]] = {}
        seen = 0
        for parent, folders, names in os.walk(os.path.abspath(self._root or self._folder / "..")):
            folders[:] = [name for name in folders if name[0] != "."]
            for name in names:
                if os.path.splitext(name)[1].lower() in AUDIO_SUFFIXES:
                    files.setdefault(name, []).append(Path(parent, name))
            seen += len(names)
            if seen > _MOST_SEARCHED and not self._root:
                return {}
        return files


def to_id(name: str) -> str:
    """`name` without white space, which would end an id."""
    return re.sub(r"\s+", "_", unicodedata.normalize("NFC", name.strip()))


def distinct_ids(paths: Sequence[Path], *, shortest: int = 1) -> list[str]:
    """Each file's name without its suffix, with as many of its folders as keep it apart from the others."""
    parts = [(*path.parent.parts, path.stem) for path in paths]
    depths, ids = [shortest] * len(paths), []
    for _ in range(max(map(len, parts), default=0)):
        ids = [to_id("-".join(p for p in own[-depth:] if p != "/")) for own, depth in zip(parts, depths)]
        uses = Counter(ids)
        if len(uses) == len(ids):
            return ids
        depths = [depth + (uses[key] > 1) for key, depth in zip(ids, depths)]
    seen: Counter[str] = Counter()
    for at, key in enumerate(ids):
        seen[key] += 1
        ids[at] = key if seen[key] == 1 else f"{key}~{seen[key]}"
    return ids


def seconds(field: str) -> float:
    """A time with a decimal point or a decimal comma. Raises ValueError for anything else."""
    value = float(field.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(field)
    return value


def channel_number(name: str) -> int:
    """A number from 0, or a letter or side. Raises ValueError for anything else."""
    named = {"a": 0, "b": 1, "l": 0, "r": 1, "left": 0, "right": 1}
    number = named[name.lower()] if name.lower() in named else seconds(name)
    if number < 0 or number != int(number):
        raise ValueError(name)
    return int(number)


def command_refusal(path: Path, key: str) -> str:
    return Fault(
        f"{path}: the audio of {key} is a shell command. If you trust the file, allow that with "
        "`--set corpus.allow_commands=true` (`--allow-commands` in a tool).",
        "shell command",
        path,
    )
