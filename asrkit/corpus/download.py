"""Getting public corpora: download, verify, unpack, and keep them in a cache."""

import hashlib
import http.client
import logging
import os
import shutil
import tarfile
import tempfile
import urllib.request
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs

from asrkit.base.errors import AsrkitError

logger = logging.getLogger(__name__)


def cache_folder() -> Path:
    return Path(os.environ.get("ASRKIT_CACHE") or platformdirs.user_cache_dir("asrkit"))


def cached(name: str, fetch: Callable[[Path], None]) -> Path:
    """The cache's folder `name`, which `fetch` fills the first time. It appears whole or not at all."""
    folder = cache_folder() / name
    if not folder.exists():
        logger.info("Getting %s into %s", name, folder)
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as temporary:
            (staged := Path(temporary, name)).mkdir()
            fetch(staged)
            if not folder.exists():
                staged.rename(folder)
    return folder


def unpack_url(url: str, folder: Path, checksum: str | None = None) -> None:
    """Unpack a tar archive into `folder`. `checksum` is `algorithm:hex`."""
    with tempfile.TemporaryFile(dir=folder) as archive:
        try:
            with urllib.request.urlopen(url, timeout=60) as response:
                shutil.copyfileobj(response, archive)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise AsrkitError(
                f"Cannot download {url} ({error}). Get the corpus another way and name it with --corpus, "
                "or name a mirror with `--set corpus.url=...`."
            ) from error
        archive.seek(0)
        if checksum:
            algorithm, expected = checksum.split(":")
            verify(url, hashlib.file_digest(archive, algorithm).hexdigest(), expected)
            archive.seek(0)
        try:
            with tarfile.open(fileobj=archive) as tar:
                tar.extractall(folder, filter="data")
        except (tarfile.TarError, EOFError) as error:
            raise AsrkitError(f"{url} is not a usable archive ({error}); try again, or use --corpus.") from error


def content_digest(paths: Iterable[Path]) -> str:
    """A checksum of files' names and bytes, for archives whose own bytes may change."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def verify(what: str, found: str, expected: str) -> None:
    if found != expected:
        raise AsrkitError(
            f"{what} has the checksum {found}, not {expected}, so it was not kept. Try again, or use --corpus."
        )
