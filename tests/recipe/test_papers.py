"""Each paper's recipe, from audio to its tables, on a few minutes of speech."""

import json

import pytest
import yaml
from helpers import invoke

from asrkit.methods.base import Reestimation
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe

pytestmark = pytest.mark.slow
RECIPES = sorted(project_root().glob("recipes/paper_*.yaml"))
# What a method needs in order to do something with so little speech, and to do it quickly.
SMALLER = {"mixtures": 2, "generic_gaussians": 4, "least_tokens": 10, "held_out_s": 10, "least_count": 3}


def shortened(recipe):
    """Every system of the recipe, with fewer iterations."""
    systems = {}
    for name, system in recipe.systems.items():
        own = {key: value for key, value in SMALLER.items() if getattr(system.method, key, None)}
        if isinstance(system.method, Reestimation):
            own["iterations"] = min(system.method.iterations, 4 if system.parent is None else 2)
        systems[name] = own
    return systems


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.stem)
def test_it_runs_to_tables_with_a_figure_in_every_cell(path, small, tmp_path):
    recipe = Recipe.load(path)
    changes = {
        "include": str(path),
        "corpus": {"name": "custom"},
        "sets": {"train_every": 2, "dev_every": 3, "test_every": 2, "tempo": []},
        "decode": {"nbest": 5},
        "export": [],
        "systems": shortened(recipe),
    }
    (tmp_path / "r.yaml").write_text(yaml.safe_dump(changes))
    invoke("run", "--recipe", tmp_path / "r.yaml", *small[2:], "--exp", tmp_path / "exp", "--nj", 1)

    printed = json.loads((tmp_path / "exp/results.json").read_text())["tables"]
    tables = {title.rpartition(" (")[0]: rows for title, _, rows in printed}
    assert recipe.settings.tables
    for title, wanted in recipe.settings.tables.items():
        assert [row[0] for row in tables[title]] == list(wanted.rows)
        for (label, *cells), systems in zip(tables[title], wanted.rows.values()):
            figures = [float(cell.split()[0]) for cell, system in zip(cells, systems) if system != "-"]
            accuracies = figures if wanted.measure == "accuracy" else [100 - figure for figure in figures]
            assert all(20 < each <= 100 for each in accuracies), (title, label, cells)
