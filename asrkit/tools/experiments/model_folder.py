"""Whether the first path given to `textgrid --train` is the folder for the model, or already holds recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path

from asrkit.base import ready_models
from asrkit.base.errors import AsrkitError
from asrkit.corpus.layouts.folder import recordings_in
from asrkit.corpus.media.opening import AUDIO_SUFFIXES
from asrkit.pipeline.experiment import RECORD

logger = logging.getLogger(__name__)
_LETTERS_PER_SLIP = 4  # a name may differ by one letter in so many from the one that was meant


def names_a_model(paths: Sequence[Path]) -> bool:
    """The first of several paths is the model's folder, unless it holds recordings or is a slip for one that does."""
    first = paths[0]
    if len(paths) == 1 or first.is_file():
        return False
    if first.is_dir():
        return (first / RECORD).exists() or not _holds_recordings(first)
    if first.suffix.lower() in AUDIO_SUFFIXES:
        raise AsrkitError(f"{first} does not exist; check the path.")
    if meant := _similar_folder(first):
        raise AsrkitError(
            f"{first} does not exist. Did you mean {meant}, which holds recordings? "
            f"If {first} is to be the folder for the model, make it first."
        )
    if ready_models.located(first) == first:
        logger.warning("%s does not exist, so it is taken as a new folder for the model, and not as recordings.", first)
    return True


def _holds_recordings(folder: Path) -> bool:
    try:
        return bool(recordings_in([folder]))
    except AsrkitError:
        return False


def _similar_folder(missing: Path) -> Path | None:
    """The folder of recordings beside `missing` whose name is nearest to it, if that is near."""
    from rapidfuzz.distance import DamerauLevenshtein

    beside = sorted(missing.parent.iterdir()) if missing.parent.is_dir() else []
    slips = {path: DamerauLevenshtein.distance(path.name.casefold(), missing.name.casefold()) for path in beside}
    near = [path for path in beside if slips[path] <= len(missing.name) // _LETTERS_PER_SLIP and path.is_dir()]
    return min(filter(_holds_recordings, near), key=slips.__getitem__, default=None)
