"""Does `asrkit textgrid` mark the faults of a transcript, and do the words around them stay where they were?

    python utils/evaluation/check_imperfect.py exp/librispeech dev --model english

Each utterance of the set is aligned as it is, and then with one fault of each kind. Fillers and false starts are
spliced into the audio: a filler is the speaker's longest AH, stretched; a false start is a word's first two phones.
"""

import argparse
import random
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asrkit.align.result import AlignedRecording
from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.corpus.stretching import stretch
from asrkit.corpus.utterance import Utterance, load_utterances
from asrkit.tools.batch import Batch, find_recordings
from asrkit.tools.trained import TrainedSystem

RATE = 16000
_FEWEST_WORDS, _NEIGHBOURS = 12, 2
_MOVED_S = 0.05


class Take(NamedTuple):
    """Audio, and where the words of its transcript lie. Those that are not said last no time."""

    speaker: str
    samples: Array
    words: list[Interval]
    phones: list[Interval]
    fault: slice = slice(0, 0)
    """Of the words; empty where the fault is speech between two of them."""
    extra: Interval | None = None
    """That speech."""


class Faults:
    """Each method puts one into a take, at the word `at`."""

    def __init__(self, takes: Sequence[Take]) -> None:
        self._takes, self._random = takes, random.Random(0)

    def kinds(self) -> dict[str, Callable[[Take, int], Take]]:
        return {
            "1 word left out": lambda take, at: self.left_out(take, at, 1),
            "5 words left out": lambda take, at: self.left_out(take, at, 5),
            "a filler": self.filler,
            "a false start": self.false_start,
            "1 word not said": lambda take, at: self.not_said(take, at, 1),
            "3 words not said": lambda take, at: self.not_said(take, at, 3),
            "12 words not said": lambda take, at: self.not_said(take, at, 12),
        }

    def place(self, take: Take) -> int:
        return self._random.randrange(_NEIGHBOURS, len(take.words) - 5 - _NEIGHBOURS)

    def left_out(self, take: Take, at: int, count: int) -> Take:
        extra = Interval(take.words[at].start_s, take.words[at + count - 1].end_s, "")
        return take._replace(words=take.words[:at] + take.words[at + count :], fault=slice(at, at), extra=extra)

    def not_said(self, take: Take, at: int, count: int) -> Take:
        other = self._random.choice([each for each in self._takes if each is not take]).words
        first, time_s = self._random.randrange(len(other) - count + 1), take.words[at].start_s
        added = [Interval(time_s, time_s, word.label) for word in other[first : first + count]]
        return take._replace(words=[*take.words[:at], *added, *take.words[at:]], fault=slice(at, at + count))

    def filler(self, take: Take, at: int) -> Take:
        own = [(each, phone) for each in self._takes if each.speaker == take.speaker for phone in each.phones]
        source, vowel = max(own, key=lambda pair: (pair[1].label == "AH", pair[1].end_s - pair[1].start_s))
        middle = _cut(source, vowel.start_s + 0.02, vowel.end_s - 0.02)
        held = stretch(middle, sample_rate=RATE, tempo=len(middle) / RATE / self._random.uniform(0.25, 0.45))
        return self._spliced(take, at, held)

    def false_start(self, take: Take, at: int) -> Take:
        """Of the first word from `at` on that has four phones, if there is one."""
        spelled = [[p for p in take.phones if w.start_s <= p.start_s < w.end_s] for w in take.words]
        at = next((each for each in range(at, len(spelled) - _NEIGHBOURS) if len(spelled[each]) >= 4), at)
        return self._spliced(take, at, _cut(take, spelled[at][0].start_s, spelled[at][:2][-1].end_s))

    def _spliced(self, take: Take, at: int, sound: Array) -> Take:
        """`sound`, faded in and out, and then the take's quietest tenth of a second."""
        tenths = take.samples[: len(take.samples) // (RATE // 10) * (RATE // 10)].reshape(-1, RATE // 10)
        fade = np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1]).clip(max=RATE // 100) / (RATE // 100)
        added = np.concatenate([sound * fade, tenths[tenths.std(axis=1).argmin()]])
        start_s, added_s = take.words[at].start_s, len(added) / RATE
        later = [word._replace(start_s=word.start_s + added_s, end_s=word.end_s + added_s) for word in take.words[at:]]
        samples = np.insert(take.samples, round(start_s * RATE), added)
        extra = Interval(start_s, start_s + len(sound) / RATE, "")
        return take._replace(samples=samples, words=take.words[:at] + later, fault=slice(at, at), extra=extra)


def _cut(take: Take, start_s: float, end_s: float) -> Array:
    return take.samples[round(start_s * RATE) : round(end_s * RATE)]


def aligned(system: TrainedSystem, takes: Sequence[Take]) -> list[AlignedRecording | None]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, take.speaker, f"{number}.wav") for number, take in enumerate(takes)]
        for path, take in zip(paths, takes):
            path.parent.mkdir(exist_ok=True)
            soundfile.write(path, take.samples / np.abs(take.samples).max(), RATE)
            path.with_suffix(".txt").write_text(" ".join(word.label for word in take.words))
        batch = Batch(find_recordings([Path(folder)]))
        batch.read_transcripts(None, ())
        found = {recording.path: transcript for recording, transcript in system.process(batch)}
    return [found.get(path) for path in paths]


