"""Count the placebo comparisons whose interval excludes zero, in experiments of the recipe `calibration`.

A comparison with five repeats also holds ten with three, and five with one. Those overlap, so they are not independent.
"""

import argparse
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrkit.base.tables import Table
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.stages.reporting.report import comparisons_of
from asrkit.scoring.significance import Change

PLACEBOS = ("placebo_seed", "placebo_rate")


def rows_of(path: Path) -> Iterator[list[str]]:
    exp = Experiment.open(path)
    scored = [system for system in exp.recipe.systems.values() if (path / "score" / system.name).is_dir()]
    comparisons = comparisons_of(exp, scored, {})
    for system in (comparisons.systems[name] for name in PLACEBOS):
        whole: Change = comparisons.change(system, "test", sorted(system.sets["test"]))
        for repeats in sorted({1, 3, len(whole.repeats)}):
            found = [
                replace(whole, draws=np.array(own)).estimate() for own in itertools.combinations(whole.draws, repeats)
            ]
            widths, excluding = [each.high - each.low for each in found], sum(e.low > 0 or e.high < 0 for e in found)
            figures = f"{excluding} of {len(found)}", f"{np.median(widths):.2f}", f"{max(widths):.2f}"
            yield [exp.settings.corpus.name, system.name, str(repeats), *figures]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exp", type=Path, nargs="+")
    rows = [row for path in parser.parse_args().exp for row in rows_of(path)]
    heading = ["corpus", "placebo", "repeats", "exclude zero", "median width", "widest"]
    print(Table("Placebos on test, in points", heading, rows).to_markdown())


if __name__ == "__main__":
    main()
