"""Whether the files that a step wrote are still as it wrote them.

A step's stamp holds the size, time and checksum of each. The checksum is read only if the time has changed, or if
other work is about to be built on the file.
"""

import functools
import os
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

_BLOCK = 1 << 20


def checks_of(folder: Path, names: Iterable[str]) -> dict[str, str]:
    checks = {}
    for name in names:
        status = os.stat(folder / name)
        checks[name] = f"{status.st_size} {status.st_mtime_ns} {_checksum(folder / name, status)}"
    return checks


def altered(folder: Path, stamp: Mapping[str, Any], *, thorough: bool = False) -> list[str]:
    """The files that are there, but cut short, overwritten or edited."""
    checks = stamp.get("checks", {})
    return [name for name in stamp["written"] if _is_altered(folder / name, checks.get(name), thorough)]


def _is_altered(path: Path, check: str | None, thorough: bool) -> bool:
    if not path.is_file():
        return False
    if check is None:  # in version 1 of the stamp; an archive still shows that it is cut short
        return path.suffix == ".npz" and not zipfile.is_zipfile(path)
    status, (size, time_ns, checksum) = os.stat(path), check.split()
    if str(status.st_size) != size:
        return True
    return (thorough or str(status.st_mtime_ns) != time_ns) and _checksum(path, status) != checksum


def _checksum(path: Path, status: os.stat_result) -> str:
    return _checksum_of_version(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@functools.lru_cache(maxsize=1 << 16)
def _checksum_of_version(path: Path, *_: int) -> str:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            checksum = zlib.crc32(block, checksum)
    return f"{checksum:08x}"