def take_of(utterance: Utterance) -> Take:
    return Take(utterance.speaker, utterance.audio.read(RATE), [Interval(0, 0, word) for word in utterance.words], [])


def is_marked(take: Take, found: AlignedRecording) -> bool:
    if take.extra:
        return any(mark.start_s < take.extra.end_s and take.extra.start_s < mark.end_s for mark in found.untranscribed)
    unsaid = [word.start_s == word.end_s for word in found.words[take.fault]]
    return sum(unsaid) > len(unsaid) / 2


def moved(take: Take, found: AlignedRecording) -> list[bool]:
    """For each edge of the words around the fault, whether it is out of place."""
    around = [*range(take.fault.start - _NEIGHBOURS, take.fault.start), *range(take.fault.stop, len(take.words))]
    pairs = ((take.words[at][:2], found.words[at][:2]) for at in around[: 2 * _NEIGHBOURS])
    return [abs(a - b) > _MOVED_S for expected, own in pairs for a, b in zip(expected, own)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("set")
    parser.add_argument("--model", help="what to align with, if not that experiment")
    parser.add_argument("--system")
    parser.add_argument("--every", type=int, default=1, help="use only every so-manieth utterance")
    options = parser.parse_args()
    system = TrainedSystem(options.model or options.exp, options.system, jobs=1)
    utterances = load_utterances(options.exp / "data" / options.set / "utterances.json")[:: options.every]
    takes = [take_of(utterance) for utterance in utterances if len(utterance.words) >= _FEWEST_WORDS]
    pairs = [(take, found) for take, found in zip(takes, aligned(system, takes)) if found]
    takes = [take._replace(words=found.words, phones=found.phones) for take, found in pairs]
    words = [word for take in takes for word in take.words]
    print(
        f"{len(takes)} utterances as they are, {len(words)} words: {sum(w.start_s == w.end_s for w in words)} marked "
        f"as not said, and {sum(len(found.untranscribed) for _, found in pairs)} stretches as untranscribed\n"
    )
    takes = [take for take in takes if all(word.end_s > word.start_s for word in take.words)]
    faults = Faults(takes)
    print("| fault | marked, % | neighbours' edges moved, % | not aligned |\n|---|--:|--:|--:|")
    for name, corrupted in faults.kinds().items():
        cases = [corrupted(take, faults.place(take)) for take in takes]
        pairs = [(take, found) for take, found in zip(cases, aligned(system, cases)) if found]
        marked = np.mean([is_marked(*pair) for pair in pairs])
        shifted = np.mean([moved(*pair) for pair in pairs])
        print(f"| {name} | {100 * marked:.0f} | {100 * shifted:.1f} | {len(cases) - len(pairs)} |", flush=True)


if __name__ == "__main__":
    main()
