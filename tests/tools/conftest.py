import shutil

import pytest


@pytest.fixture(scope="session")
def copied(finished, tmp_path_factory):
    """What another machine needs: no data, no features, no corpus and no recipe file."""
    folder = tmp_path_factory.mktemp("copied")
    for name in ("models", "lang", "lm", "score"):
        shutil.copytree(finished / name, folder / name)
    (folder / "experiment.json").write_text((finished / "experiment.json").read_text().replace("small", "gone"))
    return folder
