"""Compare the tables of `asrkit textgrid` and `asrkit tempo` with the same measures in TIMIT's phone labels.

    python utils/evaluation/check_rates.py english timit/

The folder has a subfolder for each speaker, with recordings, their sentences as `.txt`, and `.phn` files. A single
sentence hardly holds a pause, so each speaker's sentences are also joined into one recording.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from asrkit.corpus.layouts.folder import recordings_in
from asrkit.measure.fluency import Fluency, Sound, fluency

RATE = 16000
SILENT = {"h#", "pau", "epi"}
VOWELS = {"iy", "ih", "eh", "ey", "ae", "aa", "aw", "ay", "ah", "ao", "oy", "ow", "uh", "uw", "ux", "er"}
NUCLEI = VOWELS | {"ax", "ix", "axr", "ax-h", "el", "em", "en", "eng"}
OF_SENTENCES = ("speech_rate", "articulation_rate", "mean_syllable_s", "syllables", "phonation_s")
OF_JOINED = ("speech_rate", "articulation_rate", "pauses", "mean_pause_s", "mean_run_syllables")


def labelled(recording: Path, offset_s: float = 0.0) -> list[Sound]:
    rows = (line.split() for line in recording.with_suffix(".phn").read_text().splitlines())
    return [
        Sound(offset_s + int(start) / RATE, offset_s + int(end) / RATE, int(phone in NUCLEI))
        for start, end, phone in rows
        if phone not in SILENT
    ]


def join(recordings: list[Path], path: Path) -> Fluency:
    """Write them end to end, with their text, and measure their labels."""
    samples = [soundfile.read(each, dtype="int16")[0] for each in recordings]
    soundfile.write(path, np.concatenate(samples), RATE)
    path.with_suffix(".txt").write_text(" ".join(each.with_suffix(".txt").read_text() for each in recordings))
    offsets_s = np.cumsum([0, *map(len, samples)]) / RATE
    return fluency(sound for each, offset_s in zip(recordings, offsets_s) for sound in labelled(each, offset_s))


def compare(exp: str, folder: Path, truth: dict[Path, Fluency], measures: tuple[str, ...], work: Path) -> None:
    tables = []
    for command in (["textgrid", exp, "--out", str(work / "grids")], ["tempo"]):
        arguments = [*command, str(folder), "--table", str(work / "rates.csv")]
        subprocess.run([sys.executable, "-m", "asrkit", *arguments], check=True, stdout=subprocess.DEVNULL)
        with (work / "rates.csv").open(encoding="utf-8-sig") as file:
            tables.append({Path(row["path"]): row for row in csv.DictReader(file)})
    print(f"\n{len(truth)} recordings; for textgrid and then tempo: mean, mean absolute error, Pearson's r")
    for measure in measures:
        true = np.array([len(own.pauses_s) if measure == "pauses" else getattr(own, measure) for own in truth.values()])
        line = f"{measure:20}labels {true.mean():7.3f}"
        for table in tables:
            found = np.array([float(table[path][measure]) for path in truth])
            line += f" | {found.mean():7.3f} {np.abs(found - true).mean():6.3f} {np.corrcoef(found, true)[0, 1]:5.2f}"
        print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp")
    parser.add_argument("timit", type=Path)
    options = parser.parse_args()
    recordings = recordings_in([options.timit])
    with tempfile.TemporaryDirectory() as temporary:
        work, joined = Path(temporary), {}
        compare(options.exp, options.timit, {each: fluency(labelled(each)) for each in recordings}, OF_SENTENCES, work)
        (work / "joined").mkdir()
        for speaker in sorted({each.parent for each in recordings}):
            path = work / "joined" / f"{speaker.name}.wav"
            joined[path] = join([each for each in recordings if each.parent == speaker], path)
        compare(options.exp, work / "joined", joined, OF_JOINED, work)


if __name__ == "__main__":
    main()
