"""CMU's AN4: spelled names, numbers and dates, with its own lexicon and word-loop LM."""

import functools
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import Audio
from asrkit.corpus.downloads.cache import cached, content_digest, unpack_url, verify
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_lines
from asrkit.corpus.utterance import Corpus, Listing, Utterance

CREDIT = "AN4, recorded at Carnegie Mellon University (its own BSD-style licence)"
SITE, ARCHIVE = "https://github.com/cmusphinx/an4/archive", "HEAD.tar.gz"
AUDIO_DIGEST = "223b8a7c14533a587f669b570f97b07e816855b7f67390102db3120609cea926"
DEV_EVERY = 8  # every eighth training speaker is held out as dev


def recognises(folder: Path) -> bool:
    return (folder / "etc/an4.dic").exists()


def prepare(settings: CorpusSettings) -> Corpus:
    root = find_root(settings.path or cached("an4", functools.partial(download, settings.url)))
    train, test = read_part(root, "train"), read_part(root, "test")
    held_out = sorted({utterance.speaker for utterance in train.utterances})[DEV_EVERY // 2 :: DEV_EVERY]
    dev = Listing([u for u in train.utterances if u.speaker in held_out], files=train.files)
    train.utterances = [u for u in train.utterances if u.speaker not in held_out]
    return Corpus({"train": train, "dev": dev, "test": test}, root / "etc/an4.dic", find_lm(root), CREDIT)


def find_lm(root: Path) -> Path:
    sphere_edition = root / "etc/an4.ug.lm"
    usual = root / "etc/an4.lm"
    return sphere_edition if sphere_edition.exists() and not usual.exists() else usual


def download(mirror: str | None, folder: Path) -> None:
    unpack_url(f"{mirror or SITE}/{ARCHIVE}", folder)
    verify("The AN4 audio that arrived", content_digest(find_root(folder).glob("wav/*/*/*.wav")), AUDIO_DIGEST)


def find_root(folder: Path) -> Path:
    for lexicon in [folder / "etc/an4.dic", *folder.glob("*/etc/an4.dic")]:
        if lexicon.exists():
            return lexicon.parent.parent.absolute()
    raise AsrkitError(f"{folder} has no etc/an4.dic; --corpus names the folder that holds AN4's etc and wav.")


def read_part(root: Path, part: str) -> Listing:
    listing = Listing(files=[root / f"etc/an4_{part}.{suffix}" for suffix in ("fileids", "transcription")])
    paths = {Path(line).name: root / "wav" / line for _, line in read_lines(listing.files[0])}
    for _, line in read_lines(listing.files[1]):
        *words, key = (word.strip("()") for word in line.split() if word not in ("<s>", "</s>"))
        if key not in paths:
            listing.skipped[key] = f"it is not in {listing.files[0]}"
            continue
        sphere = paths[key].with_suffix(".sph")  # the older edition
        audio = Audio(str(sphere if sphere.exists() else paths[key].with_suffix(".wav")))
        listing.utterances.append(Utterance(key, paths[key].parent.name, tuple(words), audio))
    return listing
