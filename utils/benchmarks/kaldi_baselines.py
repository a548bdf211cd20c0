"""Kaldi's `tri` and `sat` on an experiment's own speech, lexicon and bigram, to set beside asrkit's.

    python utils/benchmarks/kaldi_baselines.py exp/study_librispeech exp/kaldi \\
        --kaldi $CONDA_PREFIX --kaldi-scripts kaldi/egs/wsj/s5

The experiment must have finished stage 0, and its audio must be whole FLAC files. The options are those of Kaldi's
mini_librispeech recipe. The LM weight and the penalty are chosen on dev, and asrkit counts the errors. The figures go
to baselines.json, and the hypotheses to SYSTEM.SET.txt. An interrupted run goes on where it stopped.
"""

import argparse
import itertools
import json
import re
import subprocess
import sys
from pathlib import Path

from benchmark_kaldi import ADAPTED, TRAINING, environment, lay_out, require_programs, write_data
from own_language import BIGRAM, LEXICON, write_language

from asrkit.corpus.text import read_transcripts
from asrkit.pipeline.experiment import Experiment
from asrkit.scoring.errors import Errors, score_transcripts

JOBS = 2
WEIGHTS = list(itertools.product(range(10, 19), (0, 0.5, 1, 1.5)))
STAGES = {
    **{name: TRAINING[name] for name in ("prepare", "features", "features_dev", "mono", "tri", "graph")},
    "features_test": "utils/fix_data_dir.sh data/test"
    " && steps/make_mfcc.sh --nj {nj} data/test && steps/compute_cmvn_stats.sh data/test",
    **ADAPTED,
    "graph_sat": "rm -rf exp/sat/graph && utils/mkgraph.sh data/lang_test exp/sat exp/sat/graph",
    **{
        f"{system}_{name}": f"steps/{script} --nj {{nj}} --skip-scoring true exp/{system}/graph data/{name}"
        f" exp/{system}/decode_{name}"
        for system, script in {"tri": "decode.sh", "sat": "decode_fmllr.sh"}.items()
        for name in ("dev", "test")
    },
}
BEST_PATHS = (
    "lattice-scale --inv-acoustic-scale={weight} 'ark:gunzip -c exp/{system}/decode_{name}/lat.*.gz|' ark:-"
    " | lattice-add-penalty --word-ins-penalty={penalty} ark:- ark:- | lattice-best-path ark:- ark,t:-"
    " | utils/int2sym.pl -f 2- data/lang/words.txt | sed 's/<UNK>//g' > {system}.{name}.txt"
)


class Kaldi:
    def __init__(self, exp: Experiment, work: Path, programs: Path | None) -> None:
        self.exp, self.work, self.programs = exp, work, programs

    def shell(self, line: str) -> None:
        with (self.work / "kaldi.log").open("a") as log:
            command, env = ["bash", "-o", "pipefail", "-c", line], environment(self.programs, self.work)
            require_programs(env)
            if subprocess.run(command, cwd=self.work, env=env, stdout=log, stderr=log, check=False).returncode:
                sys.exit(f"Kaldi failed in `{line}`. The end of {log.name} says why.")

    def write_inputs(self, scripts: Path | None) -> None:
        write_language(self.exp, self.work)
        lay_out(self.programs, self.work, self.exp.path / "data", self.work / LEXICON, self.work / BIGRAM, scripts)
        write_data(self.work / "data/test", self.exp.utterances("test"), through_flac=True)

    def error_rate(self, system: str, name: str, weights: tuple[int, float]) -> float:
        self.shell(BEST_PATHS.format(system=system, name=name, weight=weights[0], penalty=weights[1]))
        references = {utterance.id: utterance.words for utterance in self.exp.utterances(name)}
        hypotheses = read_transcripts(self.work / f"{system}.{name}.txt")
        return round(Errors.total(score_transcripts(references, hypotheses).values()).rate, 2)

    def figures(self, system: str) -> dict[str, float]:
        best = min(WEIGHTS, key=lambda weights: self.error_rate(system, "dev", weights))
        self.shell(f"gmm-info exp/{system}/final.mdl > {system}.info")
        sizes = dict(re.findall(r"number of (\w+) (\d+)", (self.work / f"{system}.info").read_text()))
        found: dict[str, float] = {"states": int(sizes["pdfs"]), "gaussians": int(sizes["gaussians"])}
        found |= {"lm_weight": best[0], "penalty": best[1]}
        return found | {name: self.error_rate(system, name, best) for name in ("dev", "test")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--kaldi", type=Path, help="A built source tree or a conda environment. Default: PATH.")
    parser.add_argument("--kaldi-scripts", type=Path, help="The folder with steps/ and utils/, if not in the tree.")
    options = parser.parse_args()
    kaldi = Kaldi(Experiment.open(options.exp), options.work.absolute(), options.kaldi)
    if not (kaldi.work / "prepare.done").exists():
        kaldi.write_inputs(options.kaldi_scripts)
    for stage, line in STAGES.items():
        if not (done := kaldi.work / f"{stage}.done").exists():
            print(f"Kaldi: {stage}", flush=True)
            kaldi.shell(line.format(nj=JOBS))
            done.touch()
    figures = json.dumps({system: kaldi.figures(system) for system in ("tri", "sat")}, indent=1)
    (kaldi.work / "baselines.json").write_text(figures)
    print(figures)


if __name__ == "__main__":
    main()
