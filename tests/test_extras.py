"""The core without the extra `neural`."""

import os
import subprocess
import sys

import pytest

WITHOUT_TORCH = """
import sys
sys.modules["torch"] = sys.modules["transformers"] = None
from asrkit.cli.main import main
main()
"""


def run_without_torch(tmp_path, **environment):
    command = [sys.executable, "-c", WITHOUT_TORCH, "run", "--recipe", "librispeech_neural", "--exp", tmp_path / "exp"]
    return subprocess.run(command, env={**os.environ, **environment}, capture_output=True, text=True)


def test_a_recipe_that_needs_it_says_how_to_install_it_before_any_work(tmp_path):
    result = run_without_torch(tmp_path)
    assert result.returncode == 1 and 'pip install ".[neural]"' in result.stderr and "Traceback" not in result.stderr
    assert not (tmp_path / "exp").exists()


@pytest.mark.slow
def test_under_run_sh_it_is_installed_once_and_the_run_starts_again(tmp_path):
    installer = tmp_path / "install.sh"
    installer.write_text('#!/bin/sh\necho "installing $*"\n')
    installer.chmod(0o755)
    result = run_without_torch(tmp_path, ASRKIT_INSTALLER=str(installer))
    assert result.stdout == "installing neural\n" and result.stderr.count("needs torch") == 1


@pytest.mark.parametrize(
    "command", [["transcribe", "openai/whisper-base", "a.wav"], ["analyse", ".", "--model", "a/b"]]
)
def test_a_pretrained_model_by_name_says_how_to_install_it(command):
    result = subprocess.run([sys.executable, "-c", WITHOUT_TORCH, *command], capture_output=True, text=True)
    assert result.returncode == 1 and 'pip install ".[neural]"' in result.stderr and "Traceback" not in result.stderr
