"""Any transcript file in, an `Annotation` out."""

import re
import statistics
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.annotations import timed_text
from asrkit.corpus.annotations.annotation import Annotation, Stretch, Tier
from asrkit.corpus.annotations.elan import read_elan
from asrkit.corpus.annotations.praat import read_textgrid
from asrkit.corpus.annotations.tiers import Role, SpeechTier, speech_tiers
from asrkit.corpus.annotations.words import split_words
from asrkit.corpus.labels import Interval
from asrkit.corpus.text import read_text

SUFFIXES = (".txt", ".lab", ".textgrid", ".eaf", ".srt", ".vtt")
"""Of several files beside one recording, the first in this order is read."""
FORMATS = ".txt, .lab, .TextGrid, .eaf, .srt or .vtt"
UNTRANSCRIBED = "<untranscribed>"
"""What an alignment writes over speech that its transcript lacks."""
NO_WORD = {"sil", "sp", "<sil>", "<eps>", "<p:>", "h#", UNTRANSCRIBED}
"""Labels that aligners write where there is no word."""

_COUNTED = re.compile(r"(\d+)\s+(\d{3,})\s+(\D\S*.*?)(\s+-?\d+\.\d+)?")
_WORD_GAP_S = 1.0  # words closer than this are one stretch
_LONGEST_RUN_S = 30.0
_LONGEST_WORD_S = 1.0  # of a tier's median
_TIERS_REMEDY = "name the tiers that hold speech with --tiers (corpus.tiers in a recipe)"


def read_annotation(path: Path, encoding: str | None = None, tiers: Sequence[str] = ()) -> Annotation:
    """`tiers` are the names, or patterns, of those to use where the format has tiers."""
    suffix = path.suffix.lower()
    if suffix == ".textgrid":
        return _from_tiers(path, read_textgrid(path, encoding), tiers)
    if suffix == ".eaf":
        return _from_tiers(path, read_elan(path), tiers)
    text = read_text(path, encoding)
    if suffix in (".srt", ".vtt") or timed_text.has_cues(text):
        found = timed_text.read_subtitles(path, text)
    else:
        found = timed_text.read_labels(path, text) or []
    if not found and suffix not in (".srt", ".vtt"):
        return from_text(_without_sample_counts(text))
    speakers = [SpeechTier(tier, tier.speaker, Role.UNKNOWN) for tier in found]
    return Annotation(_stretches(path, speakers))


def from_text(text: str) -> Annotation:
    """Words with no times."""
    return Annotation([Stretch(split_words(text))])


def _without_sample_counts(text: str) -> str:
    """TIMIT and its like begin every line with two counts of samples, at a rate that they do not name."""
    rows = [_COUNTED.fullmatch(line.strip()) for line in text.split("\n") if line.strip()]
    counted = [row for row in rows if row and int(row[1]) < int(row[2])]
    if not rows or len(counted) < len(rows) or (len(rows) == 1 and int(counted[0][2]) < 4000):
        return text
    return " ".join(row[3] for row in counted if row[3] not in NO_WORD)


def _from_tiers(path: Path, tiers: Sequence[Tier], patterns: Sequence[str]) -> Annotation:
    chosen = speech_tiers(tiers, patterns)
    names = ", ".join(tier.name for tier in tiers) or "no tier of intervals"
    if patterns and not chosen:
        raise AsrkitError(
            f"{path} has no tier {' or '.join(patterns)}, only {names}; {_TIERS_REMEDY}.",
            cause="missing tier",
            path=path,
        )
    if not chosen and (not tiers or any(tier.intervals for tier in tiers)):
        raise AsrkitError(
            f"{path} has {names}, and none seems to hold speech; {_TIERS_REMEDY}.", cause="no tier of speech", path=path
        )
    used = [each.tier.name for each in chosen]
    left = [tier.name for tier in tiers if tier.intervals and tier.name not in used]
    return Annotation(_stretches(path, chosen), used, left)


def _stretches(path: Path, tiers: Sequence[SpeechTier]) -> list[Stretch]:
    """A file with no label at all is an empty transcript."""
    by_speaker: dict[str, list[Stretch]] = {}
    for tier, speaker, role in tiers:
        for interval in tier.intervals:
            if interval.end_s <= interval.start_s:
                raise AsrkitError(
                    f"{path}: the label {interval.label!r} at {interval.start_s:g} s does not end after it starts; "
                    "give it the span in which it is said, or remove it.",
                    cause="label without duration",
                    path=path,
                )
        spoken = [each for each in tier.intervals if each.label not in NO_WORD]
        runs = _runs_of_words(spoken) if role == Role.WORDS or _is_word_by_word(spoken) else [[each] for each in spoken]
        for run in runs:
            words = split_words(" ".join(each.label for each in run))
            by_speaker.setdefault(speaker, []).append(Stretch(words, max(run[0].start_s, 0), run[-1].end_s, speaker))
    return [stretch for own in by_speaker.values() for stretch in _without_overlap(own)] or [Stretch(())]


def _is_word_by_word(intervals: Sequence[Interval]) -> bool:
    """Short labels of one word each, of which most touch the next."""
    if len(intervals) < 2 or any(" " in each.label for each in intervals):
        return False
    touching = sum(after.start_s - before.end_s < 0.05 for before, after in zip(intervals, intervals[1:]))
    seconds = statistics.median(each.end_s - each.start_s for each in intervals)
    return seconds < _LONGEST_WORD_S and touching >= (len(intervals) - 1) / 2


def _runs_of_words(words: Sequence[Interval]) -> list[Sequence[Interval]]:
    """Words between long pauses. A run that is still long is cut at the widest gap of its middle."""
    runs, pending = [], [words] if words else []
    while pending:
        run = pending.pop()
        gaps = {at: run[at].start_s - run[at - 1].end_s for at in range(1, len(run))}
        cuts = [at for at, gap in gaps.items() if gap >= _WORD_GAP_S]
        if gaps and not cuts and run[-1].end_s - run[0].start_s > _LONGEST_RUN_S:
            middle = range(max(len(run) // 4, 1), max(3 * len(run) // 4, 2))
            cuts = [max(middle, key=gaps.__getitem__)]
        if cuts:
            pending += [run[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(run)])]
        else:
            runs.append(run)
    return runs


def _without_overlap(stretches: Sequence[Stretch]) -> list[Stretch]:
    """One person says one thing at a time: a slight overlap is trimmed, and a large one joins the two."""
    kept: list[Stretch] = []
    for stretch in sorted(stretches, key=lambda each: each.start_s):
        last_end_s, end_s = (kept[-1].end_s or 0.0) if kept else 0.0, stretch.end_s or 0.0
        if last_end_s - stretch.start_s > min(0.1, (end_s - stretch.start_s) / 2):
            kept[-1] = kept[-1]._replace(words=kept[-1].words + stretch.words, end_s=max(last_end_s, end_s))
        else:
            kept.append(stretch._replace(start_s=max(stretch.start_s, last_end_s)))
    return kept
