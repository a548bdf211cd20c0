"""A step fills one folder of an experiment, and stamps it with a fingerprint of all that went in.

A step is built aside and its files are then moved into place. The stamp lists them, so rebuilding
replaces those and touches nothing else in the folder.

A fingerprint covers the paths and times of the user's files, which are cheap to ask for. Where only those have
changed, the step keeps the fingerprint that it has, so that nothing made from it is rebuilt.
"""

import contextlib
import functools
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.base.key_paths import flattened
from asrkit.base.storage import checksum, load_json, save_json
from asrkit.pipeline.integrity import altered, checks_of
from asrkit.pipeline.revisions import REVISIONS

STAMP = ".step.json"
_SCHEME = 1  # of fingerprints; another number would rebuild every experiment


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    """Its folder, relative to the experiment. The first part is the kind of step."""
    earliest_stage: int
    build: Callable[[Path], str]
    """Fills the given folder, and returns a line of summary."""
    inputs: Sequence["Step"] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    """By key path in the recipe. A system's keys go under `system`, so that its name does not count."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The user's files that it reads, each with a signature."""
    later_keys: Mapping[str, Any] = field(default_factory=dict)
    """Settings that are newer than the experiment, which do not count while they have these values."""
    kept_as: str = ""
    """The fingerprint of a stored build that stands in for this step."""
    listed: str = ""
    """A digest of the utterances that a corpus's reader gave."""
    content: Callable[[], str] | None = None
    """A digest of all that it reads, where `files` know some only by size and time. It may be slow."""
    matches_older: Callable[[Mapping[str, Any]], bool] | None = None
    """Whether it reads what a build did whose stamp has neither of those two."""
    places: Sequence[str] = ()
    """The settings that only say where its files lie."""
    is_alone: bool = False
    """Whether it is never built beside another such step, because its code may have global state."""

    @property
    def kind(self) -> str:
        return self.name.partition("/")[0]

    @functools.cached_property
    def stage(self) -> int:
        return max([self.earliest_stage, *(step.stage for step in self.inputs)])

    @functools.cached_property
    def flat_settings(self) -> dict[str, Any]:
        """With the revisions past the first, under `revision`."""
        settings = dict(flattened(self.settings))
        method = settings.get("system.method")
        for key, default in self.later_keys.items():
            own_key = key.replace(f"methods.{method}.", "system.")
            if own_key in settings and settings[own_key] == default:
                del settings[own_key]
        kind = self.kind or "report"
        if REVISIONS.get(kind, 1) != 1:
            settings[f"revision.{kind}"] = REVISIONS[kind]
        return settings

    @functools.cached_property
    def fingerprint(self) -> str:
        if self.kept_as:
            return self.kept_as
        inputs = [step.fingerprint for step in self.inputs]
        parts = [self.kind, _SCHEME, self.flat_settings, self.files, inputs, *filter(None, [self.listed])]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]

    def is_revised_since(self, stamp: Mapping[str, Any]) -> bool:
        """Whether its code has changed since the build that left `stamp`, and the user's files have not."""
        keys = [key for key in {**self.flat_settings, **stamp["settings"]} if key.startswith("revision")]
        is_revised = any(stamp["settings"].get(key) != self.flat_settings.get(key) for key in keys)
        return is_revised and stamp["files"] == self.files

    def has_the_content_of(self, stamp: Mapping[str, Any]) -> bool:
        """Whether the build that left `stamp` was made from the same, wherever and whenever its files were written."""
        if not self.files or not self._has_the_settings_and_inputs_of(stamp):
            return False
        if self.files == stamp["files"] and self.listed == stamp.get("listed", ""):
            return True
        if self.content is None:
            return list(self.files.values()) == list(stamp["files"].values())
        if "content" not in stamp:
            return bool(self.matches_older and self.matches_older(stamp))
        return self.listed == stamp["listed"] and self.content() == stamp["content"]

    def _has_the_settings_and_inputs_of(self, stamp: Mapping[str, Any]) -> bool:
        def plain(settings: Mapping[str, Any]) -> str:
            return json.dumps({key: settings[key] for key in settings if key not in self.places}, sort_keys=True)

        inputs = list({each.name: each.fingerprint for each in self.inputs}.values())
        return plain(self.flat_settings) == plain(stamp["settings"]) and inputs == list(stamp["inputs"].values())

    def sources(self) -> dict[str, Any]:
        """What its stamp says of all that went in."""
        inputs = {each.name: each.fingerprint for each in self.inputs}
        content = {"listed": self.listed, "content": self.content()} if self.content else {}
        return {"settings": self.flat_settings, "files": self.files, "inputs": inputs, **content}

    def change_since(self, stamp: Mapping[str, Any]) -> str:
        """What differs from the build that left `stamp`."""
        for key in {**self.flat_settings, **stamp["settings"]}:
            old, new = stamp["settings"].get(key), self.flat_settings.get(key)
            if old != new:
                return self._setting_change(key, old, new)
        for path in {**self.files, **stamp["files"]}:
            if stamp["files"].get(path) != self.files.get(path):
                return _file_change(path, stamp["files"], self.files)
        if self.listed:
            return "the corpus's reader gives other utterances"
        changed = (step.name for step in self.inputs if step.fingerprint not in stamp["inputs"].values())
        return f"{next(changed, 'what it is made from')} changed"

    def _setting_change(self, key: str, old: Any, new: Any) -> str:
        block, _, rest = key.partition(".")
        if block == "revision":
            code = f"asrkit's {rest} step" if rest in REVISIONS else f"the method class {rest}"
            return f"{code} went from revision {old or 1} to {new or 1}"
        if block == "system":
            key = f"systems.{self.name.split('/')[1]}.{rest}"
        elif old is None and key in self.later_keys:
            old = self.later_keys[key]
        return f"{key} changed from {json.dumps(old)} to {json.dumps(new)}"


