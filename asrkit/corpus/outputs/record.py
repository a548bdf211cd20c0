"""The record of the files that asrkit has written into a folder.

A file's checksum is appended to a journal before the file takes its place, so that a kill or a full disk never
leaves a file that asrkit does not know as its own. When a run ends, the journal is folded into the record.
Runs that share a folder take turns through a lock.
"""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import filelock

from asrkit.base.storage import checked, checksum, load_json, open_text, reading, save_json, with_header

_RECORD, _JOURNAL, _LOCK = ".asrkit-written.json", ".asrkit-written.jsonl", ".asrkit-written.lock"
_REMEDY = "delete it, and move the files that are to be replaced"

Versions = dict[str, str | None]
"""The checksums that a file may have, oldest first. Each has the identity of the recording that it was made from."""


class WrittenFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = filelock.FileLock(folder / _LOCK)
        self._files: dict[str, Versions] = {}
        self._read_at: list[tuple[int, int] | None] = [None, None]
        self.refresh()

    def versions(self, name: str) -> Versions:
        """As last read; `refresh` adds what other runs have written since."""
        return self._files.get(name, {})

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._lock:
            yield

    def add(self, name: str, digest: str, source: str | None) -> None:
        entry = with_header("journal", {"name": name, "checksum": digest, "source": source})
        with self.locked(), open_text(self._folder / _JOURNAL, "a") as journal:
            journal.write("\n" + json.dumps(entry))  # a new line, in case a full disk cut the last one short
        self._note(name, digest, source)

    def fold_journal(self) -> None:
        if not (self._folder / _JOURNAL).exists():
            return
        with self.locked():
            self.refresh()
            files = {name: self._present_version(name) for name in self._files}
            sources = {name: source for name, digest in files.items() if (source := self._files[name][digest])}
            save_json(self._folder / _RECORD, "outputs", {"files": files, "sources": sources})
            (self._folder / _JOURNAL).unlink(missing_ok=True)

    def refresh(self) -> None:
        state = [_size_and_time(self._folder / name) for name in (_RECORD, _JOURNAL)]
        if state == self._read_at:
            return
        self._files, self._read_at = {}, state
        entries = self._journal()  # first, since another run may fold it into the record meanwhile
        if (self._folder / _RECORD).exists():
            record = load_json(self._folder / _RECORD, "outputs", _REMEDY)
            with reading(self._folder / _RECORD, _REMEDY):
                sources = record.get("sources", {})  # version 1 has none
                self._files = {name: {digest: sources.get(name)} for name, digest in record["files"].items()}
        for entry in entries:
            self._note(*entry)

    def _note(self, name: str, digest: str, source: str | None) -> None:
        self._files.setdefault(name, {})[digest] = source

    def _journal(self) -> list[tuple[str, str, str | None]]:
        path, entries = self._folder / _JOURNAL, []
        try:
            lines = path.read_bytes().splitlines()
        except FileNotFoundError:
            return []
        for line in lines:
            try:
                header = json.loads(line)
            except ValueError:
                continue  # it was cut short, so its file never took its place
            with reading(path, _REMEDY):
                entry = checked(path, "journal", header)
                entries.append((entry["name"], entry["checksum"], entry["source"]))
        return entries

    def _present_version(self, name: str) -> str:
        """A kill may have come between the journal's line and the file's replacement, so the file is asked."""
        versions, path = list(self._files[name]), self._folder / name
        if len(versions) > 1 and path.is_file() and (digest := checksum(path)) in versions:
            return digest
        return versions[-1]


def _size_and_time(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns
