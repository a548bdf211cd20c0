"""Does a long recording align as well as its sentences do one by one?

    python utils/evaluation/check_long.py exp/librispeech dev --model english --labelled timit-sample

The set's speakers take turns of three sentences, again from the start until the time is full, in one file with one
plain transcript. Word edges are compared with those of the sentences in a folder for each speaker. The sentences of
--labelled (a folder for each speaker, with `.flac`, `.txt` and `.wrd` at 16 kHz) join in, and are compared with their
labels too. In the faulty transcript, one sentence in twenty is left out and one in twenty is followed by one that is
not said; so are twenty sentences in a row, once each.
"""

import argparse
import itertools
import random
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from asrkit.align.result import AlignedRecording
from asrkit.base.arrays import Array
from asrkit.corpus.labels import Interval
from asrkit.corpus.utterance import load_utterances
from asrkit.scoring.boundaries import compare_words
from asrkit.tools.batch import Batch, find_recordings
from asrkit.tools.trained import TrainedSystem

RATE = 16000
_TURN, _BLOCK, _FAULTY = 3, 20, 0.05


class Sentence(NamedTuple):
    speaker: str
    path: Path
    text: str


def in_turns(sentences: Sequence[Sentence], minutes: float) -> list[Sentence]:
    spoken = {speaker: itertools.count() for speaker in {each.speaker for each in sentences}}
    ordered = sorted(sentences, key=lambda each: (next(spoken[each.speaker]) // _TURN, each.speaker))
    chosen, seconds = [], 0.0
    for sentence in itertools.cycle(ordered):
        if seconds >= 60 * minutes:
            break
        chosen.append(sentence)
        seconds += soundfile.info(sentence.path).duration
    return chosen


def one_by_one(
    system: TrainedSystem, sentences: Sequence[Sentence], folder: Path, *, pooled: bool
) -> list[list[Interval]]:
    paths = {}
    for number, sentence in enumerate(dict.fromkeys(sentences)):
        path = paths[sentence] = folder / (sentence.speaker if pooled else "") / f"{number}{sentence.path.suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(sentence.path.absolute())
        path.with_suffix(".txt").write_text(sentence.text)
    found = aligned(system, folder)
    return [found[paths[sentence]].words for sentence in sentences]


def aligned(system: TrainedSystem, path: Path) -> dict[Path, AlignedRecording]:
    batch = Batch(find_recordings([path]))
    batch.read_transcripts(None, ())
    return {recording.path: transcript for recording, transcript in system.process(batch)}


def joined(sentences: Sequence[Sentence], path: Path) -> Array:
    """Returns when each starts, and the end."""
    lengths = []
    with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
        for sentence in sentences:
            samples = soundfile.read(sentence.path, dtype="int16")[0]
            file.write(samples)
            lengths.append(len(samples))
    return np.cumsum([0, *lengths]) / RATE


def with_faults(count: int) -> list[tuple[int, bool]]:
    """The sentences to write down, each with whether it is said there."""
    generator, written = random.Random(0), []
    for at in range(count):
        if generator.random() >= _FAULTY and not count // 3 <= at < count // 3 + _BLOCK:
            written.append((at, True))
        added = _BLOCK if at == 2 * count // 3 else int(generator.random() < _FAULTY)
        written += [((at + count // 5 + generator.randrange(50)) % count, False) for _ in range(added)]
    return written


def row(
    name: str, found: dict[int, list[Interval]], sentences: Sequence[Sentence], pooled: Sequence[list[Interval]]
) -> None:
    pairs = [(word[:2], expected[:2]) for at, words in found.items() for word, expected in zip(words, pooled[at])]
    errors = np.abs(np.diff(np.array(pairs), axis=1))
    labelled = [(labels(sentences[at]), words) for at, words in found.items() if labels(sentences[at])]
    from_labels = [np.abs(compare_words(*pair).shifts_ms).ravel() for pair in labelled]
    human = f"{np.concatenate(from_labels).mean():.1f}" if labelled else ""
    print(f"| {name} | {1000 * errors.mean():.1f} | {100 * np.mean(errors > 0.05):.2f} | {human} |", flush=True)


def labels(sentence: Sentence) -> list[Interval]:
    path = sentence.path.with_suffix(".wrd")
    rows = map(str.split, path.read_text().splitlines() if path.exists() else [])
    return [Interval(int(start) / RATE, int(end) / RATE, word) for start, end, word in rows]


def report(
    name: str, whole: AlignedRecording, written: Sequence[tuple[int, bool]], starts_s: Array, counts: Sequence[int]
) -> dict[int, list[Interval]]:
    """Say how the faults were marked, and return the words of each sentence that is said, in its own time."""
    if len(whole.words) != sum(counts[at] for at, _ in written):
        raise SystemExit(f"{name}: a stretch could not be aligned")
    words, found, unsaid = iter(whole.words), {}, []
    for at, is_said in written:
        own = list(itertools.islice(words, counts[at]))
        if is_said:
            found[at] = [
                word._replace(start_s=word.start_s - starts_s[at], end_s=word.end_s - starts_s[at]) for word in own
            ]
        else:
            unsaid += own
    if unsaid:
        middles_s = [(starts_s[at] + starts_s[at + 1]) / 2 for at in range(len(counts)) if at not in found]
        marked = sum(any(mark.start_s < each < mark.end_s for mark in whole.untranscribed) for each in middles_s)
        lost = [sum(word.start_s == word.end_s for word in own) for own in (unsaid, itertools.chain(*found.values()))]
        print(
            f"{marked} of {len(middles_s)} sentences left out are marked, and {lost[0]} of {len(unsaid)} words not "
            f"said, with {lost[1]} of the {sum(map(len, found.values()))} that are said."
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("set")
    parser.add_argument("--model", help="what to align with, if not that experiment")
    parser.add_argument("--system")
    parser.add_argument("--labelled", type=Path)
    parser.add_argument("--minutes", type=float, default=60)
    options = parser.parse_args()
    system = TrainedSystem(options.model or options.exp, options.system, jobs=1)
    utterances = load_utterances(options.exp / "data" / options.set / "utterances.json")
    sentences = [Sentence(each.speaker, Path(each.audio.source), " ".join(each.words)) for each in utterances]
    for path in sorted(options.labelled.glob("*/*.flac")) if options.labelled else []:
        sentences.append(Sentence(path.parent.name, path, path.with_suffix(".txt").read_text()))
    sentences = in_turns(sentences, options.minutes)

    print("| aligned as | mean distance, ms | over 50 ms, % | from the labels, ms |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        pooled = one_by_one(system, sentences, Path(folder, "pooled"), pooled=True)
        row("sentences, by speaker", dict(enumerate(pooled)), sentences, pooled)
        alone = one_by_one(system, sentences, Path(folder, "alone"), pooled=False)
        row("sentences, each alone", dict(enumerate(alone)), sentences, pooled)
        starts_s = joined(sentences, path := Path(folder, "long.wav"))
        transcripts = {"one recording": [(at, True) for at in range(len(sentences))]}
        transcripts["one recording, faulty transcript"] = with_faults(len(sentences))
        for name, written in transcripts.items():
            path.with_suffix(".txt").write_text(" ".join(sentences[at].text for at, _ in written))
            began_s, whole = time.process_time(), aligned(system, path)[path]
            name = f"{name} ({time.process_time() - began_s:.0f} CPU s)"
            row(name, report(name, whole, written, starts_s, list(map(len, pooled))), sentences, pooled)


if __name__ == "__main__":
    main()
