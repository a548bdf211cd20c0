"""Every fault in a corpus, found in one go and with nothing written."""

import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.audio import AudioError
from asrkit.corpus.reading import SETS, check_audio, find_sets, read_listing
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import fold
from asrkit.corpus.utterance import Utterance
from asrkit.language.arpa import read_arpa
from asrkit.language.lexicon import Lexicon, read_lexicon

_LEAST_PHONE_S = 0.03  # three states at the usual frame period


@dataclass
class Validation:
    sets: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each set: its usable utterances, speakers, seconds and words."""
    faults: list[str] = field(default_factory=list)
    unknown_words: dict[str, int] = field(default_factory=dict)
    """Words outside the lexicon, with their counts. They are no fault: training models them as noise."""


def validate(
    data: str | os.PathLike[str],
    *,
    lexicon: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    allow_commands: bool = False,
) -> Validation:
    """Check a corpus, or one set, with the lexicon and LM that lie beside it."""
    path, lexicon = Path(data), Path(lexicon) if lexicon else None
    result, settings = Validation(), CorpusSettings(encoding=encoding, allow_commands=allow_commands)
    folder, known, unknown = path if path.is_dir() else path.parent, None, Counter[str]()
    for file in [lexicon or folder / "lexicon.txt", folder / "lm.arpa", folder / "lm.arpa.gz"]:
        try:
            if file.exists() and ".arpa" in file.suffixes:
                read_arpa(file, encoding)
            elif file.exists() or file == lexicon:
                known = read_lexicon(file, encoding=encoding)
        except AsrkitError as error:
            result.faults += str(error).splitlines()
    sets = find_sets(path)
    result.faults += [f"{path} has no {name} set; add one." for name in SETS if sets and name not in sets]
    for name, source in (sets or {path.name: path}).items():
        try:
            listing = read_listing(source, settings)
        except AsrkitError as error:
            result.faults.append(str(error))
            continue
        listing.utterances = [u for u in listing.utterances if allow_commands or not u.audio.is_command]
        listing = check_audio(listing, None)
        listing.skipped.update({u.id: fault for u in listing.utterances if (fault := _fault(u, known))})
        usable = [u for u in listing.utterances if u.id not in listing.skipped]
        result.faults += [*listing.refusals, *(f"{name}: {key}: {why}" for key, why in sorted(listing.skipped.items()))]
        result.faults += [] if usable else [f"Nothing in {source} is usable; see docs/corpora.md for the forms."]
        words = [word for utterance in usable for word in utterance.words]
        unknown.update(word for word in words if known and fold(word) and not known.find(word))
        result.sets[name] = {
            "utterances": len(usable),
            "speakers": len({utterance.speaker for utterance in usable}),
            "seconds": round(sum(utterance.duration_s for utterance in usable), 2),
            "words": len(words),
        }
    result.unknown_words = dict(unknown.most_common())
    return result


def _fault(utterance: Utterance, lexicon: Lexicon | None) -> str:
    try:
        utterance.audio.read(utterance.audio.probe()[1])
    except AudioError as error:
        return str(error)
    found = (lexicon and lexicon.find(word) for word in utterance.words)
    phones = sum(min(len(e.phones) for e in lexicon.variants[word]) if lexicon and word else 1 for word in found)
    if phones * _LEAST_PHONE_S > utterance.duration_s:
        return f"{utterance.duration_s:.2f} s is too short for its {len(utterance.words)} words; check the transcript."
    return ""
