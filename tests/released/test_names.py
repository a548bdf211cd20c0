"""Every function, class and argument of a release is still there. Each `stored/*/names.txt` lists what one added."""

import functools
import importlib
import inspect
import itertools
from pathlib import Path

import pytest
from asrkit.search.lenient import Fit, OwnedFit

from asrkit.scoring.rules import Convention

LISTS = Path(__file__).parents[1].glob("stored/*/names.txt")
LINES = sorted(line.split() for path in LISTS for line in path.read_text().splitlines())
MODULES = {module: list(lines) for module, lines in itertools.groupby(LINES, key=lambda line: line[0])}


@pytest.mark.parametrize("module", MODULES)
def test_released_names_keep_their_arguments(module):
    for _, name, *arguments in MODULES[module]:
        found = functools.reduce(getattr, name.split("."), importlib.import_module(module))
        if arguments:
            now = inspect.signature(getattr(found, "py_func", found)).parameters.values()
            named = [each for each in now if each.name not in ("self", "cls") and "VAR" not in each.kind.name]
            assert [each.name for each in named if each.name in arguments] == arguments, name
            assert all(each.name in arguments or each.default is not each.empty for each in named), name


def test_released_tuples_unpack_into_as_many_fields():
    fit = OwnedFit.of(Fit("alignment", "gains"), "owners")
    assert (*fit, fit.owners) == ("alignment", "gains", "owners") and len(Convention()) == 5
