"""LibriSpeech: `train-clean-5` for training, and dev and test cut from `dev-clean`."""

import functools
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import Audio
from asrkit.corpus.download import cached, unpack_url
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_transcripts
from asrkit.corpus.utterance import Corpus, Listing, Utterance
from asrkit.language.lexicon import cmudict_path

CREDIT = "LibriSpeech, by V. Panayotov, G. Chen, D. Povey and S. Khudanpur (CC BY 4.0)"
ARCHIVES = {
    "train-clean-5": ("https://www.openslr.org/resources/31", "md5:5df7d4e78065366204ca6845bb08f490"),
    "dev-clean": ("https://www.openslr.org/resources/12", "md5:42e2234ba48799c1f50f24a7926300a1"),
}


def recognises(folder: Path) -> bool:
    return any(folder.glob("train-clean-5")) or any(folder.glob("LibriSpeech/train-clean-5"))


def prepare(settings: CorpusSettings) -> Corpus:
    train, held_out = (read_part(find_part(part, settings)) for part in ARCHIVES)
    sets = {"train": train, "dev": Listing(files=held_out.files), "test": Listing(files=held_out.files)}
    # Every fourth speaker is dev, the others are test, and each gives every second utterance.
    for rank, speaker in enumerate(sorted({u.speaker for u in held_out.utterances}, key=int)):
        own = sorted((u for u in held_out.utterances if u.speaker == speaker), key=lambda u: u.id)
        sets["test" if rank % 4 else "dev"].utterances += own[::2]
    return Corpus(sets, cmudict_path(), credit=CREDIT)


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
