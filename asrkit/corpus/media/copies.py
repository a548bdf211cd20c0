"""Temporary copies of audio that is costly to make: a command's output, or a decoded file.

A program and its workers share one folder, which goes when the program ends. The copies used longest ago are
dropped when it is full.
"""

import atexit
import contextlib
import hashlib
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from asrkit.corpus.media.headers import Unreadable

MOST_BYTES = 2 << 30
_IN_USE_S = 10.0  # a copy that was asked for this recently may be about to be opened
_FAILURE_KEPT_S = 60.0  # long enough for a recording's other segments
_VARIABLE = "ASRKIT_AUDIO_COPIES"
_unswept_bytes = 0


def _folder() -> Path:
    return Path(tempfile.gettempdir(), os.environ[_VARIABLE])


def _remove_folder(owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(_folder(), ignore_errors=True)


# The name is chosen before any worker starts, so that each inherits it. Nothing is made until it is needed.
# A worker on another machine has nobody there to clear up after it, so it takes a folder of its own.
_PREFIX = f"asrkit-audio-{platform.node()}-"
if not os.environ.get(_VARIABLE, "").startswith(_PREFIX):
    os.environ[_VARIABLE] = _PREFIX + os.urandom(8).hex()
    atexit.register(_remove_folder, os.getpid())


def copy_of(key: object, make: Callable[[Path], None]) -> str:
    """The path of the file that `make` writes. It is called once for each `key`."""
    from filelock import FileLock

    name = hashlib.sha256(ascii(key).encode()).hexdigest()[:32]
    path = _folder() / f"{name}.audio"
    with contextlib.suppress(FileNotFoundError):
        os.utime(path)
        return str(path)
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with FileLock(path.with_name(f"{name[:2]}.lock")):
        if not path.exists():
            _make(path, make)
            _sweep(path.stat().st_size)
    return str(path)


def _make(path: Path, make: Callable[[Path], None]) -> None:
    failure, partial = path.with_suffix(".failure"), path.with_suffix(".partial")
    if failure.exists() and time.time() - failure.stat().st_mtime < _FAILURE_KEPT_S:
        cause, _, message = failure.read_text("utf-8").partition("\n")
        raise Unreadable(message or cause, cause=cause)
    try:
        make(partial)
        partial.replace(path)
    except Unreadable as error:
        failure.write_text(f"{error.cause}\n{error}", "utf-8", "replace")
        raise
    finally:
        partial.unlink(missing_ok=True)


def _sweep(added_bytes: int) -> None:
    global _unswept_bytes
    _unswept_bytes += added_bytes
    if _unswept_bytes < MOST_BYTES / 16:  # listing the folder after each small file would cost more than the file
        return
    _unswept_bytes = 0
    copies = []
    for path in _folder().glob("*.audio"):
        with contextlib.suppress(FileNotFoundError):  # another worker is sweeping too
            copies.append((path.stat(), path))
    kept_bytes = 0
    for status, path in sorted(copies, key=lambda copy: -copy[0].st_mtime):
        kept_bytes += status.st_size
        if kept_bytes > MOST_BYTES and time.time() - status.st_mtime > _IN_USE_S:
            with contextlib.suppress(OSError):
                path.unlink()
