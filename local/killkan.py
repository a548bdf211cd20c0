"""Killkan: four hours of acted dialogue in Kichwa, from a radio drama of twenty chapters.

It names no speakers, so a chapter stands for one and the sets are cut by chapter. The actors recur, which means that
the voices of dev and test are also heard in training. Two thirds of its words occur once, so it is a task for phone
recognition. Kichwa is spelled as it is spoken, and the phones are its letters and digraphs.
"""

import functools
import re
import shutil
import unicodedata
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import write_text
from asrkit.corpus.annotations.elan import read_elan
from asrkit.corpus.audio import Audio
from asrkit.corpus.downloads.cache import cached, content_digest, unpack_url, verify
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus, Listing, Utterance
from asrkit.language.lexicon.entries import UNKNOWN, Lexicon, Pronunciation

CREDIT = "Killkan, by C. Taguchi and others (2024), from a drama by Radialistas Apasionadas y Apasionados (CC BY 4.0)"
SITE, COMMIT = "https://github.com/ctaguchi/killkan/archive", "55ddc6743fdb7f0569a7fcdd65176fb1a3a9751f"
DIGEST = "4a4359bcd2be2df987952ffc29b25d9c90f8342a5e6345b10ce9b9f8d8f9d94e"
TRANSCRIPTS = "Chapter[0-9]*/[0-9]*/[0-9]*.eaf"  # a sentence each; the folders above hold whole chapters
DEV, TEST = (3, 8, 13), (5, 10, 15, 20)

# Spanish names and loans keep their own spelling, which these rules turn into Kichwa's.
RESPELLINGS = {"qu": "k", "c(?=[ei])": "s", "c(?!h)": "k", "g(?=[ei])|j": "h", "gu(?=[ei])": "g", "v": "b", "x": "ks",
               "z": "s", "rr": "r", "q": "k"}  # fmt: skip
PHONE = re.compile("ch|ll|sh|.")


def recognises(folder: Path) -> bool:
    return any(any(place.glob("Chapter1/1/1.eaf")) for place in (folder, folder / "data"))


def prepare(settings: CorpusSettings) -> Corpus:
    transcripts = find_transcripts(settings.path or cached("killkan", functools.partial(download, settings.url)))
    sets = {name: Listing() for name in ("train", "dev", "test")}
    for path in transcripts:
        chapter = int(path.parents[1].name.removeprefix("Chapter"))
        listing = sets["dev" if chapter in DEV else "test" if chapter in TEST else "train"]
        listing.files.append(path)
        listing.utterances.append(read_sentence(path, chapter))
    words = {word for listing in sets.values() for utterance in listing.utterances for word in utterance.words}
    name = f"killkan-lexicon-{content_digest([*transcripts, Path(__file__)])[:16]}"
    return Corpus(sets, cached(name, functools.partial(write_lexicon, words)) / "lexicon.txt", credit=CREDIT)


def download(mirror: str | None, folder: Path) -> None:
    """Only the sentences are kept. An archive's own bytes may change, so the checksum is of those files."""
    (archive := folder / "archive").mkdir()
    unpack_url(f"{mirror or SITE}/{COMMIT}.tar.gz", archive)
    kept = []
    for transcript in find_transcripts(archive):
        for path in (transcript, transcript.with_suffix(".mp4")):
            target = folder.joinpath(*path.parts[-3:])
            target.parent.mkdir(parents=True, exist_ok=True)
            kept.append(path.rename(target))
    shutil.rmtree(archive)
    verify("The copy of Killkan that arrived", content_digest(kept), DIGEST)


def find_transcripts(root: Path) -> list[Path]:
    """Those that have a recording; a few of the published ones have none."""
    for above in ("", "data/", "*/data/"):
        found = sorted(path for path in root.absolute().glob(above + TRANSCRIPTS) if path.with_suffix(".mp4").exists())
        if found:
            return found
    raise AsrkitError(f"{root} has no sentences of Killkan; --corpus names its folder `data`, or the folder above.")


def read_sentence(path: Path, chapter: int) -> Utterance:
    text = " ".join(interval.label for tier in read_elan(path) for interval in tier.intervals)
    text = unicodedata.normalize("NFC", text.lower()).replace("[unk]", f" {UNKNOWN} ")
    words = tuple(re.findall(rf"{UNKNOWN}|\w+", text))
    speaker = f"chapter{chapter:02d}"
    return Utterance(f"{speaker}-{path.stem:0>3}", speaker, words, Audio(str(path.with_suffix(".mp4"))))


def write_lexicon(words: set[str], folder: Path) -> None:
    """Spelling needs no knowledge of a word, so the words of dev and test get entries too."""
    lexicon = Lexicon(Pronunciation(word, phones_of(word)) for word in words - {UNKNOWN})
    write_text(folder / "lexicon.txt", lexicon.to_text())


def phones_of(word: str) -> tuple[str, ...]:
    spelling = word.translate(str.maketrans("áéíóúü", "aeiouu"))
    for pattern, replacement in RESPELLINGS.items():
        spelling = re.sub(pattern, replacement, spelling)
    return tuple(PHONE.findall(spelling))
