import itertools
import math
import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import SCLITE_COMMAND

from asrkit.corpus.labels import to_trn
from asrkit.scoring import significance
from asrkit.scoring.significance import compare


def test_the_permutation_test_is_that_over_every_choice_of_signs():
    differences = np.array([3, -1, 2, 0, 4, 1, -2, 5, 1, 2])
    totals = np.array(list(itertools.product([-1, 1], repeat=10))) @ differences
    found = compare(differences + 5, np.full(10, 5), np.full(10, 20))
    assert found.p_value == pytest.approx(np.mean(np.abs(totals) >= 15), abs=0.01)
    assert (found.change, found.better, found.worse) == (7.5, 2, 7)


def trials(count, effect, speaker_spread, training_spread, repeats, by_speaker):
    """The share of simulated studies that find a change, and of their intervals that hold the true one."""
    generator, speakers, found = np.random.default_rng(0), np.repeat(np.arange(30), 10), []
    for _ in range(count):
        own = generator.normal(0, speaker_spread, 30)[speakers] + generator.normal(0, training_spread, (repeats, 1))
        differences = effect + own + generator.normal(0, 1, (repeats, 300))
        names = speakers.astype(str).tolist() if by_speaker else ()
        found.append(compare(differences, 0 * differences, np.full(300, 100), resamples=500, speakers=names))
    return np.mean([each.p_value < 0.05 for each in found]), np.mean([e.low <= effect <= e.high for e in found])


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(significance, "_PERMUTATIONS", 500)


def test_speakers_who_differ_are_no_evidence(quick):
    false_alarms, coverage = trials(300, 0, 0.7, 0, 1, by_speaker=True)
    assert false_alarms < 0.08 and coverage > 0.9
    assert trials(100, 0, 0.7, 0, 1, by_speaker=False)[0] > 0.2


def test_the_luck_of_training_is_no_evidence_once_there_are_repeats(quick):
    false_alarms, coverage = trials(300, 0, 0.3, 0.2, 3, by_speaker=True)
    assert false_alarms < 0.1 and coverage > 0.9
    assert trials(100, 0, 0.3, 0.2, 1, by_speaker=True)[0] > 0.3


def test_a_real_gain_is_found(quick):
    assert trials(100, -0.5, 0.3, 0.05, 3, by_speaker=True)[0] > 0.9


@pytest.mark.skipif(not shutil.which(SCLITE_COMMAND[0]), reason="sclite (Debian: sctk) is not installed")
@pytest.mark.parametrize("gain", [0.0, 0.015, 0.025])
def test_nists_matched_pairs_test_agrees(tmp_path, gain):
    """Each utterance is one of its segments, since no two words in a row are right in both systems."""
    generator, keys = np.random.default_rng(1), [f"s{n % 10}-{n}" for n in range(400)]
    wrong = {name: generator.random((400, 5)) < share for name, share in (("a", 0.3 - gain), ("b", 0.3))}
    for table in wrong.values():
        table[:, 1::2] = True
    (tmp_path / "ref.trn").write_text(to_trn({key: list("vwxyz") for key in keys}))
    alignments = ""
    for name, table in wrong.items():
        rows = np.where(table, "q", list("vwxyz")).tolist()
        (tmp_path / name).write_text(to_trn(dict(zip(keys, rows))))
        flags = ["-r", "ref.trn", "trn", "-h", name, "trn", name, "-i", "rm", "-o", "sgml", "stdout"]
        alignments += subprocess.check_output([*SCLITE_COMMAND, *flags, "-f", "0"], cwd=tmp_path, text=True)
    command = [*SCLITE_COMMAND[:-1], "sc_stats", "-p", "-t", "mapsswe", "-v", "-n", "-"]
    report = subprocess.run(command, input=alignments, cwd=tmp_path, capture_output=True, encoding="latin-1").stdout
    z = float(re.search(r"Z Stat: *(-?[\d.]+)", report)[1])
    found = compare(wrong["a"].sum(axis=1), wrong["b"].sum(axis=1), np.full(400, 5))
    assert found.p_value == pytest.approx(math.erfc(abs(z) / math.sqrt(2)), rel=0.2, abs=0.003)
