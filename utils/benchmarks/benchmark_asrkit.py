"""The asrkit side of `benchmark.py`. Each part is a method that measures whole `asrkit` processes."""

import argparse
import functools
import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import threadpoolctl
import yaml
from benchmark_kaldi import write_data
from measure import measure

from asrkit.corpus.utterance import Utterance, load_utterances

Figures = dict[str, Any]
JOBS = 2
OUR_BEAMS = [(13, 2000), (12, 1000), (11, 500), (10, 250)]
UNEVALUATED = {
    "mono": {"evaluate": False},  # it is the control of `tri`, and would be decoded with it
    "unused": {"from": "mono", "evaluate": False},
}
RESCORERS = {
    "retrain": {"method": "retrain", "from": "tri", "rescore": "nbest"},
    "hidden_mode": {"method": "hidden_mode", "from": "tri", "rescore": "nbest"},
    "duration": {"method": "duration", "from": "tri", "rescore": "nbest"},
}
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
        self.exp = self.work / "exp"
        """Trained up to `tri` and no further. Parts that go on from there take a copy."""
        self.recipe, self.study = self.work / "benchmark.yaml", self.work / "study.yaml"
        self._compiled: set[str] = set()
        beams = {f"decode_{b}_{n}": {"from": "tri", "decode": {"beam": b, "max_active": n}} for b, n in OUR_BEAMS}
        task = {
            "corpus": {"path": str(options.corpus.absolute())},
            "language": {"lexicon": str(options.lexicon.absolute()), "lm": str(options.lm.absolute())},
            "sets": {"evaluate": ["dev"]},
        }
        recipe = {
            **task,
            "include": "conf/sampled.yaml",
            "export": ["slf"],  # Kaldi writes its lattices too
            "rate": {"system": "unused"},  # Kaldi makes no rate labels, so none are made here
            "systems": {**UNEVALUATED, **beams, **RESCORERS},
        }
        self.work.mkdir(parents=True, exist_ok=True)
        self.recipe.write_text(yaml.safe_dump(recipe))
        self.study.write_text(yaml.safe_dump({**task, "include": ["conf/sampled.yaml", "conf/study.yaml"]}))

    # Running asrkit.

    def python(self, *arguments: object, env: Mapping[str, str] | None = None) -> Figures:
        # An ordinary installation has its bytecode. Without it, each process would compile SciPy's source again.
        bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(self.work / "bytecode")}
        command = [sys.executable, *map(str, arguments)]
        return measure(command, self.work / "asrkit.log", env={**os.environ, **bytecode, **(env or {})})

    def asrkit(self, *arguments: object, env: Mapping[str, str] | None = None) -> Figures:
        return self.python("-m", "asrkit", *arguments, env=env)

    def stage(
        self,
        name: str,
        *flags: object,
        exp: Path | None = None,
        jobs: int = JOBS,
        env: Mapping[str, str] | None = None,
        recipe: Path | None = None,
    ) -> Figures:
        changes = [f"--set={change}" for change in self.options.set]
        common = ["--recipe", recipe or self.recipe, "--exp", exp or self.exp, "--nj", jobs]
        return self.asrkit(name, *common, *changes, *flags, env=env)

    def scores(self, system: str, exp: Path) -> Figures:
        self.stage("report", "--system", system, exp=exp)
        rows = json.loads((exp / "results.json").read_text())["results"]
        row = next(row for row in rows if row["system"] == system and row["set"] == "dev")
        return {"wer": row["wer"], "nbest_oracle_wer": row["nbest_oracle_wer"]}

    # What the parts work on.

    def emptied(self, name: str) -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        return self.work / name

    @functools.cached_property
    def data(self) -> Path:
        self.stage("prepare", "--system", "tri")
        return self.exp / "data"

    def utterances(self, name: str) -> list[Utterance]:
        return load_utterances(self.data / name / "utterances.json")

    def hours(self, name: str) -> float:
        return round(sum(utterance.duration_s for utterance in self.utterances(name)) / 3600, 3)

    def trained(self, name: str) -> Path:
        """A new experiment that holds `tri`, and has decoded nothing."""
        self.stage("run", "--system", "tri", "--stop-stage", 2)
        return Path(shutil.copytree(self.exp, self.emptied(name)))

    def subset(self, name: str, train: Sequence[Utterance]) -> Path:
        """A corpus with these training utterances, and ten of dev."""
        corpus = self.emptied(name)
        write_data(corpus / "train", train, through_flac=False)
        for held_out in ("dev", "test"):
            write_data(corpus / held_out, self.utterances("dev")[:10], through_flac=False)
        return corpus

    def recordings(self, name: str, utterances: Sequence[Utterance]) -> Path:
        """A folder as a user brings it: a subfolder for each speaker, and a .txt beside each recording."""
        folder = self.emptied(name)
        for utterance in utterances:
            path = folder / utterance.speaker / f"{utterance.id}.flac"
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(utterance.audio.source, path)
            path.with_suffix(".txt").write_text(" ".join(utterance.words))
        return folder

    def short_recording(self) -> Path:
        utterance = min(self.utterances("dev"), key=lambda utterance: abs(utterance.duration_s - 5))
        return next(self.recordings("short", [utterance]).rglob("*.flac"))

    def joined_recording(self, hours: int) -> Path:
        """Training utterances end to end."""
        path, words = self.work / f"{hours}_hours.flac", list[str]()
        with soundfile.SoundFile(path, "w", 16000, 1) as file:
            for utterance in self.utterances("train"):
                if file.frames < hours * 3600 * 16000:
                    file.write(utterance.audio.read(16000))
                    words += utterance.words
        path.with_suffix(".txt").write_text(" ".join(words))
        return path

    def small_run(self, systems: Sequence[str], env: Mapping[str, str] | None = None) -> dict[str, Figures]:
        """A recipe on a few minutes of speech, and the tools on one file."""
        corpus, exp = self.subset("corpus_small", self.utterances("train")[:30]), self.emptied("small")
        flags = ["--corpus", corpus, "--set=rate.system=tri", *(f"--system={name}" for name in systems)]
        recording, grids = self.short_recording(), self.emptied("grids")
        return {
            "run": self.stage("run", *flags, exp=exp, env=env),
            "textgrid": self.asrkit("textgrid", exp, recording, "--system", "tri", "--out", grids, env=env),
            "english": self.asrkit("textgrid", "english", recording, "--out", self.emptied("grids"), env=env),
            "tempo": self.asrkit("tempo", recording, env=env),
        }

    def compile(self, *systems: str) -> None:
        """Have these systems' kernels in the cache before anything is timed."""
        if not self._compiled.issuperset(["tri", *systems]):
            self.small_run(["tri", *systems])
            enough_to_adapt = self.recordings("adapted", self.utterances("dev")[:10])
            self.asrkit("textgrid", "english", enough_to_adapt, "--out", self.emptied("grids"))
            self._compiled.update(["tri", *systems])

    # The parts.

    def ratios(self) -> Figures:
        """The pieces of work that are set beside Kaldi's. Decoding includes the graph."""
        self.compile()
        self.emptied(self.exp.name)
        found = {name: self.stage(name, "--system", "tri") for name in ("prepare", "features")}
        found["tri"] = self.stage("align", "--system", "tri")
        exp = self.trained("ratios")
        found["decode"] = self.stage("decode", "--system", "tri", exp=exp) | self.scores("tri", exp)
        dev = self.utterances("dev")
        recordings = self.recordings("dev", dev)
        for name, model, flags in (("textgrid", exp, ["--system", "tri"]), ("english", "english", [])):
            grids = self.emptied("grids")
            found[name] = self.asrkit("textgrid", model, recordings, *flags, "--out", grids)
            written = len(list(grids.rglob("*.TextGrid")))
            if written != len(dev):
                sys.exit(f"asrkit textgrid wrote {written} TextGrids for {len(dev)} recordings; see {grids}")
        return found

    def stages(self) -> Figures:
        """`tri` is from the flat start; `sat` is from `tri`."""
        self.compile("sat")
        exp = self.emptied("stages")
        found = {name: self.stage(name, "--system", "tri", exp=exp) for name in ("prepare", "features")}
        found |= {system: self.stage("align", "--system", system, exp=exp) for system in ("tri", "sat")}
        found["graph"] = self.python("-c", BUILD_GRAPH, exp)
        for system in ("tri", "sat"):
            found[f"decode_{system}"] = self.stage("decode", "--system", system, exp=exp) | self.scores(system, exp)
        return {**found, "hours": {name: self.hours(name) for name in ("train", "dev")}}

    def decoding(self) -> Figures:
        """Each includes building the graph, and writing lattices and N-best lists."""
        self.compile()
        found = {}
        for name in (f"decode_{beam}_{active}" for beam, active in OUR_BEAMS):
            exp = self.trained("decoding")
            self.stage("align", "--system", name, exp=exp)
            found[name] = self.stage("decode", "--system", name, exp=exp) | self.scores(name, exp)
        return found

    def one_job(self) -> Figures:
        """The same work with one job and with two, and whether they recognise the same words.

        The whole recipe is `conf/study.yaml`, from audio to the report.
        """
        self.compile()
        small = self.subset("corpus_small", self.utterances("train")[::25])
        self.stage("run", "--corpus", small, exp=self.emptied("jobs"), recipe=self.study)  # compiles its kernels
        costs, hypotheses = {}, {}
        for jobs in (1, 2):
            exp = self.emptied("jobs")
            names = ("prepare", "features", "align", "decode")
            costs[jobs] = {name: self.stage(name, "--system", "tri", exp=exp, jobs=jobs) for name in names}
            costs[jobs]["run"] = self.stage("run", exp=self.emptied("jobs"), jobs=jobs, recipe=self.study)
            hypotheses[jobs] = {path: path.read_text() for path in exp.glob("score/*/dev.hyp.txt")}
        is_same = len(hypotheses[1]) > 1 and hypotheses[1] == hypotheses[2]
        return {**costs[1], "two_jobs": costs[2], "same_hypotheses": is_same}

    def rescoring(self) -> Figures:
        """Dev's 100-best lists from `tri`, by one system after another, as in a study."""
        self.compile(*RESCORERS)
        exp, rates = self.trained("rescoring"), "--set=rate.system=tri"
        self.stage("run", rates, *(f"--system={name}" for name in RESCORERS), "--stop-stage", 5, exp=exp)
        found = {}
        for name in RESCORERS:
            cost = self.stage("rescore", rates, "--system", name, exp=exp)
            found[name] = {**cost, "cpu_s_an_hour": round(cost["cpu_s"] / self.hours("dev"), 1)}
        return found

    def short_file(self) -> Figures:
        """Five seconds of speech; the median of three runs."""
        self.compile()
        exp, recording = self.trained("tools"), self.short_recording()
        runs: dict[str, list[Figures]] = {"textgrid": [], "tempo": []}
        for _ in range(3):
            grids = self.emptied("grids")
            runs["textgrid"].append(self.asrkit("textgrid", exp, recording, "--system", "tri", "--out", grids))
            runs["tempo"].append(self.asrkit("tempo", recording))
        return {tool: sorted(costs, key=lambda cost: cost["cpu_s"])[1] for tool, costs in runs.items()}

    def compiling(self) -> Figures:
        """The same small run with an empty cache of kernels, and again with the cache that this filled."""
        env = {"NUMBA_CACHE_DIR": str(self.emptied("kernels"))}
        return {"cold": self.small_run(["tri"], env), "warm": self.small_run(["tri"], env)}

    def growth(self) -> Figures:
        """From audio to `tri`, with models of one size, on a tenth of the training set and on all of it."""
        self.compile()
        sizes = {"frames_per_state": 1, "frames_per_gaussian": 1, "least_frames": 1, "gaussians": 8000}
        flags = ["--system", "tri", "--stop-stage", 2, *(f"--set=systems.tri.{k}={v}" for k, v in sizes.items())]
        found = {}
        for name, step in (("tenth", 10), ("all", 1)):
            corpus = self.subset(f"corpus_{name}", self.utterances("train")[::step])
            found[name] = self.stage("run", "--corpus", corpus, *flags, exp=self.emptied(f"growth_{name}"))
        return found

    def long_recording(self) -> Figures:
        self.compile()
        exp, hour, two_hours = self.trained("tools"), self.joined_recording(1), self.joined_recording(2)
        flags = ["--system", "tri", "--out", self.emptied("grids")]
        return {
            "transcribe": self.asrkit("transcribe", exp, hour, "--system", "tri"),
            "textgrid": self.asrkit("textgrid", exp, hour, *flags),
            "textgrid_two_hours": self.asrkit("textgrid", exp, two_hours, *flags),
        }

    def front_ends(self) -> Figures:
        """CPU seconds an hour on one thread, for samples that are already in memory."""
        import kaldi_native_fbank as knf
        import librosa

        from asrkit.frontend.mfcc import FeatureSettings, mfcc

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
