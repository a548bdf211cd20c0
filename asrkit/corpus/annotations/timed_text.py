"""Lines of text with times: SRT and WebVTT subtitles, and the label files of Audacity and HTK.

These formats have no tiers, so each speaker that they name is given one.
"""

import html
import re
from collections.abc import Sequence
from pathlib import Path

from asrkit.base.errors import AsrkitError
from asrkit.corpus.annotations.annotation import Tier
from asrkit.corpus.labels import Interval

_CUE_TIMES = re.compile(r"^\s*\d[\d:.,]* *--> *\d", re.MULTILINE)
_VOICE = re.compile(r"<v(?:\.[^\s>]*)?\s+([^>]+)>")
_WORD_TIME = re.compile(r"<\d[\d:.]+>")
_MARKUP = re.compile(r"</?(?:[ibusvc]|font|lang|ruby)(?:[\s.][^>]*)?>|<rt>.*?</rt>|\{\\[^}]*\}|♪", re.IGNORECASE)
_DIALOGUE_DASH = re.compile(r"^\s*(?:-|–|>>)\s*", re.MULTILINE)
_NAMED = re.compile(r"\[?(\w[\w.'’-]*(?: [\w.'’()-]+){0,2})\]?:\s+(.*)", re.DOTALL)
_TIME = r"\d+(?::\d\d){0,2}(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_LABEL = re.compile(rf'["\[]?({_TIME})"?(?:\s+|\s*(?:[;,]|-->)\s*)"?({_TIME})["\]]?(?:[\s;,]+"?(.*?)"?)?')
_STAMPED = re.compile(r"\S*\s*\d+[.,]\d{2,}[\t;]|[\[(]?\d\d?:\d\d(:\d\d|[.,]\d|[\])])")
"""The start of a line that has a time of some kind."""
_HTK_SCORE = re.compile(r"-?[\d.]+")
_HTK_UNITS_PER_S = 1e7


def has_cues(text: str) -> bool:
    return bool(_CUE_TIMES.search(text))


def read_subtitles(path: Path, text: str) -> list[Tier]:
    cues = _webvtt_cues(path, text) if text.lstrip().startswith("WEBVTT") else _srt_cues(text)
    if len(cues) != text.count("-->") or not cues:
        raise AsrkitError(
            f"{path}: {len(cues)} of its {text.count('-->')} cues can be read. Write times as "
            "`00:00:01,500 --> 00:00:03,000` (with full stops in WebVTT), and leave an empty line between cues.",
            cause="unreadable cues",
            path=path,
        )
    if _WORD_TIME.search(text):
        cues = _without_repeated_lines(cues)
    turns = []
    for cue in cues:
        unnamed, *voiced = _VOICE.split(cue.label)
        for speaker, said in [("", unnamed), *zip(voiced[::2], voiced[1::2])]:
            turns.append((speaker.strip(), cue._replace(label=_plain(said))))
    return _by_speaker(turns)


def _srt_cues(text: str) -> list[Interval]:
    import pysubs2

    events = pysubs2.SSAFile.from_string(text, format_="srt", keep_html_tags=True)
    return [Interval(event.start / 1000, event.end / 1000, event.text.replace("\\N", "\n")) for event in events]


def _webvtt_cues(path: Path, text: str) -> list[Interval]:
    import webvtt

    def seconds(stamp: webvtt.models.Timestamp) -> float:
        return float(3600 * stamp.hours + 60 * stamp.minutes + stamp.seconds + stamp.milliseconds / 1000)

    # Only an empty line ends a cue, but the library also takes a line of spaces for one.
    lines = [line for line in text.lstrip().split("\n") if line.strip() or not line]
    try:
        captions = webvtt.from_string("\n".join(lines)).captions
    except (webvtt.errors.MalformedFileError, webvtt.errors.MalformedCaptionError) as error:
        raise AsrkitError(
            f"{path} is not readable WebVTT ({error}); export it again.", cause="unreadable WebVTT", path=path
        ) from error
    return [Interval(seconds(each.start_time), seconds(each.end_time), each.raw_text) for each in captions]


def _without_repeated_lines(cues: Sequence[Interval]) -> list[Interval]:
    """Rolling captions show each line again above the next."""
    kept, last_line = [], ""
    for cue in cues:
        lines = [line for line in map(_plain, cue.label.split("\n")) if line]
        new_lines = lines[1:] if lines[:1] == [last_line] else lines
        kept.append(cue._replace(label="\n".join(new_lines)))
        last_line = lines[-1] if lines else last_line
    return kept


def _plain(text: str) -> str:
    text = html.unescape(_MARKUP.sub("", _WORD_TIME.sub("", text)))
    return " ".join(_DIALOGUE_DASH.sub("", text).split())


def read_labels(path: Path, text: str) -> list[Tier] | None:
    """The tiers of `start end label` lines, or None if the text is not of that form.

    Times in whole numbers are HTK's in a `.lab`. Elsewhere only tabs tell them from spoken numbers.
    """
    lines = [line.strip() for line in text.split("\n") if line.strip() and not line.startswith(("\\\t", "#"))]
    rows = [row for row in map(_LABEL.fullmatch, lines) if row]
    has_fractions = any(not row[1].isdigit() and not row[2].isdigit() for row in rows)
    is_htk = path.suffix.lower() == ".lab" and not has_fractions
    is_timed = bool(rows) and (has_fractions or is_htk or "\t" in rows[0][0])
    if not is_timed or len(rows) < len(lines):
        with_times = sum(bool(_STAMPED.match(line) or (is_timed and _LABEL.fullmatch(line))) for line in lines)
        if not with_times or with_times < len(lines) / 2:
            return None
        odd = next((line for line in lines if not _LABEL.fullmatch(line)), lines[0])
        raise AsrkitError(
            f"{path} has times in it, but the line {odd!r} lacks the two times of a label. Begin every line with "
            "its start and end in seconds, or remove all times.",
            cause="label without times",
            path=path,
        )
    labels = [Interval(_seconds(row[1]), _seconds(row[2]), row[3] or "") for row in rows]
    if is_htk:
        return _htk_tier(labels)
    return _by_speaker([("", label) for label in labels]) or [Tier("", [])]


def _seconds(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return sum(float(part) * 60**place for place, part in enumerate(parts))


def _htk_tier(labels: Sequence[Interval]) -> list[Tier] | None:
    if max(label.end_s for label in labels) < 0.1 * _HTK_UNITS_PER_S:  # no speech is so short; the unit is another
        return None
    intervals = []
    for start, end, label, _ in labels:
        words = label.split()
        if len(words) > 1 and _HTK_SCORE.fullmatch(words[1]):
            words = words[:1]
        if words:
            intervals.append(Interval(start / _HTK_UNITS_PER_S, end / _HTK_UNITS_PER_S, " ".join(words)))
    return [Tier("", intervals)]


def _by_speaker(turns: Sequence[tuple[str, Interval]]) -> list[Tier]:
    """A tier for each speaker. `Name: words` names one, if most labels begin so."""
    turns = [(speaker, interval) for speaker, interval in turns if interval.label.strip()]
    prefixes = [_NAMED.fullmatch(interval.label) for _, interval in turns]
    has_names = sum(map(bool, prefixes)) > max(len(turns) / 2, 1)
    tiers: dict[str, list[Interval]] = {}
    named = ""
    for (speaker, interval), prefix in zip(turns, prefixes):
        if has_names and prefix:
            named, interval = prefix[1], interval._replace(label=prefix[2])
        tiers.setdefault(speaker or named, []).append(interval)
    return [Tier(name, sorted(own, key=lambda each: each.start_s), name) for name, own in tiers.items()]
