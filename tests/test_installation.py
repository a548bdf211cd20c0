"""utils/install.sh with stand-ins for Python, and the program in places where it cannot write or print all."""

import json
import os
import shutil
import subprocess
import sys

import numba.core.caching
import pytest
from helpers import write_data

from asrkit.base.kernels.compiled import kernel
from asrkit.corpus.audio import Audio
from asrkit.corpus.utterance import Utterance
from asrkit.recipe.project import project_root

PYTHON = """#!/bin/sh
case "$*" in
  *version_info*) echo VERSION ;;
  *executable*) echo "$0" ;;
  "-m venv .venv") mkdir -p .venv/bin .venv/lib/pythonVERSION/site-packages
    touch .venv/pyvenv.cfg; cp "$0" .venv/bin/python ;;
  "-m pip install"*) echo "VERSION $*" >> pip.log ;;
esac
"""


@pytest.fixture
def install(tmp_path):
    (tmp_path / "utils").mkdir()
    for name in ("utils/install.sh", "pyproject.toml"):
        shutil.copy(project_root() / name, tmp_path / name)
    for version in ("3.9", "3.11", "3.12"):
        (tmp_path / version).write_text(PYTHON.replace("VERSION", version))
        (tmp_path / version).chmod(0o755)

    def install(version):
        environment = {**os.environ, "PYTHON": str(tmp_path / version)}
        return subprocess.run([tmp_path / "utils/install.sh"], env=environment, capture_output=True, text=True)

    return install


def test_a_venv_of_the_wrong_python_is_replaced_and_a_right_one_kept(install, tmp_path):
    subprocess.run([tmp_path / "3.9", "-m", "venv", ".venv"], cwd=tmp_path, check=True)
    assert [install(version).returncode for version in ("3.11", "3.11", "3.12")] == [0, 0, 0]
    calls = (tmp_path / "pip.log").read_text().splitlines()
    assert [call.split()[0] for call in calls] == ["3.11", "3.12"] and "--prefer-binary" in calls[0]


def test_an_old_python_is_refused_before_anything_is_removed(install, tmp_path):
    install("3.11")
    result = install("3.9")
    assert result.returncode and "needs Python 3.11 or newer" in result.stderr
    assert (tmp_path / ".venv/installed.toml").exists()


@pytest.mark.parametrize("is_link", [False, True])
def test_a_venv_that_may_be_someones_own_is_left(install, tmp_path, is_link):
    install("3.11")
    if is_link:
        (tmp_path / ".venv").symlink_to((tmp_path / ".venv").rename(tmp_path / "shared"))
    else:
        (tmp_path / ".venv/notes.txt").touch()
    assert "Move it away" in install("3.12").stderr
    assert (tmp_path / ".venv/lib/python3.11").exists()


def test_kernels_work_with_nowhere_to_cache_them(monkeypatch):
    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(lambda x: x + 1)(2) == 3


def test_json_stays_whole_in_a_pipe_with_a_code_page(tmp_path, wav):
    write_data(tmp_path / "d", [Utterance("u1", "s", ("a", "é日😀"), Audio(str(wav())))])
    (tmp_path / "d/lexicon.txt").write_text("a AH\n")
    command = [sys.executable, "-m", "asrkit", "validate", tmp_path / "d", "--json"]
    result = subprocess.run(command, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, capture_output=True)
    assert json.loads(result.stdout)["unknown_words"] == {"é日😀": 1}
