"""What the corpus readers share: finding audio files, naming them, and reading times."""

import math
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path


def locate(source: str, folder: Path) -> str:
    """A listed file's absolute path. A relative one may start at the list, here, or above the list."""
    spellings = [source, source.strip("\"'"), source.replace("\\", "/")]
    spellings += [unicodedata.normalize(form, source) for form in ("NFC", "NFD")]
    bases = [folder, Path(), *folder.absolute().parents[:3]]
    candidates = (os.path.abspath(base / os.path.expanduser(name)) for name in spellings for base in bases)
    return next(filter(os.path.exists, candidates), os.path.abspath(folder / source))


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


def command_refusal(path: Path, key: str) -> str:
    return (
        f"{path}: the audio of {key} is a shell command. If you trust the file, allow that with "
        "`--set corpus.allow_commands=true` (`--allow-commands` in a tool)."
    )
