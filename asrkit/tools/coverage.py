"""Whether a transcript covers its recording: warnings about speech without words, and words that do not fit."""

import math
import statistics
import textwrap
from dataclasses import replace

from asrkit.base.findings import Findings
from asrkit.corpus.audio import Audio
from asrkit.corpus.labels import Interval
from asrkit.rate.syllables import TICKS_PER_S, measure_audio
from asrkit.tools.recordings import Recording
from asrkit.tools.transcript import Transcript

_LEAST_SYLLABLES = 1.5  # a cough or a click may pass for one
_LEAST_SHARE = 0.25  # of a syllable, for a filler or a false start
_LEAST_GAP_S = 1.0
_LONGEST_LISTENED_S = 60.0


def has_speech(audio: Audio, span: Interval) -> bool:
    """A span under a second long is judged with what lies around it, and one syllable is enough."""
    if span.end_s - span.start_s >= _LEAST_GAP_S:
        stretch = replace(audio, start_s=span.start_s, end_s=min(span.end_s, span.start_s + _LONGEST_LISTENED_S))
        return measure_audio(stretch).syllables >= _LEAST_SYLLABLES
    start_s, end_s = (
        max(span.start_s - _LEAST_GAP_S, audio.start_s),
        min(span.end_s + _LEAST_GAP_S, audio.end_s or math.inf),
    )
    nuclei = measure_audio(replace(audio, start_s=start_s, end_s=end_s)).nuclei
    first, stop = (round((time_s - start_s) * TICKS_PER_S) for time_s in span[:2])
    return bool(nuclei[first:stop].sum() >= _LEAST_SHARE)


def note_gaps(recording: Recording, transcript: Transcript, findings: Findings) -> None:
    if not transcript.words:
        whole = Interval(recording.audio.start_s, recording.duration_s, "")
        if transcript.untranscribed or has_speech(recording.audio, whole):
            findings.add("The transcript is empty, but the recording has speech; write it down.", str(recording.path))
        return
    unlabelled = [gap for gap in _between_stretches(recording) if has_speech(recording.audio, gap)]
    for span in [*transcript.untranscribed, *unlabelled]:
        findings.add(
            "A stretch of speech has no transcript; add its words, unless it is someone else's or not wanted.",
            f"{recording.path} from {span.start_s:.1f} to {span.end_s:.1f} s",
        )
    for run in transcript.unsaid:
        words = textwrap.shorten(run.label, 40, placeholder=" ...")
        findings.add(
            "Words of the transcript were not heard, and are in the tier `unsaid`; check them.",
            f"{recording.path} at {run.start_s:.1f} s: {words}",
        )
    if statistics.median(word.confidence or 0.0 for word in transcript.words) < 0.5:
        if recording.audio.is_silent():
            recording.note_if_silent(findings)
        else:
            cause = "Most words fit badly; check that the transcript belongs to the recording, and suits the model."
            findings.add(cause, str(recording.path))


def _between_stretches(recording: Recording) -> list[Interval]:
    """The spans in which the annotation has nobody speak."""
    assert recording.annotation is not None
    gaps, covered_s = [], recording.audio.start_s
    for stretch in sorted(recording.annotation.stretches, key=lambda each: each.start_s):
        gaps.append(Interval(covered_s, stretch.start_s, ""))
        covered_s = max(covered_s, stretch.end_s or recording.duration_s)
    gaps.append(Interval(covered_s, recording.duration_s, ""))
    return [gap for gap in gaps if gap.end_s - gap.start_s >= _LEAST_GAP_S]
