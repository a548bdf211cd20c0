import pickle
from pathlib import Path

from asrkit import AsrkitError, Fault
from asrkit.base.findings import Findings


def test_faults_are_grouped_by_their_cause_and_never_by_their_wording():
    faults = {
        "a": Fault("a.wav is cut short; replace it.", "truncated audio"),
        "b": Fault("The command for b wrote too little.", "truncated audio"),
        "c": Fault("c.wav is cut short; replace it.", "another cause"),
    }
    assert Findings.of_skipped(faults).messages() == [
        "a: a.wav is cut short; replace it. (2 cases like this, the others being b)",
        "c: c.wav is cut short; replace it.",
    ]
    assert Findings.of_faults(faults.values()).messages()[0].endswith("(2 cases like this)")


def test_cause_and_path_reach_another_process():
    error = AsrkitError("a.wav is empty.", cause="empty file", path="a.wav")
    for sent in pickle.loads(pickle.dumps([error, error.fault])):
        assert (str(sent), sent.cause, sent.path) == ("a.wav is empty.", "empty file", Path("a.wav"))
