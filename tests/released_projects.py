"""The folders that `asrkit init` made in earlier releases; see `stored/*/project.txt`."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import asrkit

STORED = Path(__file__).parent / "stored"


def unpack(release, made_in, root, prompts):
    """The folder, as it would be had it been made in `root`."""
    with tarfile.open(STORED / f"{release}/project.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            content = archive.extractfile(member).read()
            if member.name.endswith((".json", ".scp", ".sh")):
                content = content.replace(f"{made_in}/python".encode(), sys.executable.encode())
                content = content.replace(made_in.encode(), bytes(root))
            (root / member.name).parent.mkdir(parents=True, exist_ok=True)
            (root / member.name).write_bytes(content)
            (root / member.name).chmod(member.mode)
    (root / "corpus/audio").mkdir()
    sources = {utterance.id: utterance.audio.source for own in prompts.values() for utterance in own}
    for key, path in map(str.split, (root / "corpus/train/wav.scp").read_text().splitlines()):
        shutil.copyfile(sources[key], path)


def run_its_script(*flags):
    environment = {**os.environ, "PYTHONPATH": str(Path(asrkit.__file__).parent.parent)}
    command = ["./run.sh", "--recipe", "recipes/stored.yaml", "--corpus", "corpus", "--nj", "1", *flags]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
