"""Stage 7 in cross-validation: the scores of all folds, joined as those of one experiment."""

import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from asrkit.base.storage import load_json, save_json, write_text
from asrkit.corpus.labels import to_text
from asrkit.corpus.text import read_transcripts
from asrkit.pipeline.experiment import Experiment, once
from asrkit.pipeline.stages.reporting.scoring import FILE, GRID, error_grid, sets_of
from asrkit.pipeline.steps import Step, read_stamp
from asrkit.recipe.recipe import System
from asrkit.scoring.cross_validation import ErrorGrid
from asrkit.scoring.errors import Errors
from asrkit.scoring.rows import ScoreRow


def built_in_folds(exp: Experiment, names: Iterable[str]) -> list[str]:
    """The fingerprints of these steps in each fold, which must have been run."""
    folders = [fold.path / name for name in names for fold in exp.folds]
    return [(read_stamp(folder) or {}).get("fingerprint", "") for folder in folders]


@once
def pooled_score_step(exp: Experiment, system: System) -> Step:
    name = f"score/{system.name}"
    folders = [fold.path / name for fold in exp.folds]

    def build(out: Path) -> str:
        records = [load_json(folder / FILE, "scores") for folder in folders]
        sets = {each: _joined(record["sets"][each] for record in records) for each in sets_of(exp, system)}
        facts = {part: _medians([record[part] for record in records]) for part in ("weights", "size")}
        save_json(out / FILE, "scores", {"unit": records[0]["unit"], **facts, "sets": sets})
        for file in (f"{each}.{side}.txt" for each in sets for side in ("hyp", "ref")):
            write_text(out / file, to_text(_joined(read_transcripts(folder / file) for folder in folders)))
        if system.results:  # there is a grid wherever weights choose among alternatives
            by_fold = [ErrorGrid.load(folder / GRID).axes for folder in folders]
            error_grid(exp.folds, system, [sorted(set().union(*axis)) for axis in zip(*by_fold)]).save(out / GRID)
        totals = {
            each: Errors.total(ScoreRow(*row).word_errors for row in rows.values()) for each, rows in sets.items()
        }
        return (
            ", ".join(f"{each} {errors.rate:.2f}%" for each, errors in totals.items()) + f" over {len(folders)} folds"
        )

    return Step(name, 7, build, settings={"folds": built_in_folds(exp, [name])})


def _joined(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    return dict(sorted((key, value) for part in parts for key, value in part.items()))


def _medians(facts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each fold has its own weights and size."""
    return {
        key: None if facts[0][key] is None else statistics.median_low(each[key] for each in facts) for key in facts[0]
    }
