"""Any form of corpus in, sets of utterances out."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault
from asrkit.base.findings import Findings
from asrkit.corpus.layouts.forms import lists_in, read_form
from asrkit.corpus.layouts.parts import find_parts
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Listing

SETS = ("train", "dev", "test")


def read_listing(path: Path, settings: CorpusSettings) -> Listing:
    """The utterances of a data directory, a manifest or a folder of recordings, whichever `path` is."""
    if not path.exists():
        raise AsrkitError(f"{path} does not exist; check the path.", cause="missing file", path=path)
    listing = read_form(path, settings)
    _refuse_duplicates(listing, str(path))
    return listing


def _refuse_duplicates(listing: Listing, where: str) -> None:
    for key, uses in Counter(utterance.id for utterance in listing.utterances).items():
        if uses > 1:
            listing.refusals.append(
                Fault(f"{where}: the id {key} is a duplicate; rename or remove all but one.", "duplicate id")
            )


def read_sets(path: Path, settings: CorpusSettings) -> dict[str, Listing]:
    """Those of train, dev and test that `path` holds; nothing if it is a single set."""
    warnings = Findings()
    found = find_parts(path, settings, warnings)
    sets = {name: _read_parts(parts, settings) for name, parts in found.items()}
    if sets and not any(listing.utterances or listing.refusals for listing in sets.values()):
        sets = _listed_above(path, found, settings) or sets
    for listing in list(sets.values())[:1]:
        listing.warnings.update(warnings)
    return sets


def _read_parts(parts: Sequence[Path], settings: CorpusSettings) -> Listing:
    joined = Listing()
    for part in parts:
        try:
            joined.extend(read_listing(part, settings))
        except AsrkitError as error:
            joined.refusals.append(error.fault)
    if len(parts) > 1 and not joined.refusals:
        _refuse_duplicates(joined, " and ".join(map(str, parts)))
    return joined


def _listed_above(path: Path, found: dict[str, list[Path]], settings: CorpusSettings) -> dict[str, Listing]:
    """Hugging Face allows one list for the audio in every set's folder."""
    if len(lists_in(path, settings.encoding)) != 1:
        return {}
    whole = read_listing(path, settings)
    names = {os.path.abspath(part) + os.sep: name for name, parts in found.items() for part in parts}
    sets = {name: Listing(files=whole.files) for name in found}
    first = next(iter(sets))
    sets[first] = replace(whole, utterances=[])
    for utterance in whole.utterances:
        name = next((name for folder, name in names.items() if utterance.audio.source.startswith(folder)), None)
        if name:
            sets[name].utterances.append(utterance)
        else:
            sets[first].skipped[utterance.id] = Fault(
                f"{utterance.audio.source} is not in the folder of any set", "audio in no set", utterance.audio.source
            )
    return sets


def split_speakers(listing: Listing, held_out: float, names: Sequence[str] = SETS[1:]) -> dict[str, Listing]:
    """Train, and the sets in `names` held out of it, with no speaker in two. Too few speakers split by utterance."""
    by_speaker = len({utterance.speaker for utterance in listing.utterances}) > len(names)
    groups = [utterance.speaker if by_speaker else utterance.id for utterance in listing.utterances]
    order = shuffled(set(groups))
    count = max(round(held_out * len(order)), 1)
    set_of = {group: name for at, name in enumerate(names) for group in order[at * count : (at + 1) * count]}
    sets = {"train": replace(listing, utterances=[]), **{name: Listing(files=listing.files) for name in names}}
    for group, utterance in zip(groups, listing.utterances):
        sets[set_of.get(group, "train")].utterances.append(utterance)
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
