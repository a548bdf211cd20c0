"""ATCO2's free hour: unscripted air-traffic English, fast and over noisy radio.

It names roles and call signs but no speakers, so each airport, channel and day is one group, which no fold divides.
Its makers offer it under terms of their own: do not pass on its audio, or models that were trained on it.
"""

import functools
import re
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from asrkit.base.errors import AsrkitError
from asrkit.base.settings import Settings
from asrkit.corpus.audio import Audio
from asrkit.corpus.downloads.cache import cached, unpack_url
from asrkit.corpus.folds import fold_of
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.utterance import Corpus, Listing, Utterance
from asrkit.language.lexicon.entries import UNKNOWN, cmudict_path

CREDIT = "the ATCO2 one-hour test set, by J. Zuluaga-Gomez and others (2022)"
SITE, ARCHIVE = "https://www.replaywell.com/atco2/download", "ATCO2-ASRdataset-v1_beta.tgz"
RECORDINGS = "*_[0-9]*_[0-9][0-9][0-9][0-9][0-9][0-9].xml"  # airport, channel, day and time
FOLDS = 5  # without `sets.folds`, the sets are those of the first of so many

OTHER_LANGUAGE = re.compile(r"\[(?:ne\b[^]]*|#nonenglish)\](.*?)(?:\[/(?:ne\b[^]]*|#nonenglish)\]|$)", re.IGNORECASE)
UNCLEAR = re.compile(r"\[(?:unk|ukn|hes)\]", re.IGNORECASE)
NOTE = re.compile(r"\[[^]]*\]|\([^)]*\)")  # entity tags, noises, and how much of a word was said


class Options(Settings):
    other_languages: Literal["keep", "unknown"] = "keep"
    """Greetings in Czech, French and German: words like any other, or unknown words that are not scored."""
    speakers: Literal["day", "recording"] = "day"
    """Whose speech is normalised and adapted together: one label's in a channel's whole day, or in one recording."""


def recognises(folder: Path) -> bool:
    return any(any(place.glob("L???_*.xml")) and any(place.glob("*.cnet")) for place in (folder, folder / "DATA"))


def prepare(settings: CorpusSettings) -> Corpus:
    root = settings.path or cached("atco2", functools.partial(download, settings.url))
    options, listing, groups = settings.options_as(Options), Listing(files=find_transcripts(root)), {}
    for path in listing.files:
        day = path.stem.rpartition("_")[0]
        for utterance in read_recording(path, day, options):
            listing.utterances.append(utterance)
            groups[utterance.id] = day
    return Corpus(fold_of(listing, groups, 1, FOLDS, settings.held_out), cmudict_path(), credit=CREDIT, groups=groups)


def download(mirror: str | None, folder: Path) -> None:
    unpack_url(f"{mirror or SITE}/{ARCHIVE}", folder)


def find_transcripts(root: Path) -> list[Path]:
    for pattern in (RECORDINGS, f"DATA/{RECORDINGS}", f"*/DATA/{RECORDINGS}"):
        if found := sorted(path for path in root.absolute().glob(pattern) if not path.name.startswith(".")):
            return found
    raise AsrkitError(
        f"{root} has no recordings of ATCO2; --corpus names its folder DATA, or the folder that holds it."
    )


def read_recording(path: Path, day: str, options: Options) -> list[Utterance]:
    """The segments that are marked as correctly transcribed English."""
    try:
        segments = ElementTree.parse(path).findall("segment")
        spans = [(float(each.findtext("start", "")), float(each.findtext("end", ""))) for each in segments]
    except (ElementTree.ParseError, ValueError) as error:
        raise AsrkitError(f"{path} is damaged ({error}); unpack the corpus again.") from error
    utterances = []
    for number, (segment, span) in enumerate(zip(segments, spans), start=1):
        words = spoken_words(segment.findtext("text", ""), options)
        is_usable = segment.findtext("tags/correct_transcript") == "1" and segment.findtext("tags/non_english") != "1"
        if is_usable and set(words) - {UNKNOWN}:
            speaker = f"{path.stem}-{segment.findtext('speaker', '').strip()}"
            if options.speakers == "day":
                speaker = f"{day}-{'-'.join(re.findall('[a-z0-9]+', segment.findtext('speaker_label', '').lower()))}"
            audio = Audio(str(path.with_suffix(".wav")), *span)
            utterances.append(Utterance(f"{path.stem}-{number:02d}", speaker, words, audio))
    return utterances


def spoken_words(text: str, options: Options) -> tuple[str, ...]:
    text = OTHER_LANGUAGE.sub(r" \1 " if options.other_languages == "keep" else f" {UNKNOWN} ", text)
    text = NOTE.sub(" ", UNCLEAR.sub(f" {UNKNOWN} ", text))
    return tuple(re.findall(rf"{UNKNOWN}|\w[\w']*", text.lower().replace("’", "'")))
