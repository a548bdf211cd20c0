"""Getting public corpora: download, verify, unpack, and keep them in a cache."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import filelock
import platformdirs

from asrkit.base.errors import AsrkitError
from asrkit.corpus.downloads.archives import ArchiveError, unpack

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
    """Unpack a tar archive into `folder`. `checksum` is `algorithm:hex`.

    What arrives of an unfinished download stays in the cache, if a checksum can vouch for it later.
    """
    archive = cache_folder() / ".partial" / hashlib.sha256(f"{url} {checksum}".encode()).hexdigest()[:32]
    archive.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(archive.with_suffix(".lock")):
        if not checksum:
            archive.unlink(missing_ok=True)
        _download(url, archive, resumable=bool(checksum))
        try:
            if checksum:
                algorithm, expected = checksum.split(":")
                with archive.open("rb") as file:
                    verify(url, hashlib.file_digest(file, algorithm).hexdigest(), expected)
            unpack(archive, folder)
        except ArchiveError as error:
            raise AsrkitError(f"{url} is not a usable archive ({error}); try again, or use --corpus.") from error
        finally:
            archive.unlink()


def _download(url: str, archive: Path, *, resumable: bool) -> None:
    from asrkit.corpus.downloads.transfer import TransferError, transfer

    try:
        transfer(url, archive)
    except TransferError as error:
        is_kept = resumable and archive.exists() and archive.stat().st_size > 0
        if not is_kept:
            archive.unlink(missing_ok=True)
        raise AsrkitError(
            f"Cannot download {url} ({error}). The same command {'resumes' if is_kept else 'tries again'}. Or get "
            "the corpus another way and name it with --corpus, or name a mirror with `--set corpus.url=...`."
        ) from error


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
