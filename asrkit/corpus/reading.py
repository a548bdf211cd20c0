"""Any form of corpus in, checked utterances out."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import AudioError
from asrkit.corpus.dataset import Executor
from asrkit.corpus.layouts.folder import read_folder
from asrkit.corpus.layouts.kaldi import read_kaldi
from asrkit.corpus.layouts.lhotse import read_lhotse
from asrkit.corpus.layouts.spreadsheet import read_spreadsheet
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Listing, Utterance

logger = logging.getLogger(__name__)
SETS = ("train", "dev", "test")
SHORTEST_S = 0.05
LONGEST_S = 600.0  # of an utterance in a recipe; the tools cut longer recordings themselves
_SHEETS = (".csv", ".tsv")


def read_listing(path: Path, settings: CorpusSettings) -> Listing:
    """The utterances of a data directory, a manifest or a folder of recordings, whichever `path` is."""
    if not path.exists():
        raise AsrkitError(f"{path} does not exist; check the path.")
    reader, source = _form(path)
    listing = reader(source, settings)
    for key, uses in Counter(utterance.id for utterance in listing.utterances).items():
        if uses > 1:
            listing.refusals.append(f"{source}: the id {key} is a duplicate; rename or remove all but one.")
    return listing


def _form(path: Path) -> tuple[Callable[[Path, CorpusSettings], Listing], Path]:
    if path.is_file():
        if ".jsonl" in path.suffixes:
            return read_lhotse, path.with_name(path.name.replace("recordings", "supervisions"))
        return read_spreadsheet, path
    if (path / "wav.scp").exists() or (path / "text").is_file():
        return read_kaldi, path
    manifests = sorted(path.glob("*supervisions*.jsonl*"))
    manifests = manifests or sorted(p for p in path.iterdir() if p.suffix.lower() in _SHEETS and p.name[0] != ".")
    if len(manifests) > 1:
        raise AsrkitError(f"{path} holds several lists ({', '.join(p.name for p in manifests)}); name one of them.")
    return _form(manifests[0]) if manifests else (read_folder, path)


def find_sets(path: Path) -> dict[str, Path]:
    """The folders or manifests in `path` that are named train, dev and test."""
    found = {}
    for entry in sorted(path.iterdir()) if path.is_dir() else []:
        words = re.split(r"[._-]", entry.name.lower())
        manifest = entry.suffix.lower() in _SHEETS or ("supervisions" in words and "jsonl" in words)
        for name in SETS:
            if entry.name.lower() == name or (manifest and name in words):
                found[name] = entry
    return found


def split_speakers(listing: Listing, held_out: float) -> dict[str, Listing]:
    """Train, dev and test with no speaker in two of them. Fewer than three speakers split by utterance."""
    by_speaker = len({utterance.speaker for utterance in listing.utterances}) >= len(SETS)
    if not by_speaker:
        logger.warning("With fewer than three speakers, dev and test must share them with train")
    groups = [utterance.speaker if by_speaker else utterance.id for utterance in listing.utterances]
    order = shuffled(set(groups))
    count = max(round(held_out * len(order)), 1)
    names = {**dict.fromkeys(order[:count], "dev"), **dict.fromkeys(order[count : 2 * count], "test")}
    sets = {name: Listing(files=listing.files) for name in SETS}
    sets["train"].skipped, sets["train"].refusals = listing.skipped, listing.refusals
    for group, utterance in zip(groups, listing.utterances):
        sets[names.get(group, "train")].utterances.append(utterance)
    return sets


def shuffled(names: Iterable[str]) -> list[str]:
    """An arbitrary order that is the same everywhere."""
    return sorted(names, key=lambda name: hashlib.sha256(name.encode()).digest())


def rewrite(words: Sequence[str], settings: CorpusSettings) -> tuple[str, ...]:
    """A transcript after `replace` and `characters`."""
    rewritten = []
    for word in words:
        matches = ((re.fullmatch(pattern, word), new) for pattern, new in settings.replace.items())
        rewritten += next((match.expand(new).split() for match, new in matches if match), [word])
    if settings.characters:
        return tuple(part for word in rewritten for part in ([word] if word[0] in "<[" else word))
    return tuple(rewritten)


def check_audio(listing: Listing, sample_rate: int | None, executor: Executor = map) -> Listing:
    """Open every recording. Usable utterances gain their duration; the others are skipped."""
    checked = Listing([], dict(listing.skipped), listing.refusals, listing.files)
    ordered = sorted(listing.utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    batches = [ordered[at : at + 200] for at in range(0, len(ordered), 200)]
    upsampled = several_channels = 0
    for utterance, found in zip(ordered, (found for batch in executor(_probe, batches) for found in batch)):
        if isinstance(found, str):
            checked.skipped[utterance.id] = found
            continue
        checked.utterances.append(replace(utterance, duration_s=found[0]))
        upsampled += found[1] < (sample_rate or 0)
        several_channels += found[2] > 1 and not utterance.audio.channel
    if upsampled:
        logger.warning(
            "%d utterances are upsampled to %d Hz and lack its upper band; consider a lower features.sample_rate",
            upsampled, sample_rate,
        )  # fmt: skip
    if several_channels:
        logger.info("%d utterances have several channels; the first is read (see corpus.channel)", several_channels)
    return checked


def _probe(utterances: Sequence[Utterance]) -> list[tuple[float, int, int] | str]:
    results: list[tuple[float, int, int] | str] = []
    for utterance in utterances:
        try:
            found, source = utterance.audio.probe(), utterance.audio.source
            if found[0] < SHORTEST_S:
                raise AudioError(f"{source} lasts only {found[0]:.3f} s, too short for any speech; remove it.")
            if found[0] > LONGEST_S:
                raise AudioError(
                    f"{source} lasts {found[0]:.0f} s, past the limit of {LONGEST_S:.0f} s; "
                    "cut it with segments, or with the intervals of a TextGrid."
                )
            results.append(found)
        except AudioError as error:
            results.append(str(error))
    return results
