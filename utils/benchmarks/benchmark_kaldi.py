"""The Kaldi side of `benchmark.py`: the same data, lexicon and bigram through an installed Kaldi.

Model sizes and options are those of Kaldi's mini_librispeech recipe. Finished stages are kept in
`kaldi.json`, so an interrupted run goes on where it stopped.
"""

import gzip
import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from measure import measure

from asrkit.corpus.utterance import Utterance, load_utterances

RECIPE_BEAM = (13.0, 7000)
OTHER_BEAMS = [(11.0, 3000), (9.0, 1000)]
PROGRAMS = ("gmm-latgen-faster", "compute-mfcc-feats", "arpa2fst", "fstcompile", "flac", "perl")

TRAINING = {
    # Counted in no ratio, and neither is `asrkit prepare`.
    "prepare": "utils/prepare_lang.sh data/dict '<UNK>' data/lang_tmp data/lang"
    " && utils/format_lm.sh data/lang lm.arpa.gz data/dict/lexicon.txt data/lang_test"
    " && utils/fix_data_dir.sh data/train && utils/fix_data_dir.sh data/dev && utils/fix_data_dir.sh data/to_align",
    "features": "steps/make_mfcc.sh --nj {nj} data/train && steps/compute_cmvn_stats.sh data/train",
    "features_dev": "steps/make_mfcc.sh --nj {nj} data/dev && steps/compute_cmvn_stats.sh data/dev",
    "mono": "utils/subset_data_dir.sh --shortest data/train 500 data/short"
    " && steps/train_mono.sh --boost-silence 1.25 --nj {nj} data/short data/lang exp/mono"
    " && steps/align_si.sh --boost-silence 1.25 --nj {nj} data/train data/lang exp/mono exp/mono_ali",
    "tri": "steps/train_deltas.sh --boost-silence 1.25 2000 10000 data/train data/lang exp/mono_ali exp/tri",
    "align_dev": "steps/make_mfcc.sh --nj {nj} data/to_align && steps/compute_cmvn_stats.sh data/to_align"
    " && steps/align_si.sh --nj {nj} data/to_align data/lang exp/tri exp/tri_ali_dev",
    "graph": "rm -rf exp/tri/graph data/lang_test/tmp && utils/mkgraph.sh data/lang_test exp/tri exp/tri/graph",
}
ADAPTED = {
    "lda_mllt": "steps/align_si.sh --nj {nj} data/train data/lang exp/tri exp/tri_ali"
    " && steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3' 2500 15000"
    " data/train data/lang exp/tri_ali exp/lda_mllt",
    "sat": "steps/align_si.sh --nj {nj} --use-graphs true data/train data/lang exp/lda_mllt exp/lda_ali"
    " && steps/train_sat.sh 2500 15000 data/train data/lang exp/lda_ali exp/sat",
}
# What steps/decode.sh runs, without the diagnostics that it adds to the bill.
DECODING = (
    "utils/split_data.sh data/dev {nj} && utils/run.pl JOB=1:{nj} exp/tri/{name}/log/decode.JOB.log"
    " gmm-latgen-faster --beam={beam} --max-active={active} --lattice-beam=6 --acoustic-scale=0.083333"
    " --allow-partial=true exp/tri/final.mdl exp/tri/graph/HCLG.fst"
    " 'ark,s,cs:apply-cmvn --utt2spk=ark:data/dev/utt2spk scp:data/dev/cmvn.scp"
    " scp:data/dev/split{nj}/JOB/feats.scp ark:- | add-deltas ark:- ark:- |'"
    " 'ark:|gzip -c > exp/tri/{name}/lat.JOB.gz'"
)
SCORING = (
    "for weight in 11 12 13 14 15 16; do for penalty in 0 0.5 1; do"
    " lattice-scale --inv-acoustic-scale=$weight 'ark:gunzip -c exp/tri/{name}/lat.*.gz|' ark:-"
    " | lattice-add-penalty --word-ins-penalty=$penalty ark:- ark:-"
    " | lattice-best-path ark:- ark,t:- | utils/int2sym.pl -f 2- data/lang/words.txt"
    " | compute-wer --text --mode=all ark:data/dev/text ark:-; done; done > {name}.wer"
)


def decoding_name(beam: float, active: int) -> str:
    return f"decode_{beam:g}_{active}"


