"""Whether a corpus's reader gives the utterances that a set was built from, wherever their audio now lies."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asrkit.base.errors import AsrkitError
from asrkit.corpus.reading import rewrite
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_table
from asrkit.corpus.utterance import Listing, load_utterances


def listing_digest(listing: Listing) -> str:
    """A file counts by its place in the order of first use, which is the order of a step's `files`."""
    digest, places = hashlib.sha256(), dict[str, int]()
    for each in listing.utterances:
        audio = each.audio
        source = audio.source if audio.is_command else places.setdefault(audio.source, len(places))
        span = [source, audio.start_s, audio.end_s, audio.channel, each.channel_named]
        row = [each.id, each.speaker, list(each.words), span, each.tempo, each.origin]
        digest.update(json.dumps(row, default=str).encode())
    return digest.hexdigest()[:32]


def matches_older(
    listing: Listing, settings: CorpusSettings, files: Mapping[str, str], folder: Path, stamp: Mapping[str, Any]
) -> bool:
    """For a set whose stamp is of version 1, and so has no digest: compare with the utterances that it stored."""
    if list(files.values()) != list(stamp["files"].values()):
        return False
    for new, old in zip(files, stamp["files"]):
        if new != old and (os.path.exists(old) or Path(new).name != Path(old).name):
            return False
    try:
        stored = {each.id: each for each in load_utterances(folder / "utterances.json")}
        skipped = read_table(folder / "skipped.txt", refusals=[])
    except AsrkitError:
        return True  # its files are damaged, which has the set built again under its fingerprint
    for listed in (each for each in listing.utterances if each.id not in skipped):
        kept = stored.get(listed.id)
        if kept is None or (kept.speaker, kept.audio.start_s) != (listed.speaker, listed.audio.start_s):
            return False
        if " ".join(kept.words).split() != " ".join(rewrite(listed.words, settings)).split():
            return False
    return True