def _file_change(path: str, old: Mapping[str, str], new: Mapping[str, str]) -> str:
    if path not in old:
        return f"{path} is new"
    return f"{path} changed" if path in new else f"{path} is gone"


def by_content(*paths: Path | None) -> dict[str, str]:
    """Signatures for files small enough to read."""
    signatures = {}
    for path in filter(None, paths):
        try:
            signatures[str(path.resolve())] = checksum(path)
        except OSError as error:
            raise AsrkitError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return signatures


def by_size_and_time(paths: Iterable[str]) -> dict[str, str]:
    """Signatures for audio."""
    stats = ((path, os.stat(path)) for path in dict.fromkeys(paths) if os.path.isfile(path))
    return {path: f"{stat.st_size} {stat.st_mtime_ns}" for path, stat in stats}


def content_digest(signatures: Mapping[str, str]) -> str:
    """For files in their order, whether their signatures are by content or by size and time."""
    digests = (_digest_of(path, each) if " " in each else each for path, each in signatures.items())
    return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:32]


@functools.lru_cache(maxsize=1 << 18)
def _digest_of(path: str, signature: str) -> str:
    try:
        return checksum(Path(path))
    except OSError:
        return "unreadable"  # the step that reads it says so


def read_stamp(folder: Path) -> dict[str, Any] | None:
    remedy = "delete that step's files with it, and run again"
    return load_json(folder / STAMP, "step", remedy) if (folder / STAMP).exists() else None


def is_whole(folder: Path, stamp: Mapping[str, Any] | None) -> bool:
    """Whether a build finished there, and its files are still there, as it wrote them."""
    if not (stamp and stamp["fingerprint"]):
        return False
    return all(os.path.exists(folder / name) for name in stamp["written"]) and not altered(folder, stamp)


def copy_outputs(source: Path, staged: Path, stamp: Mapping[str, Any], *, link: bool = False) -> None:
    """With `link`, the files take no further room where the file system has hard links."""
    for name in stamp["written"]:
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        if link:
            with contextlib.suppress(OSError):
                os.link(source / name, staged / name)
        if not (staged / name).exists():
            shutil.copyfile(source / name, staged / name)


def written_files(folder: Path, stamp: Mapping[str, Any]) -> list[Path]:
    """Those that are still there. A stamp that names a file outside its folder, or a link, is not believed."""
    paths = (
        folder / name for name in stamp["written"] if not Path(name).is_absolute() and ".." not in Path(name).parts
    )
    return [path for path in paths if path.is_file() and not path.is_symlink()]


def install(step: Step, staged: Path, folder: Path, old: Sequence[str], record: Mapping[str, Any]) -> None:
    """Move the staged files into `folder`, in place of the `old` ones."""
    new = sorted(Path(top, name).relative_to(staged).as_posix() for top, _, names in os.walk(staged) for name in names)
    for name in sorted(set(new) - set(old)):
        if os.path.lexists(folder / name):
            raise AsrkitError(
                f"{folder / name} is in the way, and asrkit did not write it; move it, or use another --exp."
            )
    stamp = {**step.sources(), **record, "checks": checks_of(staged, new)}
    save_json(folder / STAMP, "step", {"fingerprint": None, "written": sorted({*old, *new}), **stamp, "checks": {}})
    for name in set(old) - set(new):
        if not Path(name).is_absolute() and ".." not in Path(name).parts:
            (folder / name).unlink(missing_ok=True)
    for parent in {(folder / name).parent for name in new}:
        parent.mkdir(parents=True, exist_ok=True)
    for name in new:
        os.replace(staged / name, folder / name)
    save_json(folder / STAMP, "step", {"fingerprint": step.fingerprint, "written": new, **stamp})


def restamp(step: Step, folder: Path, stamp: Mapping[str, Any]) -> None:
    """Bring the stamp of a build that is still right up to date: with where its files now lie, and with checksums."""
    if stamp["files"] != step.files or "checks" not in stamp:
        checks = stamp["checks"] if "checks" in stamp else checks_of(folder, stamp["written"])
        save_json(folder / STAMP, "step", {**stamp, **step.sources(), "checks": checks})
