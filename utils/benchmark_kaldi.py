"""The Kaldi side of `benchmark.py`: the same data, lexicon and bigram through an installed Kaldi.

Model sizes and options are those of Kaldi's mini_librispeech recipe. Finished stages are kept in
`kaldi.json`, so an interrupted run goes on where it stopped.
"""

import gzip
import json
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from measure import measure

TRAINING = {
    "features": "steps/make_mfcc.sh --nj {nj} data/train && steps/compute_cmvn_stats.sh data/train",
    "mono": "utils/subset_data_dir.sh --shortest data/train 500 data/short"
    " && steps/train_mono.sh --boost-silence 1.25 --nj {nj} data/short data/lang exp/mono"
    " && steps/align_si.sh --boost-silence 1.25 --nj {nj} data/train data/lang exp/mono exp/mono_ali",
    "tri": "steps/train_deltas.sh --boost-silence 1.25 2000 10000 data/train data/lang exp/mono_ali exp/tri",
    "lda_mllt": "steps/align_si.sh --nj {nj} data/train data/lang exp/tri exp/tri_ali"
    " && steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3' 2500 15000"
    " data/train data/lang exp/tri_ali exp/lda_mllt",
    "sat": "steps/align_si.sh --nj {nj} --use-graphs true data/train data/lang exp/lda_mllt exp/lda_ali"
    " && steps/train_sat.sh 2500 15000 data/train data/lang exp/lda_ali exp/sat",
    "graph": "utils/mkgraph.sh data/lang_test exp/tri exp/tri/graph",
}
SET_UP = (
    "utils/prepare_lang.sh data/dict '<UNK>' data/lang_tmp data/lang"
    " && utils/format_lm.sh data/lang lm.arpa.gz data/dict/lexicon.txt data/lang_test"
    " && utils/fix_data_dir.sh data/train && utils/fix_data_dir.sh data/dev"
    " && steps/make_mfcc.sh --nj {nj} data/dev && steps/compute_cmvn_stats.sh data/dev"
)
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


def lay_out(kaldi: Path, work: Path, data: Path, lexicon: Path, lm: Path) -> None:
    """Write a Kaldi working directory from the data directories that `asrkit prepare` made."""
    for folder in ("conf", "data/dict", "data/train", "data/dev"):
        (work / folder).mkdir(parents=True, exist_ok=True)
    for scripts in ("steps", "utils"):
        if not (work / scripts).exists():
            (work / scripts).symlink_to(kaldi / "egs/wsj/s5" / scripts)
    (work / "path.sh").write_text("export LC_ALL=C\n")
    (work / "conf/mfcc.conf").write_text("--use-energy=false\n")
    for name in ("train", "dev"):
        for table in ("text", "utt2spk"):
            (work / "data" / name / table).write_text((data / name / table).read_text())
        rows = (line.split(maxsplit=1) for line in (data / name / "wav.scp").read_text().splitlines())
        pipes = (f"{key} flac -c -d -s {shlex.quote(path)} |\n" for key, path in rows)
        (work / "data" / name / "wav.scp").write_text("".join(pipes))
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


def run(
    kaldi: Path, work: Path, data: Path, lexicon: Path, lm: Path, beams: Sequence[tuple[float, int]], nj: int
) -> dict[str, dict[str, float]]:
    """Train, build the graph and decode dev at each (beam, most active states)."""
    folders = [*kaldi.glob("src/*bin"), kaldi / "tools/openfst/bin", work / "utils"]
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
    env = {**os.environ, "PATH": path, "LC_ALL": "C", "OPENBLAS_NUM_THREADS": "1"}
    record = work / "kaldi.json"
    results: dict[str, dict[str, float]] = json.loads(record.read_text()) if record.exists() else {}

    def shell(line: str, **values: object) -> dict[str, float]:
        command = ["bash", "-c", line.format(nj=nj, **values)]
        return measure(command, work / "kaldi.log", cwd=work, env=env)

    if not results:
        lay_out(kaldi, work, data, lexicon, lm)
        shell(SET_UP)
    for stage, line in TRAINING.items():
        if stage not in results:
            results[stage] = shell(line)
            record.write_text(json.dumps(results, indent=1))
    for beam, active in beams:
        name = f"decode_{beam:g}_{active}"
        if name not in results:
            cost = shell(DECODING, beam=beam, active=active, name=name)
            shell(SCORING, name=name)
            rates = re.findall(r"%WER (\S+)", (work / f"{name}.wer").read_text())
            results[name] = {**cost, "wer": min(map(float, rates))}
            record.write_text(json.dumps(results, indent=1))
    return results
