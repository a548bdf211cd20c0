"""The manual against the code."""

import re
import runpy
import tomllib

import pytest

from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe

ROOT = project_root()
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def test_the_references_are_current():
    for page, write in runpy.run_path(str(ROOT / "utils/docs/write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs/reference" / page).read_text() == write(), "run python utils/docs/write_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_are_valid_recipes(page, tmp_path):
    for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / link).exists(), link
    if page.name == "adding-a-method.md":
        (tmp_path / "local").mkdir()
        for number, text in enumerate(blocks(page, "python")):
            (tmp_path / f"local/example{number}.py").write_text(text)
    for text in blocks(page, "yaml"):
        (tmp_path / "r.yaml").write_text(text if "include" in text else f"include: conf/adapted.yaml\n{text}")
        assert Recipe.load(tmp_path / "r.yaml").systems


def test_the_python_example_runs(exp, capsys):
    exec(blocks("docs/reference/python.md", "python")[0].replace('"prompts"', f"exp={str(exp)!r}"), {})
    assert len(capsys.readouterr().out.splitlines()) > 4


def test_every_dependency_has_its_licence_listed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in [*project["dependencies"], *extras["cluster"], *extras["neural"]]:
        assert "`{}`".format(re.match(r"[\w-]+", requirement)[0]) in (ROOT / "docs/reference/licences.md").read_text()
