"""A sweep as experiments: one for each point, under `sweeps/`. They share the steps that they have in common."""

from pathlib import Path
from typing import Any, NamedTuple

from asrkit.base.errors import AsrkitError
from asrkit.base.storage import load_json
from asrkit.pipeline.experiment import SWEEPS, Experiment, once
from asrkit.pipeline.stages.corpora import take_sample_rate
from asrkit.pipeline.stages.reporting.scoring import FILE, score_step
from asrkit.pipeline.steps import read_stamp
from asrkit.recipe.sweeps import points_of
from asrkit.recipe.system import System
from asrkit.report.results import error_rate
from asrkit.report.sweeps import PointResult, SweepResult


class SweepPoint(NamedTuple):
    values: dict[str, Any]
    experiment: Experiment
    system: System

    @property
    def scores(self) -> Path:
        return self.experiment.path / "score" / self.system.name


@once
def sweep_points(exp: Experiment, sweep: str) -> list[SweepPoint]:
    points = []
    for name, values, recipe in points_of(exp.recipe, sweep):
        experiment = exp.inner(Path(SWEEPS, sweep, name), recipe)
        experiment.varies = exp
        take_sample_rate(experiment)
        points.append(SweepPoint(values, experiment, recipe.systems[exp.settings.sweeps[sweep].system]))
    family = [exp, *(point.experiment for point in points)]
    for experiment in family[1:]:
        for at, part in enumerate(experiment.parts):
            part.siblings = [each.parts[at] for each in family if at < len(each.parts)]
            part.later_keys = part.siblings[0].later_keys  # so that the same step has the same fingerprint
    _require_an_effect(sweep, points)
    return points


def _require_an_effect(sweep: str, points: list[SweepPoint]) -> None:
    fingerprints = {score_step(point.experiment.parts[0], point.system).fingerprint for point in points}
    if len(fingerprints) == 1 < len(points):
        keys, system = " and ".join(points[0].values), points[0].system.name
        raise AsrkitError(f"sweeps.{sweep}: {system} does not depend on {keys}; sweep another key or another system.")


def built_points(exp: Experiment, sweep: str) -> list[str]:
    """The fingerprints of the points' scores, as they have been built."""
    return [(read_stamp(point.scores) or {}).get("fingerprint", "") for point in sweep_points(exp, sweep)]


def sweep_result(exp: Experiment, sweep: str) -> SweepResult:
    results, points = [], sweep_points(exp, sweep)
    for point in points:
        record = load_json(point.scores / FILE, "scores")
        rates = {name: round(error_rate(counts, list(counts)), 2) for name, counts in record["sets"].items()}
        folder = point.experiment.path.relative_to(exp.path).as_posix()
        results.append(PointResult(point.values, rates, record["size"]["parameters"], folder))
    return SweepResult(sweep, points[0].system.name, record["unit"], any(p.system.is_oracle for p in points), results)
