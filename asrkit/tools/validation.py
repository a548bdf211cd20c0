"""Every fault in a corpus, found in one go and with nothing written."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from asrkit.base.errors import AsrkitError, Fault
from asrkit.base.findings import Findings
from asrkit.corpus.audio import AudioError
from asrkit.corpus.checking import alike_speakers, check_audio, overlaps
from asrkit.corpus.reading import SETS, read_listing, read_sets
from asrkit.corpus.settings import CorpusSettings
from asrkit.corpus.text import fold
from asrkit.corpus.utterance import Listing, Utterance
from asrkit.language.lexicon.entries import Lexicon, read_lexicon
from asrkit.language.ngram.arpa import read_arpa

_LEAST_PHONE_S = 0.03  # three states at the usual frame period


@dataclass
class Validation:
    sets: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each set: its usable utterances, speakers, seconds and words."""
    faults: list[str] = field(default_factory=list)
    """One message for each cause, with a count."""
    unknown_words: dict[str, int] = field(default_factory=dict)
    """Words outside the lexicon, with their counts. They are no fault: training models them as noise."""
    warnings: list[str] = field(default_factory=list)
    """What can be used but may not be meant, by cause."""
    all_faults: list[str] = field(default_factory=list)
    """Every case of every fault."""


def validate(
    data: str | os.PathLike[str],
    *,
    lexicon: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    allow_commands: bool = False,
    tiers: Sequence[str] = (),
    channel: int | None = None,
    parts: Mapping[str, Sequence[str]] | None = None,
    audio_root: str | os.PathLike[str] | None = None,
) -> Validation:
    """Check a corpus, or one set, with the lexicon and LM that lie beside it. The options are a recipe's `corpus`."""
    given = {"encoding": encoding, "channel": channel, "parts": parts, "audio_root": audio_root}
    settings = CorpusSettings.given(**given, allow_commands=allow_commands, tiers=tiers)

    path, result, warnings = Path(data), Validation(), Findings()
    refusals: list[str] = []
    known = _read_language(path, Path(lexicon) if lexicon else None, encoding, refusals)
    sets = _read(path, settings, refusals, warnings)
    warnings.update(overlaps(sets))
    warnings.update(alike_speakers(sets))
    skipped: dict[str, str] = {}
    unknown = Counter[str]()
    for name, listing in sets.items():
        checked = _checked(listing, settings, known)
        warnings.update(listing.warnings)
        warnings.update(checked.warnings)
        refusals += checked.refusals
        skipped.update({f"{name}: {key}": reason for key, reason in checked.skipped.items()})
        usable = checked.utterances
        if not usable:
            source = path if len(sets) == 1 else f"the {name} set of {path}"
            refusals.append(f"Nothing in {source} is usable; see docs/reference/corpora.md for the forms.")
        words = [word for utterance in usable for word in utterance.words]
        unknown.update(word for word in words if known and fold(word) and not known.find(word))
        result.sets[name] = {
            "utterances": len(usable),
            "speakers": len({utterance.speaker for utterance in usable}),
            "seconds": round(sum(utterance.duration_s for utterance in usable), 2),
            "words": len(words),
        }
    result.faults = Findings.of_faults(refusals).messages() + Findings.of_skipped(skipped).messages()
    result.all_faults = [*map(str, refusals)] + [f"{key}: {reason}" for key, reason in sorted(skipped.items())]
    result.unknown_words = dict(unknown.most_common())
    result.warnings = warnings.messages()
    return result


def _read_language(path: Path, lexicon: Path | None, encoding: str | None, refusals: list[str]) -> Lexicon | None:
    folder, known = path if path.is_dir() else path.parent, None
    beside = folder / "lexicon.txt" if (folder / "lexicon.txt").exists() else folder / "lexiconp.txt"
    for file in [lexicon or beside, folder / "lm.arpa", folder / "lm.arpa.gz"]:
        try:
            if file.exists() and ".arpa" in file.suffixes:
                read_arpa(file, encoding)
            elif file.exists() or file == lexicon:
                known = read_lexicon(file, encoding=encoding)
        except AsrkitError as error:
            refusals.append(error.fault)
    return known


def _read(path: Path, settings: CorpusSettings, refusals: list[str], warnings: Findings) -> dict[str, Listing]:
    try:
        sets = read_sets(path, settings)
        if not sets:
            return {path.name or path.absolute().name: read_listing(path, settings)}
    except AsrkitError as error:
        refusals.append(error.fault)
        return {}
    if "train" not in sets:
        refusals.append(f"{path} has no train set; add one.")
    for name in SETS[1:]:
        if "train" in sets and name not in sets:
            warnings.add("A recipe will hold a missing set out of train, by speaker", name)
    return sets


def _checked(listing: Listing, settings: CorpusSettings, lexicon: Lexicon | None) -> Listing:
    """With every sample read, which a recipe leaves to a later stage."""
    listing.utterances = [u for u in listing.utterances if settings.allow_commands or not u.audio.is_command]
    checked = check_audio(listing, None, settings=settings)
    for utterance in sorted(checked.utterances, key=lambda each: each.audio.source):
        if fault := _fault(utterance, checked.formats[utterance.audio.source].sample_rate, lexicon):
            checked.skipped[utterance.id] = fault
    checked.utterances = [utterance for utterance in checked.utterances if utterance.id not in checked.skipped]
    return checked


def _fault(utterance: Utterance, sample_rate: int, lexicon: Lexicon | None) -> str:
    try:
        utterance.audio.read(sample_rate)
    except AudioError as error:
        return error.fault
    found = (lexicon and lexicon.find(word) for word in utterance.words)
    phones = sum(min(len(e.phones) for e in lexicon.variants[word]) if lexicon and word else 1 for word in found)
    if phones * _LEAST_PHONE_S > utterance.duration_s:
        return Fault(
            f"{utterance.duration_s:.2f} s is too short for its {len(utterance.words)} words; check the transcript.",
            "too short for its words",
            utterance.audio.source,
        )
    return ""
