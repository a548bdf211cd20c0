"""Asterisk's English telephone prompts: one speaker, 25 minutes, 8 kHz."""

import functools
import logging
import re
import shutil
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import Audio
from asrkit.corpus.downloads.cache import cached, content_digest, unpack_url, verify
from asrkit.corpus.reading import shuffled
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import read_lines
from asrkit.corpus.utterance import Corpus, Listing, Utterance
from asrkit.language.lexicon.entries import cmudict_path

logger = logging.getLogger("asrkit.local")
CREDIT = "Asterisk core sounds, recorded by Allison Smith for Digium (CC BY-SA 3.0)"
PACKAGES = ["asterisk-core-sounds-en-wav", "asterisk-core-sounds-en"]
AUDIO_DIGEST = "75eaf52c8ba9aea5aa5910940f33b9eb942d779cf877383f443cff4ca3c46f34"
SITE, ARCHIVE = (
    "https://downloads.asterisk.org/pub/telephony/sounds/releases",
    "asterisk-core-sounds-en-wav-1.6.1.tar.gz",
)
ARCHIVE_CHECKSUM = "sha256:07ad543764567ea235d3a96dcd15ecce4521855efc295de6f5443299c331ec0b"
HELD_OUT_WORDS = 400  # for each of dev and test, out of some 3,300

DIGITS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
SPOKEN = {
    "#": "pound",
    "*": "star",
    "28.8": "twenty eight point eight",
    "8500": "eighty five hundred",
    "500": "five hundred",
    "600": "six hundred",
    "www.asterisk.org": "w w w dot asterisk dot org",
}


def recognises(folder: Path) -> bool:
    return any(folder.glob("core-sounds-en.txt*")) or any(folder.glob("usr/share/doc/asterisk-core-sounds-en"))


def prepare(settings: CorpusSettings) -> Corpus:
    root = settings.path or cached("prompts", functools.partial(download, settings.url))
    script, sounds = find(root, "core-sounds-en.txt*"), find(root, "activated.wav").parent
    prompts = {}
    for _, line in read_lines(script):
        name, _, text = line.partition(":")
        audio, words = sounds / f"{name}.wav", spoken(text)
        if words and not line.startswith(";") and audio.exists():
            key = name.replace("/", "-")
            prompts[key] = Utterance(key, "allison", words, Audio(str(audio)))

    # A prompt is held out only if training keeps each of its words, since the LM knows no others.
    sets = {name: Listing(files=[script]) for name in ("train", "dev", "test")}
    left = Counter(word for prompt in prompts.values() for word in prompt.words)
    sizes = {"dev": 0, "test": 0}
    for prompt in map(prompts.__getitem__, shuffled(prompts)):
        own, name = Counter(prompt.words), min(sizes, key=sizes.__getitem__)
        if sizes[name] < HELD_OUT_WORDS and all(left[word] > count for word, count in own.items()):
            left -= own
            sizes[name] += len(prompt.words)
        else:
            name = "train"
        sets[name].utterances.append(prompt)
    return Corpus(sets, cmudict_path(), credit=CREDIT)


def spoken(text: str) -> tuple[str, ...]:
    """The words of a line of the script. Remarks in brackets stand for tones and silence."""
    text = re.sub(r"\[.*?\]|\(.*?\)|<.*?>", " ", text.lower())
    for written, words in SPOKEN.items():
        text = text.replace(written, f" {words} ")
    text = re.sub(r"\d", lambda digit: f" {DIGITS[int(digit[0])]} ", text)
    return tuple(re.findall(r"[a-z]+(?:'[a-z]+)?", text))


def find(root: Path, pattern: str) -> Path:
    found = sorted(root.rglob(pattern))
    if not found:
        raise AsrkitError(f"{root} has no {pattern}; --corpus names a folder with the WAV prompts and their script.")
    return found[0].absolute()


def download(mirror: str | None, folder: Path) -> None:
    if not mirror and shutil.which("apt-get"):
        try:
            with tempfile.TemporaryDirectory(dir=folder.parent) as work:
                unpack_packages(Path(work))
                verify("The audio that arrived", content_digest(Path(work).rglob("*.wav")), AUDIO_DIGEST)
                Path(work, "usr").rename(folder / "usr")
                return
        except (subprocess.SubprocessError, OSError, AsrkitError) as error:
            logger.info("The Debian packages could not be had (%s); trying the publisher", error)
    unpack_url(f"{mirror or SITE}/{ARCHIVE}", folder, ARCHIVE_CHECKSUM)


def unpack_packages(work: Path) -> None:
    """Download and unpack, without root and without installing anything."""
    run = functools.partial(subprocess.run, cwd=work, capture_output=True, stdin=subprocess.DEVNULL, timeout=900)
    if run(["apt-get", "download", *PACKAGES]).returncode:  # no package lists, or old ones: make our own
        (work / "lists/partial").mkdir(parents=True)
        private = ["-o", f"Dir::State::Lists={work / 'lists'}", "-o", f"Dir::Cache={work}", "-o", "Debug::NoLocking=1"]
        run(["apt-get", *private, "update"])
        run(["apt-get", *private, "download", *PACKAGES], check=True)
    for package in work.glob("*.deb"):
        run(["dpkg-deb", "--extract", package.name, "."], check=True)
