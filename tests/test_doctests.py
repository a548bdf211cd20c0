"""The examples in the docstrings."""

import doctest
import importlib
from pathlib import Path

import pytest

import asrkit

ROOT = Path(asrkit.__file__).parent.parent
FILES = [path for path in sorted(ROOT.glob("asrkit/**/*.py")) if ">>> " in path.read_text(encoding="utf-8")]
MODULES = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in FILES]
NEED_WHISPER = ("asrkit.base.neural", "asrkit.scoring.whisper_text")


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_hold(name, request):
    if name in NEED_WHISPER:
        request.getfixturevalue("whisper_tiny")
    results = doctest.testmod(importlib.import_module(name))
    assert results.attempted and not results.failed
