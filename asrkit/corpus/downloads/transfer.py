"""Bringing one file over the network. pooch's downloaders do the work, and this adds resuming."""

import gzip
import http.client
import logging
import shutil
import time
import urllib.parse
import urllib.request
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import pooch

logger = logging.getLogger(__name__)
WAITS_S = (0.5, 2.0, 5.0)
"""Before each new attempt. An attempt that gets further than any before starts the count again."""
_TIMEOUT_S = 60
_PASSING = (408, 416, 429)  # statuses below 500 that another attempt can cure


class TransferError(Exception):
    """Says why a file did not arrive whole."""


def transfer(url: str, partial: Path) -> None:
    """Complete `partial`, which may hold the file's beginning, from `url`."""
    if not url.lower().startswith(("http:", "https:")):
        _copy(url, partial)
        return
    download, failures, furthest = _Download(url, partial), 0, 0
    while True:
        try:
            download.attempt()
            return
        except OSError as error:
            if error.errno and error.errno > 0 and not isinstance(error, ConnectionError | TimeoutError):
                raise  # the disk, not the network
            size = partial.stat().st_size
            if size > furthest:
                furthest, failures = size, 0
            reason = download.explain(error, size)
            if failures == len(WAITS_S) or download.is_refused:
                raise TransferError(reason) from error
            logger.info("%s: %s; trying again", url, reason)
            time.sleep(WAITS_S[failures])
            failures += 1


def _copy(url: str, partial: Path) -> None:
    """A mirror on FTP, or in a folder that a `file:` address names."""
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response, partial.open("wb") as file:
            shutil.copyfileobj(response, file)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise TransferError(str(error)) from error


class _Download:
    def __init__(self, url: str, partial: Path) -> None:
        self.url, self.partial = url, partial
        self.status: int | None = None
        self.total: int | None = None
        self.version: str | None = None
        """What the server calls the edition that `partial` holds."""

    @property
    def is_refused(self) -> bool:
        return self.status is not None and 400 <= self.status < 500 and self.status not in _PASSING

    def attempt(self) -> None:
        self.status, headers = None, {"Accept-Encoding": "identity"}
        with self.partial.open("ab") as file:
            if file.tell():
                headers["Range"] = f"bytes={file.tell()}-"
                if self.version:
                    headers["If-Range"] = self.version
            hooks = {"response": lambda response, **_: self._begin(response, file)}
            downloader = pooch.HTTPDownloader(chunk_size=1 << 14, timeout=_TIMEOUT_S, headers=headers, hooks=hooks)
            downloader(self.url, file, None)
        is_short = _ends_early(self.partial) if self.total is None else self.partial.stat().st_size < self.total
        if is_short:
            raise ConnectionError

    def _begin(self, response: Any, file: BinaryIO) -> None:
        """Look at the server's answer before its body is appended to `file`."""
        if response.is_redirect:
            return
        self.status, headers = response.status_code, response.headers
        if self.status in (200, 416):  # it sends the whole file, or has less than was asked for
            file.truncate(0)
        if response.ok:
            total = headers.get("Content-Range", "").partition("/")[2] or headers.get("Content-Length", "")
            self.total = int(total) if total.isdigit() else None
            self.version = headers.get("ETag") or headers.get("Last-Modified")
            response.raw.headers.pop("Content-Encoding", None)  # some servers declare an archive's own gzip

    def explain(self, error: OSError, size: int) -> str:
        if self.status is None:
            return f"no answer from {urllib.parse.urlsplit(self.url).netloc}: {type(error).__name__}"
        if self.status >= 400:
            return f"the server answered {self.status} {http.client.responses.get(self.status, '')}"
        return f"the connection dropped after {size:,} " + (f"of {self.total:,} bytes" if self.total else "bytes")


def _ends_early(path: Path) -> bool:
    """Where the server gave no length, only a gzip stream's missing end shows that the connection dropped."""
    try:
        with gzip.open(path) as file:
            while file.read(1 << 20):
                pass
    except EOFError:
        return True
    except (gzip.BadGzipFile, zlib.error):
        return False
    return not path.stat().st_size
