"""The script that writes the study's figures into the manual."""

import importlib
import json

import pytest
from helpers import rows_of

from asrkit.recipe.project import project_root

PAGE = """Prose.

<!-- figures: - - atco2/wer atco2/dev/wer atco2/change killkan/wer verdict -->
| system | paper | test | dev | ATCO2 | Killkan | verdict |
|---|--:|--:|--:|--:|--:|---|
| `tri` | -3 | | | | 1.00 | |
| other <!-- absent atco2=mono --> | | 9 | 9 | 9 | 2.00 | |
"""


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(project_root() / "utils/docs")
    return importlib.import_module("write_results")


@pytest.mark.slow
def test_cells_are_filled_from_the_experiments_given_and_the_rest_stays(script, exp):
    results = json.loads((exp / "results.json").read_text())
    for row in results["results"]:
        if row["system"] == "tri":
            row |= {"change": -2, "interval": [-3, -1], "compared_wers": [38, 40]}
            row |= {"primary": True, "compares": "methods", "p_holm": 0.01}
    (exp / "results.json").write_text(json.dumps(results))
    wer = {key: f"{row['wer']:.2f}" for key, row in rows_of(exp).items()}

    page = script.rewritten(PAGE, {"atco2": script.Finished(exp)})
    *start, tri, mono = page.splitlines()
    assert start == PAGE.splitlines()[:-2]
    change, verdict = "**-5.0% (-7.5 to -2.5)**", "fewer errors on ATCO2"
    assert tri == f"| `tri` | -3 | {wer['tri', 'test']} | {wer['tri', 'dev']} | {change} | 1.00 | {verdict} |"
    assert mono.endswith(f"| {wer['mono', 'test']} | {wer['mono', 'dev']} | – | 2.00 | no change is shown |")


def test_every_table_of_the_manual_has_as_many_columns_as_its_comment(script):
    for page in project_root().glob("docs/study/**/*.md"):
        text = page.read_text()
        assert len(script.TABLE.findall(text)) == text.count("<!-- figures:")
        assert script.rewritten(text, {}) == text
