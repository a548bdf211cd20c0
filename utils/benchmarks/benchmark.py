"""Measure asrkit on the LibriSpeech task, beside an installed Kaldi.

    python utils/benchmarks/benchmark.py --corpus LibriSpeech --work DIR \\
        --kaldi $CONDA_PREFIX --kaldi-scripts kaldi/egs/wsj/s5

Every figure is for whole processes with two jobs, start-up included and kernels compiled. Results go
to DIR/benchmark.json, and parts that are already there are kept unless --again is given.

parts:
  ratios          features, training, decoding and alignment beside Kaldi's (the default)
  stages          each stage up to `sat`, and the dev WER of `tri` and `sat`
  decoding        error against time, at four beams
  one_job         one job against two
  rescoring       100-best lists
  short_file      one short file through `textgrid` and `tempo`
  compiling       a first run, with no kernel compiled
  growth          ten times the audio
  long_recording  one and two hours in one file
  kaldi           Kaldi's own stages, with `lda_mllt`, `sat` and narrower beams
  front_ends      MFCCs beside librosa's and kaldi-native-fbank's
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import benchmark_kaldi
import benchmark_tables as tables
from benchmark_asrkit import JOBS, Benchmark, Figures
from own_language import BIGRAM, LEXICON

# `front_ends` is last: it works in this process, whose peak memory every later child would inherit.
OUR_PARTS = [
    "ratios",
    "stages",
    "decoding",
    "one_job",
    "rescoring",
    "short_file",
    "compiling",
    "growth",
    "long_recording",
    "front_ends",
]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for flag in ("--corpus", "--work"):
        parser.add_argument(flag, type=Path, required=True)
    for flag in ("--lexicon", "--lm"):
        parser.add_argument(flag, type=Path, help="Default: the one that the recipe `librispeech` builds.")
    parser.add_argument(
        "--kaldi",
        type=Path,
        default=os.environ.get("KALDI_ROOT"),
        help="A built source tree, a conda environment or its bin. Default: KALDI_ROOT, or else programs on PATH.",
    )
    parser.add_argument("--kaldi-scripts", type=Path, help="The folder with steps/ and utils/, if not in the tree.")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=[*OUR_PARTS, "kaldi", "all"],
        default=["ratios"],
        metavar="PART",
        help="The parts to run; `all` is every part but `kaldi`.",
    )
    parser.add_argument("--again", action="store_true", help="Measure asrkit anew. Kaldi's stages are still kept.")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="Change a setting of asrkit.")
    return parser.parse_args()


def own_language(corpus: Path, folder: Path) -> Path:
    """Other processes make the two files, since every later child would inherit the peak memory of this one."""
    if not (folder / BIGRAM).exists():
        flags = ["--recipe", "librispeech", "--system", "tri", "--corpus", str(corpus), "--exp", str(folder / "exp")]
        subprocess.run([sys.executable, "-m", "asrkit", "prepare", *flags], check=True)
        subprocess.run(
            [sys.executable, Path(__file__).with_name("own_language.py"), folder / "exp", folder], check=True
        )
    return folder


def run_kaldi(benchmark: Benchmark, *, everything: bool) -> Figures:
    options = benchmark.options
    beams = [benchmark_kaldi.RECIPE_BEAM, *(benchmark_kaldi.OTHER_BEAMS if everything else [])]
    inputs = (benchmark.work / "kaldi", benchmark.data, options.lexicon, options.lm)
    return benchmark_kaldi.run(options.kaldi, *inputs, beams, JOBS, scripts=options.kaldi_scripts, adapted=everything)


def main() -> None:
    options = parse()
    options.lexicon = options.lexicon or own_language(options.corpus, options.work / "language") / LEXICON
    options.lm = options.lm or own_language(options.corpus, options.work / "language") / BIGRAM
    benchmark = Benchmark(options)
    record = benchmark.work / "benchmark.json"
    results = json.loads(record.read_text()) if record.exists() else {}
    measured = results.setdefault("measured", {})
    parts = [part for part in OUR_PARTS if part in options.only or "all" in options.only]

    has_kaldi = options.kaldi or options.kaldi_scripts
    if "kaldi" in options.only or ("ratios" in parts and has_kaldi):
        results["kaldi"] = run_kaldi(benchmark, everything="kaldi" in options.only)
        record.write_text(json.dumps(results, indent=1))
    if "kaldi" in options.only:
        print(f"\n## kaldi\n\n{tables.markdown(tables.costs(results['kaldi']))}", flush=True)

    for part in parts:
        if options.again or part not in measured or measured[part]["set"] != options.set:
            results[part] = getattr(benchmark, part)()
            measured[part] = {"at": time.strftime("%Y-%m-%d %H:%M"), "set": options.set}
            record.write_text(json.dumps(results, indent=1))
        if part == "ratios" and has_kaldi:
            table = tables.ratios(results[part], results["kaldi"])
        else:
            table = tables.TABLES.get(part, tables.costs)(results[part])
        print(f"\n## {part}, measured {measured[part]['at']}\n\n{tables.markdown(table)}", flush=True)
    if "ratios" in parts and not has_kaldi:
        print("\nFor the ratios, name an installed Kaldi with --kaldi and --kaldi-scripts.")


if __name__ == "__main__":
    main()
