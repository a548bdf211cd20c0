"""The one guard on what the tools write: no file is replaced unless asrkit wrote it and nobody has edited it.

A hidden record in each output folder holds the checksums of the files written there, and for a TextGrid that
of its recording too.
"""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_json, save_json
from asrkit.corpus.audio import AUDIO_SUFFIXES
from asrkit.corpus.labels import Interval, file_name, write_textgrid

_RECORD = ".asrkit-written.json"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        existing = next(place for place in (path.absolute(), *path.absolute().parents) if os.path.lexists(place))
        if not existing.is_dir():
            raise AsrkitError(f"{existing} is a file, so nothing can be written into {path}; name a folder.")
        self.path = path
        self._files, self._sources = self._load()
        self._unsaved: set[str] = set()
        self._is_batched = False

    def check(self, name: str, source: str | None = None) -> None:
        """Refuse if writing `name` would destroy something. `source` identifies what the file is made from."""
        path = self.path / name
        if not os.path.lexists(path):
            return
        if path.is_symlink() or not path.is_file() or self._files.get(name) != checksum(path):
            raise AsrkitError(f"{path} exists, and is not as asrkit wrote it; move it, or name another place.")
        if source and self._sources.get(name, source) != source:
            raise _other_recording(path)

    @contextlib.contextmanager
    def writing(self, name: str, source: str | None = None) -> Iterator[Path]:
        """Yield the path to write, if that is safe, and record what was written."""
        self.check(name, source)
        yield self.path / name
        self._files[name] = checksum(self.path / name)
        if source:
            self._sources[name] = source
        self._unsaved.add(name)
        if not self._is_batched or len(self._unsaved) > len(self._files) / 10:
            self._save()

    def remove(self, name: str) -> None:
        """Delete a file that asrkit wrote, if it is there."""
        self.check(name)
        (self.path / name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def batched(self) -> Iterator[None]:
        """Save the record only now and then. A file that a kill leaves unrecorded is kept like anyone else's."""
        self._is_batched = True
        try:
            yield
        finally:
            self._is_batched = False
            self._save()

    def write_textgrid(
        self, key: str, tiers: Mapping[str, Sequence[Interval]], duration_s: float, source: str | None = None
    ) -> Path:
        name = file_name(key, ".TextGrid")
        with self.writing(name, source) as path:
            is_of_unknown_source = source and path.exists() and name not in self._sources  # as in version 1
            if is_of_unknown_source and abs(_duration_s(path) - duration_s) > 1e-4:
                raise _other_recording(path)
            write_textgrid(path, tiers, duration_s)
        return path

    def _load(self) -> tuple[dict[str, str], dict[str, str]]:
        if not (self.path / _RECORD).exists():
            return {}, {}
        record = load_json(self.path / _RECORD, "outputs", "delete it, and move the files that are to be replaced")
        return record["files"], record.get("sources", {})

    def _save(self) -> None:
        if not self._unsaved:
            return
        files, sources = self._load()  # another run may have written here since
        files |= {name: self._files[name] for name in self._unsaved}
        sources |= {name: self._sources[name] for name in self._unsaved if name in self._sources}
        save_json(self.path / _RECORD, "outputs", {"files": files, "sources": sources})
        self._unsaved.clear()


class OutputFile:
    """A single file that the user names. It is checked at once, before any work is done."""

    def __init__(self, path: Path, flag: str, suffixes: Sequence[str] = ()) -> None:
        if suffixes and path.suffix.lower() not in suffixes:
            raise AsrkitError(f"{flag} {path}: name a file that ends in {' or '.join(suffixes)}.")
        if path.suffix.lower() in AUDIO_SUFFIXES:
            raise AsrkitError(f"{flag} {path}: that is a recording's name; put the file to write right after {flag}.")
        self.path = path
        self._is_stream = path.is_char_device() or path.is_fifo() or path == Path("/dev/stdout")
        if not self._is_stream:
            OutputFolder(path.parent).check(path.name)

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        if not self._is_stream:
            with OutputFolder(self.path.parent).writing(self.path.name) as path:
                yield path
            return
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, self.path.name)
            with Path(folder, self.path.name).open("rb") as written, self.path.open("ab") as stream:
                shutil.copyfileobj(written, stream)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _duration_s(textgrid: Path) -> float:
    return float(re.findall(r"xmax = (\S+)", textgrid.read_text(encoding="utf-8"))[0])


def _other_recording(path: Path) -> AsrkitError:
    return AsrkitError(
        f"{path} belongs to another recording, or another channel, of that name; name another output folder, "
        "or give both recordings' parent folder in one command."
    )
