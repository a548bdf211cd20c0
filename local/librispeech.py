"""LibriSpeech: `train-clean-5` for training, and dev and test cut from `dev-clean`.

The language model is built from the training transcripts and a hundred public-domain novels. Its words get their
pronunciations from CMUdict, or else from the G2P model.
"""

import functools
import logging
import shutil
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import write_text
from asrkit.corpus.audio import Audio
from asrkit.corpus.downloads.cache import cached, content_digest, unpack_url, verify
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_text, read_transcripts
from asrkit.corpus.utterance import Corpus, Listing, LmFiles, Utterance
from asrkit.language.g2p.model import G2P
from asrkit.language.g2p.pronouncer import CMUDICT_G2P
from asrkit.language.lexicon.entries import UNKNOWN, Lexicon, cmudict_path, read_cmudict
from asrkit.language.ngram.arpa import write_arpa
from asrkit.language.ngram.kneser_ney import estimate
from asrkit.language.normalisation import books

logger = logging.getLogger("asrkit.local")
CREDIT = "LibriSpeech, by V. Panayotov, G. Chen, D. Povey and S. Khudanpur (CC BY 4.0)"
ARCHIVES = {
    "train-clean-5": ("https://www.openslr.org/resources/31", "md5:5df7d4e78065366204ca6845bb08f490"),
    "dev-clean": ("https://www.openslr.org/resources/12", "md5:42e2234ba48799c1f50f24a7926300a1"),
}
NOVELS_SITE = "https://github.com/computationalstylistics/100_english_novels/archive"
NOVELS_COMMIT = "143e601875d70e195f2cc5ebd8b034609271194d"
NOVELS_DIGEST = "f04c6333cf0b60acac319d2f2c1e165330f2bed014250dd347c01eaa68c577b2"
LEAST_BIGRAM_COUNT = 3


def recognises(folder: Path) -> bool:
    return any(folder.glob("train-clean-5")) or any(folder.glob("LibriSpeech/train-clean-5"))


def prepare(settings: CorpusSettings) -> Corpus:
    train, held_out = (read_part(find_part(part, settings)) for part in ARCHIVES)
    sets = {"train": train, "dev": Listing(files=held_out.files), "test": Listing(files=held_out.files)}
    # Every fourth speaker is dev, the others are test, and each gives every second utterance.
    for rank, speaker in enumerate(sorted({u.speaker for u in held_out.utterances}, key=int)):
        own = sorted((u for u in held_out.utterances if u.speaker == speaker), key=lambda u: u.id)
        sets["test" if rank % 4 else "dev"].utterances += own[::2]
    lm = functools.cache(functools.partial(make_lm, settings, train, held_out))
    return Corpus(sets, cmudict_path(), credit=CREDIT, make_lm=lm, make_lm_lexicon=lambda: guessed_lexicon(lm()))


def find_part(part: str, settings: CorpusSettings) -> Path:
    root = settings.path or cached(f"librispeech-{part}", functools.partial(download, part, settings.url))
    for folder in (root / part, root / "LibriSpeech" / part):
        if folder.is_dir():
            return folder.absolute()
    raise AsrkitError(f"{root} has no {part}; --corpus names the folder that holds {' and '.join(ARCHIVES)}.")


def download(part: str, mirror: str | None, folder: Path) -> None:
    site, checksum = ARCHIVES[part]
    unpack_url(f"{mirror or site}/{part}.tar.gz", folder, checksum)


def read_part(folder: Path) -> Listing:
    listing = Listing(files=sorted(folder.glob("*/*/*.trans.txt")))
    for chapter in listing.files:
        for key, words in read_transcripts(chapter).items():
            audio = Audio(str(chapter.with_name(f"{key}.flac")))
            listing.utterances.append(Utterance(key, key.split("-")[0], tuple(words), audio))
    return listing


def make_lm(settings: CorpusSettings, train: Listing, held_out: Listing) -> LmFiles:
    made_from = content_digest([*train.files, *held_out.files])[:16]
    name = f"librispeech-lm-{made_from}-{NOVELS_DIGEST[:8]}-all-{LEAST_BIGRAM_COUNT}"
    try:
        folder = cached(name, lambda folder: write_lm(find_novels(settings), train, held_out, folder))
    except NoNovels as error:
        remedy = f"Unpack {NOVELS_SITE}/{NOVELS_COMMIT}.tar.gz into the corpus's folder, or set language.lm."
        if not settings.path:
            raise AsrkitError(f"{error}\n{remedy}") from error
        logger.warning(
            "%s\nWithout the novels the LM knows only the training transcripts, and error rates are far above the "
            "published ones. %s", error, remedy
        )  # fmt: skip
        return LmFiles()
    return LmFiles(folder / "bigram.arpa.gz", folder / "text.txt")


def guessed_lexicon(lm: LmFiles) -> Path | None:
    return lm.arpa.with_name("guessed.txt") if lm.arpa else None


class NoNovels(AsrkitError):
    """They could not be downloaded."""


def find_novels(settings: CorpusSettings) -> list[Path]:
    """Beside the speech, or else in the cache."""
    novels = sorted(settings.path.glob("100_english_novels*/corpus/*.txt")) if settings.path else []
    if novels:
        verify(str(novels[0].parent), content_digest(novels), NOVELS_DIGEST)
        return novels
    try:
        return sorted(cached(f"novels-{NOVELS_COMMIT[:8]}", functools.partial(download_novels, settings.url)).iterdir())
    except AsrkitError as error:
        raise NoNovels(str(error)) from error


def download_novels(mirror: str | None, folder: Path) -> None:
    archive = folder / "archive"
    archive.mkdir()
    unpack_url(f"{mirror or NOVELS_SITE}/{NOVELS_COMMIT}.tar.gz", archive)
    novels = [path.rename(folder / path.name) for path in list(archive.glob("*/corpus/*.txt"))]
    shutil.rmtree(archive)
    verify("The collection of novels that arrived", content_digest(novels), NOVELS_DIGEST)


def write_lm(novels: list[Path], train: Listing, held_out: Listing, folder: Path) -> None:
    """LibriSpeech was read from such books, so sentences that quote any of `dev-clean` are dropped."""
    printed = (sentence for path in novels for sentence in books.sentences(read_text(path)))
    kept = books.without_overlap(printed, (utterance.words for utterance in held_out.utterances))
    lines = [" ".join(utterance.words) for utterance in train.utterances] + [" ".join(words) for words in kept]

    lexicon, words = read_cmudict(), {word.lower() for line in lines for word in line.split()}
    guessed = Lexicon(G2P.load(CMUDICT_G2P).guess(sorted(words - lexicon.ids.keys()), most=1))
    write_text(folder / "guessed.txt", guessed.to_text())

    vocabulary = {word.upper() for word in words if word in lexicon.ids or word in guessed.ids}
    lines = [" ".join(word if word in vocabulary else UNKNOWN for word in line.split()) for line in lines]
    write_text(folder / "text.txt", "\n".join(lines) + "\n")
    write_arpa(folder / "bigram.arpa.gz", estimate(map(str.split, lines), min_count=LEAST_BIGRAM_COUNT))
