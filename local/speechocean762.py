"""speechocean762: 250 learners of English, children among them, who read short sentences slowly and unevenly."""

import functools
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import write_text
from asrkit.corpus.downloads.cache import cached, content_digest, unpack_url
from asrkit.corpus.reading import read_listing
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus, Listing
from asrkit.language.lexicon.entries import Lexicon, read_lexicon
from asrkit.language.ngram.arpa import write_arpa
from asrkit.language.ngram.kneser_ney import estimate

CREDIT = "speechocean762, by J. Zhang, Z. Zhang, Y. Wang, Z. Yan, Q. Song, Y. Huang, K. Li, D. Povey and Y. Wang"
SITE, ARCHIVE = "https://www.openslr.org/resources/101", "speechocean762.tar.gz"
CHECKSUM = "sha256:876c34b828c2ebcc35ba2ff1ba5947d50e6b0162fc4a4af91db0942422b3bdd5"
LEXICON = "resource/lexicon.txt"
DEV_EVERY = 6  # every sixth training speaker, from the first, is held out as dev


def recognises(folder: Path) -> bool:
    return (folder / LEXICON).exists() and (folder / "WAVE").is_dir()


def prepare(settings: CorpusSettings) -> Corpus:
    root = find_root(settings.path or cached("speechocean762", functools.partial(download, settings.url)))
    train, test = (read_listing(root / name, settings) for name in ("train", "test"))
    held_out = sorted({utterance.speaker for utterance in train.utterances})[::DEV_EVERY]
    dev = Listing([u for u in train.utterances if u.speaker in held_out], files=train.files)
    train.utterances = [u for u in train.utterances if u.speaker not in held_out]
    made_from = content_digest([root / LEXICON, *train.files])[:16]
    language = cached(f"speechocean762-language-{made_from}", functools.partial(write_language, root, train))
    return Corpus({"train": train, "dev": dev, "test": test}, language / "lexicon.txt", language / "lm.arpa", CREDIT)


def download(mirror: str | None, folder: Path) -> None:
    unpack_url(f"{mirror or SITE}/{ARCHIVE}", folder, CHECKSUM)


def find_root(folder: Path) -> Path:
    for root in (folder, folder / "speechocean762"):
        if recognises(root):
            return root.absolute()
    raise AsrkitError(f"{folder} has no WAVE and {LEXICON}; --corpus names the folder that holds them.")


def write_language(root: Path, train: Listing, folder: Path) -> None:
    """The corpus's lexicon without stress, and a bigram of the training transcripts that allows all its words."""
    entries = read_lexicon(root / LEXICON).entries[2:]
    lexicon = Lexicon(entry._replace(phones=tuple(p.rstrip("012") for p in entry.phones)) for entry in entries)
    write_text(folder / "lexicon.txt", lexicon.to_text())
    sentences = (utterance.words for utterance in train.utterances)
    write_arpa(folder / "lm.arpa", estimate(sentences, vocabulary=lexicon.words[2:]))
