import gzip
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from helpers import SCLITE_COMMAND, SMALL, invoke, rows_of
from listings import put


@pytest.fixture(scope="module")
def call(prompts, tmp_path_factory):
    """An experiment whose test set is the two sides of one recording."""
    root = tmp_path_factory.mktemp("call")
    chosen = {name: [u for u in own if 2 < len(u.words) < 12] for name, own in prompts.items()}
    for name, count in (("train", 60), ("dev", 6)):
        rows = [{"path": u.audio.source, "text": " ".join(u.words), "speaker": name} for u in chosen[name][:count]]
        put(root / f"{name}.jsonl", rows)
    turns, rows = [np.zeros((8000, 2))], []
    for n, utterance in enumerate(chosen["train"][:6]):
        start, samples = sum(map(len, turns)) / 8000, utterance.audio.read(8000)
        turns.append(np.outer(samples, np.eye(2)[n % 2]))
        row = {"id": f"u{9 - n}", "path": "call.flac", "text": " ".join(utterance.words), "channel": n % 2}
        rows.append({**row, "start": start, "duration": len(samples) / 8000, "speaker": "AB"[n % 2]})
    soundfile.write(root / "call.flac", np.concatenate(turns), 8000)
    put(root / "test.jsonl", rows)
    recipe = put(root / "r.yaml", SMALL.replace("[ctm]", "[ctm, trn, slf]\nsets: {tempo: []}"))
    invoke("run", "--recipe", recipe, "--corpus", root, "--exp", root / "exp", "--nj", 1)
    return root / "exp"


def words_and_errors(stm, ctm):
    command = [*SCLITE_COMMAND, "-r", stm, "stm", "-h", ctm, "ctm", "-o", "rsum", "stdout"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return list(map(int, re.findall(r"\d+", re.search(r"\|\s*Sum\s.*", output)[0])))[1::5]


@pytest.mark.skipif(not shutil.which(SCLITE_COMMAND[0]), reason="sclite (Debian: sctk) is not installed")
@pytest.mark.parametrize("system", ["tri", "hm"])
def test_sclite_scores_a_ctm_against_an_stm(call, system):
    row, folder = rows_of(call)[system, "test"], call / f"export/trn/{system}/test"
    assert words_and_errors(folder / "ref.stm", folder / "hyp.ctm") == [row["words"], row["errors"]]
    assert words_and_errors(call / "export/ctm/test/ref.stm", call / "export/ctm/test/words.ctm") == [row["words"], 0]


def test_recognised_words_lie_where_the_aligned_ones_do(call):
    def starts(path):
        rows = (line.split() for line in (call / "export" / path).read_text().splitlines())
        return [(side, word, float(start)) for _, side, start, _, word in rows]

    aligned, recognised = starts("ctm/test/words.ctm"), starts("trn/hm/test/hyp.ctm")
    near = [any(a[:2] == r[:2] and abs(a[2] - r[2]) < 0.03 for a in aligned) for r in recognised]
    assert np.mean(near) > 0.7 and min(start for _, _, start in aligned) >= 1


def test_lattices_carry_the_tuned_weights(call):
    tuned = json.loads((call / "score/tri/scores.json").read_text())["weights"]
    header = gzip.decompress((call / "export/slf/tri/test/u9.slf.gz").read_bytes()).decode()
    found = {key: float(value) for key, value in re.findall(r"(lmscale|wdpenalty)=(\S+)", header)}
    assert found == pytest.approx({"lmscale": tuned["lm_weight"], "wdpenalty": -tuned["penalty"] * tuned["lm_weight"]})
