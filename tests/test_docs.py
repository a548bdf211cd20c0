"""The manual against the code."""

import re
import runpy
import tomllib

import numpy as np
import pytest
from helpers import invoke

import asrkit
from asrkit import CorpusSettings
from asrkit.pipeline.experiment import Experiment
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe

ROOT = project_root()
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_references_are_current():
    for page, write in runpy.run_path(str(ROOT / "utils/docs/write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs/reference" / page).read_text() == write(), "run python utils/docs/write_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_are_valid_recipes(page, tmp_path):
    for link, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"
    for path in re.findall(r"\b(?:utils|tests|conf)/[\w/]+\.(?:py|sh|yaml)", page.read_text()):
        assert (ROOT / path).exists(), path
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


def test_the_guides_python_aligns_and_measures(speech, wav, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wav("recordings/ben/ben1.flac", speech[0]).with_suffix(".txt").write_text(" ".join(speech[1].words))
    for page in ("aligning", "speaking-rate"):
        exec(blocks(f"docs/guide/{page}.md", "python")[0], {})
    assert len(capsys.readouterr().out.splitlines()) == len(speech[1].words) + 1
    assert (tmp_path / "ben1.TextGrid").exists() and (tmp_path / "rates.csv").exists()


def test_the_example_of_prepares_decodes_denser_frames(exp, small, tmp_path):
    (tmp_path / "local").mkdir()
    (tmp_path / "local/dense.py").write_text(blocks("docs/guide/adding-a-method.md", "python")[2])
    (tmp_path / "r.yaml").write_text(f"include: {small[1]}\nsystems: {{dense: {{method: fixed_period, from: tri}}}}")
    invoke("run", "--recipe", tmp_path / "r.yaml", "--exp", exp, "--system", "dense", "--stop-stage", 5)
    for _, edges in Experiment.open(exp).dataset("dev", "decode/dense/dev").items("edges"):
        assert np.median(np.diff(edges)) == pytest.approx(0.008)


def test_the_example_of_a_reader_lists_and_skips(wav, tmp_path):
    wav("monday/anna/001.lapel.wav").with_suffix(".txt").write_text("good morning")
    wav("monday/ben/002.lapel.wav")
    reader = {}
    exec(blocks("docs/guide/corpus-reader.md", "python")[0], reader)
    corpus = reader["prepare"](CorpusSettings(path=tmp_path, options={"microphone": "lapel"}))
    [utterance], [fault] = corpus.sets["train"].utterances, corpus.sets["train"].skipped.values()
    assert (utterance.speaker, utterance.words, fault.cause) == ("anna", ("good", "morning"), "no transcript")
    assert corpus.groups == {utterance.id: "monday"}


def test_every_public_name_is_in_the_reference():
    text = "".join((ROOT / "docs/reference" / page).read_text() for page in ("python.md", "methods.md"))
    assert [name for name in asrkit.__all__ if f"`{name}" not in text] == ["Kept"]  # the old name of ModelExtras


def test_every_dependency_has_its_licence_listed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in [*project["dependencies"], *extras["cluster"], *extras["neural"]]:
        assert "`{}`".format(re.match(r"[\w-]+", requirement)[0]) in (ROOT / "docs/reference/licences.md").read_text()
