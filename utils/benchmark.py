"""Measure asrkit on the LibriSpeech task: CPU seconds, wall seconds and peak memory, stage by stage.

    python utils/benchmark.py --corpus LibriSpeech --lexicon lexicon.txt --lm bigram.arpa.gz --work DIR

Every figure is for a whole `asrkit` process, start-up included; run a recipe once before, so that
the kernels are compiled. With KALDI_ROOT set, Kaldi runs on the same files. Results go to
DIR/benchmark.json, and parts that are already there are kept.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import benchmark_kaldi
import numpy as np
import soundfile
import threadpoolctl
import yaml
from measure import measure

from asrkit.corpus.layouts.kaldi import write_kaldi
from asrkit.corpus.utterance import Utterance, load_utterances
from asrkit.frontend.mfcc import FeatureSettings, mfcc

Figures = dict[str, Any]
OUR_BEAMS = [(13, 2000), (13, 1000), (11, 500), (10, 250)]
KALDI_BEAMS = [(13.0, 7000), (11.0, 3000), (9.0, 1000)]
BUILD_GRAPH = """
import sys, pathlib
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.recognise import Recogniser, speaking_model
exp = Experiment.open(pathlib.Path(sys.argv[1]))
Recogniser(*speaking_model(exp, exp.recipe.systems["tri"]), exp.settings.decode)
"""


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.work = options, options.work.absolute()
        self.exp, self.recipe = self.work / "exp", self.work / "benchmark.yaml"
        beams = {f"decode_{b}_{n}": {"from": "tri", "decode": {"beam": b, "max_active": n}} for b, n in OUR_BEAMS}
        recipe = {
            "include": "conf/adapted.yaml",
            "corpus": {"path": str(options.corpus.absolute())},
            "language": {"lexicon": str(options.lexicon.absolute()), "lm": str(options.lm.absolute())},
            "sets": {"evaluate": ["dev"]},
            "export": ["slf"],
            "rate": {"system": "unused"},  # Kaldi makes no rate labels, so none are made here
            "systems": {"unused": {"from": "mono", "evaluate": False}, **beams},
        }
        self.work.mkdir(parents=True, exist_ok=True)
        self.recipe.write_text(yaml.safe_dump(recipe))

    def python(self, *arguments: object) -> Figures:
        return measure([sys.executable, *map(str, arguments)], self.work / "asrkit.log")

    def stage(self, name: str, *flags: object, exp: Path | None = None, jobs: int = 2) -> Figures:
        return self.python(
            "-m", "asrkit", name, "--recipe", self.recipe, "--exp", exp or self.exp, "--nj", jobs, *flags
        )

    def utterances(self, name: str) -> list[Utterance]:
        return load_utterances(self.exp / "data" / name / "utterances.json")

    def stages(self) -> Figures:
        """`tri` is from the flat start; `sat` is from `tri`."""
        found = {name: self.stage(name, "--system", "tri") for name in ("prepare", "features")}
        found |= {system: self.stage("align", "--system", system) for system in ("tri", "sat")}
        hours = {name: round(sum(u.duration_s for u in self.utterances(name)) / 3600, 3) for name in ("train", "dev")}
        return {**found, "graph": self.python("-c", BUILD_GRAPH, self.exp), "hours": hours}

    def decoding(self) -> Figures:
        """Each includes building the graph, and writing lattices and N-best lists."""
        found = {}
        for name in (f"decode_{beam}_{active}" for beam, active in OUR_BEAMS):
            cost = self.stage("decode", "--system", name)
            self.stage("report", "--system", name)
            row = next(r for r in json.loads((self.exp / "results.json").read_text())["results"] if r["system"] == name)
            found[name] = {**cost, "wer": row["wer"], "nbest_oracle_wer": row["nbest_oracle_wer"]}
        return found

    def one_job(self) -> Figures:
        exp = self.work / "one_job"
        names = {"prepare": "tri", "features": "tri", "align": "tri", "decode": "decode_13_1000"}
        return {stage: self.stage(stage, "--system", system, exp=exp, jobs=1) for stage, system in names.items()}

    def front_ends(self) -> Figures:
        """CPU seconds an hour on one thread, for samples that are already in memory."""
        import kaldi_native_fbank as knf
        import librosa

        def with_knf(samples: np.ndarray) -> object:
            options = knf.MfccOptions()
            options.frame_opts.dither = 0
            (computer := knf.OnlineMfcc(options)).accept_waveform(16000, samples)
            return [computer.get_frame(t) for t in range(computer.num_frames_ready)]

        sources = [utterance.audio.source for utterance in self.utterances("dev")]
        audio = [soundfile.read(source, dtype="float32")[0] for source in sources]
        sizes = {"sr": 16000, "n_mfcc": 13, "n_fft": 512, "hop_length": 160, "win_length": 400, "n_mels": 23}
        work: dict[str, tuple[Callable[[Any], object], Sequence[Any]]] = {
            "reading FLAC": (lambda source: soundfile.read(source, dtype="float32"), sources),
            "asrkit": (lambda samples: mfcc(samples, FeatureSettings()), audio),
            "librosa": (lambda samples: librosa.feature.mfcc(y=samples, **sizes), audio),
            "kaldi-native-fbank": (with_knf, audio),
        }
        found = {}
        with threadpoolctl.threadpool_limits(1):
            for name, (function, inputs) in work.items():
                function(inputs[0])
                start = time.process_time()
                for each in inputs:
                    function(each)
                found[name] = round((time.process_time() - start) * 16000 * 3600 / sum(map(len, audio)), 2)
        return found

    def growth(self) -> Figures:
        """From audio to `tri`, with models of one size, on a tenth of the training set and on all of it."""
        found = {}
        for name, step in (("tenth", 10), ("all", 1)):
            corpus = self.work / f"corpus_{name}"
            write_kaldi(corpus / "train", self.utterances("train")[::step])
            for held_out in ("dev", "test"):
                write_kaldi(corpus / held_out, self.utterances("dev")[:10])
            sizes = [
                f"--set=systems.tri.{key}=1" for key in ("frames_per_state", "frames_per_gaussian", "least_frames")
            ]
            flags = [
                "--corpus",
                corpus,
                "--system",
                "tri",
                "--stop-stage",
                2,
                *sizes,
                "--set=systems.tri.gaussians=8000",
            ]
            found[name] = self.stage("run", *flags, exp=self.work / f"growth_{name}")
        return found

    def long_recording(self) -> Figures:
        """Training utterances end to end, for an hour."""
        path, words = self.work / "hour.flac", list[str]()
        with soundfile.SoundFile(path, "w", 16000, 1) as file:
            for utterance in self.utterances("train"):
                if file.frames < 3600 * 16000:
                    file.write(utterance.audio.read(16000))
                    words += utterance.words
        path.with_suffix(".txt").write_text(" ".join(words))
        tool = [self.exp, path, "--system", "tri"]
        return {
            "transcribe": self.python("-m", "asrkit", "transcribe", *tool),
            "textgrid": self.python("-m", "asrkit", "textgrid", *tool, "--out", self.work / "grids"),
        }

    def kaldi(self) -> Figures:
        root, options = Path(os.environ["KALDI_ROOT"]), self.options
        return benchmark_kaldi.run(
            root, self.work / "kaldi", self.exp / "data", options.lexicon, options.lm, KALDI_BEAMS, 2
        )


def main() -> None:
    parts = ["stages", "decoding", "one_job", "front_ends", "growth", "long_recording"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for flag in ("--corpus", "--lexicon", "--lm", "--work"):
        parser.add_argument(flag, type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=[*parts, "kaldi"], help="The parts to run; all need `stages`.")
    benchmark = Benchmark(options := parser.parse_args())
    record = benchmark.work / "benchmark.json"
    results = json.loads(record.read_text()) if record.exists() else {}
    for part in options.only or parts + ["kaldi"] * ("KALDI_ROOT" in os.environ):
        if part not in results:
            results[part] = getattr(benchmark, part)()
            record.write_text(json.dumps(results, indent=1))
        for name, figures in results[part].items():
            print(f"{part:15} {name:20} {figures}", flush=True)


if __name__ == "__main__":
    main()
