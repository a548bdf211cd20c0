"""Compiled code is dropped when a file that it calls into changes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import asrkit

SCRIPT = """
import numpy as np
from asrkit.base.kernels.compiled import grown
grown(np.zeros(1), 2)
print(len(grown.stats.cache_hits))
"""


@pytest.mark.slow
def test_stale_kernels_are_dropped_from_a_cache_folder_of_the_users(tmp_path):
    package = shutil.copytree(Path(asrkit.__file__).parent, tmp_path / "asrkit", ignore=shutil.ignore_patterns("__py*"))

    def hits():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return int(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment))

    assert [hits(), hits()] == [0, 1]
    with (package / "base/kernels/lanes.py").open("a") as shared:
        shared.write("# edited\n")
    assert hits() == 0
