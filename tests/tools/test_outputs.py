"""No tool destroys what it did not write."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.corpus.labels import Interval
from asrkit.tools.outputs import OutputFolder

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize(("flag", "name"), [("--csv", "a.wav"), ("--csv", "data.csv"), ("--plot", "photo.png")])
def test_a_users_file_is_never_an_output(wav, tmp_path, flag, name):
    (tmp_path / name).write_text("mine")
    result = invoke("tempo", flag, tmp_path / name, wav("b.wav"), ok=False)
    assert name in result.stderr and not result.stdout and (tmp_path / name).read_text() == "mine"


def test_a_table_is_replaced_until_it_is_edited(wav, tmp_path):
    table = tmp_path / "rates.csv"
    for name in "ab":
        invoke("tempo", "--csv", table, wav(f"{name}.wav"))
    assert table.read_text().splitlines()[1].startswith("b,")
    table.write_text(edited := table.read_text() + "mean\n")
    assert "not as asrkit wrote it" in invoke("tempo", "--csv", table, wav(), ok=False).stderr
    assert table.read_text() == edited


@pytest.mark.parametrize("command", ["textgrid", "transcribe"])
def test_a_textgrid_is_replaced_only_by_that_of_the_same_recording(copied, speech, wav, tmp_path, command):
    flags = ["--out" if command == "textgrid" else "--textgrid", tmp_path / "out"]
    first, grid = wav("s1/take.wav", speech[0]), tmp_path / "out/take.TextGrid"
    invoke(command, copied, first, *flags)
    before = grid.read_bytes()
    wav("s2/take.wav", speech[0] / 2), wav("s2/zed.wav", speech[0])
    assert "another recording" in invoke(command, copied, tmp_path / "s2", *flags, ok=False).stderr
    assert grid.read_bytes() == before and grid.with_stem("zed").exists()
    invoke(command, copied, first.parent.rename(tmp_path / "moved"), *flags)
    assert "is a file" in invoke(command, copied, tmp_path / "moved", flags[0], grid, ok=False).stderr


@pytest.mark.parametrize("version", [1, 2])
def test_the_record_of_every_release_guards_its_folder(tmp_path, version):
    folder = shutil.copytree(STORED / f"{version}/outputs", tmp_path / "out")
    assert json.loads((folder / ".asrkit-written.json").read_text())["version"] == version
    tiers = {"words": [Interval(0, 1, "new")]}
    with pytest.raises(AsrkitError, match="another recording"):
        OutputFolder(folder).write_textgrid("take", tiers, 3.0, "other")
    assert "new" in OutputFolder(folder).write_textgrid("take", tiers, 2.0, "same").read_text()
