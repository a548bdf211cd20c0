"""Unpacking tar archives so that nothing is written outside the folder, on any version of Python."""

import shutil
import tarfile
import zlib
from pathlib import Path

_DAMAGE = (tarfile.TarError, EOFError, zlib.error, KeyError, RecursionError)  # the last two: links that lead nowhere


class ArchiveError(Exception):
    """The archive is damaged or unsafe."""


def unpack(archive: Path, folder: Path) -> None:
    """Only folders and plain files are made. A link to a file of the archive becomes a copy of it."""
    root = folder.resolve()
    try:
        with tarfile.open(archive) as tar:
            for member in tar:
                _extract(tar, member, root)
    except _DAMAGE as error:
        raise ArchiveError(str(error)) from error


def _extract(tar: tarfile.TarFile, member: tarfile.TarInfo, root: Path) -> None:
    target = (root / member.name).resolve()
    if not target.is_relative_to(root):
        raise ArchiveError(f"{member.name} lies outside it")
    if member.isdir():
        target.mkdir(parents=True, exist_ok=True)
        return
    content = tar.extractfile(member)
    if content is None:
        raise ArchiveError(f"{member.name} is neither a file nor a folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    with content, target.open("wb") as file:
        shutil.copyfileobj(content, file)
    if member.isfile() and member.mode & 0o100:
        target.chmod(0o755)
