"""No tool destroys what it did not write."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import invoke

from asrkit import AsrkitError
from asrkit.corpus.labels import Interval
from asrkit.corpus.outputs.guard import OutputFolder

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


def write_grids(folder, names, label="word"):
    outputs = OutputFolder(folder)
    with outputs.batched():
        for name in names:
            outputs.write_textgrid(str(name), {"words": [Interval(0, 1, label)]}, 2.0, f"recording {name}")


@pytest.mark.parametrize("is_in_place", [False, True])
@pytest.mark.parametrize("earlier_run", [False, True])
def test_a_run_that_is_killed_leaves_only_files_that_the_next_one_replaces(tmp_path, is_in_place, earlier_run):
    script = f"""
import os, sys
from pathlib import Path
from asrkit.corpus.labels import Interval
from asrkit.tools.outputs import OutputFolder
replace = os.replace
def dying(source, target):
    if Path(target).name != "37.TextGrid" or {is_in_place}:
        replace(source, target)
    if Path(target).name == "37.TextGrid":
        os._exit(9)
os.replace = dying
folder = OutputFolder(Path(sys.argv[1]))
with folder.batched():
    for name in range(40):
        folder.write_textgrid(str(name), {{"words": [Interval(0, 1, "killed")]}}, 2.0, f"recording {{name}}")
"""
    if earlier_run:
        write_grids(tmp_path, range(40), "earlier")
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    write_grids(tmp_path, range(40), "last")
    assert all("last" in (tmp_path / f"{name}.TextGrid").read_text() for name in range(40))


def test_a_full_disk_that_cuts_the_journal_short_loses_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr("asrkit.corpus.outputs.record.save_json", full)
        write_grids(tmp_path, range(20))
    with (tmp_path / ".asrkit-written.jsonl").open("a") as journal:
        journal.write('\n{"format": "jour')
    write_grids(tmp_path, range(21), "again")
    assert len(json.loads((tmp_path / ".asrkit-written.json").read_text())["files"]) == 21


def test_the_journal_of_every_release_is_read(tmp_path):
    folder = shutil.copytree(STORED / "4/outputs", tmp_path / "out")
    assert (
        "new"
        in OutputFolder(folder).write_textgrid("take", {"words": [Interval(0, 1, "new")]}, 2.0, "same").read_text()
    )


def test_runs_that_share_a_folder_keep_each_others_records(tmp_path):
    with ThreadPoolExecutor(4) as runs:
        list(runs.map(lambda first: write_grids(tmp_path, range(first, 120, 4)), range(4)))
    assert len(json.loads((tmp_path / ".asrkit-written.json").read_text())["files"]) == 120


def test_a_closed_pipe_stops_no_writing(speech, wav, tmp_path):
    for name in "ab":
        wav(f"in/{name}.wav", speech[0]).with_suffix(".txt").write_text(" ".join(speech[1].words))
    reader, writer = os.pipe()
    os.close(reader)
    command = ["textgrid", "english", "in", "--out", "out", "--table", "rates.csv"]
    done = subprocess.run([sys.executable, "-m", "asrkit", *command], cwd=tmp_path, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and len((tmp_path / "rates.csv").read_text().splitlines()) == 3