def write_data(folder: Path, utterances: Sequence[Utterance], *, through_flac: bool) -> None:
    """A data directory of whole FLAC files. Kaldi reads them through `flac`; asrkit reads them itself."""
    tables: dict[str, list[str]] = {"text": [], "utt2spk": [], "wav.scp": []}
    for utterance in sorted(utterances, key=lambda utterance: utterance.id):
        source = utterance.audio.source
        if through_flac:
            source = f"flac -c -d -s {shlex.quote(source)} |"
        tables["text"].append(f"{utterance.id} {' '.join(utterance.words)}\n")
        tables["utt2spk"].append(f"{utterance.id} {utterance.speaker}\n")
        tables["wav.scp"].append(f"{utterance.id} {source}\n")
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in tables.items():
        (folder / name).write_text("".join(lines))


def lay_out(kaldi: Path | None, work: Path, data: Path, lexicon: Path, lm: Path, scripts: Path | None = None) -> None:
    """Write a Kaldi working directory with the utterances that `asrkit prepare` listed under `data`."""
    scripts = scripts or (kaldi or Path()) / "egs/wsj/s5"
    if not (scripts / "steps/train_mono.sh").is_file():
        sys.exit(f"{scripts} has no steps/train_mono.sh; name Kaldi's egs/wsj/s5 with --kaldi-scripts.")
    for folder in ("conf", "data/dict"):
        (work / folder).mkdir(parents=True, exist_ok=True)
    for name in ("steps", "utils"):
        (work / name).unlink(missing_ok=True)
        (work / name).symlink_to(scripts.absolute() / name)
    (work / "path.sh").write_text("export LC_ALL=C\n")
    (work / "conf/mfcc.conf").write_text("--use-energy=false\n")
    for folder, name in {"train": "train", "dev": "dev", "to_align": "dev"}.items():
        write_data(work / "data" / folder, load_utterances(data / name / "utterances.json"), through_flac=True)
    entries = lexicon.read_text().splitlines()
    phones = sorted({phone for entry in entries for phone in entry.split()[1:]})
    tables = {
        "lexicon": ["<UNK> SPN", *entries],
        "nonsilence_phones": phones,
        "silence_phones": ["SIL", "SPN"],
        "optional_silence": ["SIL"],
    }
    for name, lines in tables.items():
        (work / "data/dict" / f"{name}.txt").write_text("\n".join(lines) + "\n")
    arpa = lm.read_bytes()
    (work / "lm.arpa.gz").write_bytes(arpa if lm.suffix == ".gz" else gzip.compress(arpa))


def environment(kaldi: Path | None, work: Path) -> dict[str, str]:
    """Programs come from a built source tree, a conda environment or its `bin`, or else from PATH."""
    folders = [work / "utils", Path(sys.executable).parent]  # some of Kaldi's scripts want a `python`
    if kaldi:
        kaldi = kaldi.absolute()
        folders += [*kaldi.glob("src/*bin"), kaldi / "tools/openfst/bin", kaldi / "bin", kaldi]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    return {**os.environ, "PATH": path, "LC_ALL": "C", "OPENBLAS_NUM_THREADS": "1"}


def require_programs(env: Mapping[str, str]) -> None:
    if missing := [program for program in PROGRAMS if not shutil.which(program, path=env["PATH"])]:
        sys.exit(f"Cannot find {', '.join(missing)}. Install what is missing, or name Kaldi's folder with --kaldi.")


def run(
    kaldi: Path | None,
    work: Path,
    data: Path,
    lexicon: Path,
    lm: Path,
    beams: Sequence[tuple[float, int]],
    nj: int,
    *,
    scripts: Path | None = None,
    adapted: bool = True,
) -> dict[str, dict[str, float]]:
    """Train, align dev, build the graph and decode dev at each (beam, most active states)."""
    env = environment(kaldi, work)
    record = work / "kaldi.json"
    results: dict[str, dict[str, float]] = json.loads(record.read_text()) if record.exists() else {}

    def shell(line: str, **values: object) -> dict[str, float]:
        require_programs(env)
        command = ["bash", "-c", line.format(nj=nj, **values)]
        return measure(command, work / "kaldi.log", cwd=work, env=env)

    def keep(name: str, figures: dict[str, float]) -> None:
        results[name] = figures
        record.write_text(json.dumps(results, indent=1))
        print(f"Kaldi, {name}: {figures['cpu_s']:.1f} CPU s", file=sys.stderr)

    if "prepare" not in results:
        lay_out(kaldi, work, data, lexicon, lm, scripts)
    for stage, line in (TRAINING | ADAPTED if adapted else TRAINING).items():
        if stage not in results:
            keep(stage, shell(line))
    for beam, active in beams:
        name = decoding_name(beam, active)
        if name not in results:
            cost = shell(DECODING, beam=beam, active=active, name=name)
            shell(SCORING, name=name)
            rates = re.findall(r"%WER (\S+)", (work / f"{name}.wer").read_text())
            keep(name, {**cost, "wer": min(map(float, rates))})
    return results
