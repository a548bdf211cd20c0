"""Cut an experiment of recipes/english.yaml down to the ready model in asrkit/ready/english/.

./run.sh --recipe english --stop-stage 2
python utils/pack_english.py exp/english
"""

import argparse
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asrkit.base.arrays import Array
from asrkit.base.storage import save_json, write_text
from asrkit.pipeline import ready
from asrkit.pipeline.experiment import RECORD, Experiment
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe

NAME = "english"
RECIPE = f"recipes/{NAME}.yaml"
KEPT_BITS = 7  # of a float's 23: an error of at most 0.4%


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("exp", type=Path)
    parser.add_argument("--system", default=NAME)
    parser.add_argument("--out", type=Path, default=ready.FOLDER / NAME)
    options = parser.parse_args()
    exp = Experiment.open(options.exp)
    model = exp.model(exp.recipe.select([options.system])[0])

    # One training speaker's transform stays, as the sign of a model that adapts.
    model = replace(model, speakers=dict(list(model.speakers.items())[:1]))
    shutil.rmtree(options.out / "models", ignore_errors=True)
    path = options.out / "models" / options.system / "model.npz"
    model.save(path)
    with np.load(path) as members:
        arrays: dict[str, Any] = {name: rounded(members[name]) for name in members.files}
    np.savez_compressed(path, **arrays)

    settings = Recipe.load(project_root() / RECIPE).to_json()  # without the paths of the machine that trained
    save_json(options.out / RECORD, "experiment", {"recipe": RECIPE, "settings": settings})
    write_text(options.out / "lang/lexiconp.txt", "")  # the words that the model lacks come from CMUdict
    print(f"{path}: {path.stat().st_size / 1e6:.2f} MB")


def rounded(array: Array) -> Array:
    """The means and variances of Gaussians, in single precision with zeros for low bits, which compress."""
    if array.dtype.kind != "f" or array.ndim != 2 or len(array) < 1000:
        return array
    dropped = 23 - KEPT_BITS
    bits = array.astype(np.float32).view(np.uint32)
    return ((bits + (1 << dropped - 1)) >> dropped << dropped).view(np.float32)


if __name__ == "__main__":
    main()
