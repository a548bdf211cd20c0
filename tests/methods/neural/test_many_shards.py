"""A corpus may have more shards than a process may have open files."""

import resource

import pytest
from helpers import invoke, rows_of

from asrkit.corpus import dataset

pytestmark = pytest.mark.slow

NETWORK = "{method: tdnn, from: tri, width: 32, dilations: [1], epochs: 1, test: false}"
LISTENING = "{method: fine_tune, from: net, stream: phone_rate, epochs: 0.2, rescore: lattice, test: false}"


def test_networks_train_with_few_open_files(torch, small, tmp_path, monkeypatch):
    monkeypatch.setattr(dataset, "FEWEST_SHARDS", 400)
    systems = {"net": NETWORK, "listening": LISTENING, "mono.iterations": 2, "tri.iterations": 2, "hm.iterations": 1}
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (100, limits[1]))
    try:
        invoke("run", *small, "--exp", tmp_path, *(f"--set=systems.{key}={value}" for key, value in systems.items()))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert len(list(tmp_path.glob("features/train/cepstra/*.npy"))) > 150 and ("listening", "dev") in rows_of(tmp_path)
