"""All the work of a run: that of the experiment or of its folds, and that of its sweeps."""

from collections.abc import Sequence

from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.running.planning import STAGES, Job, Planner
from asrkit.pipeline.stages.goals import closure, goals_of
from asrkit.pipeline.stages.reporting.pooling import pooled_score_step
from asrkit.pipeline.stages.reporting.report import report_step
from asrkit.pipeline.stages.reporting.scoring import score_step
from asrkit.pipeline.steps import Step
from asrkit.pipeline.sweeps import SweepPoint, sweep_points
from asrkit.recipe.system import System


class Agenda:
    """`named` are the systems that the user chose, if any; `chosen` are all that are to be scored."""

    def __init__(
        self, exp: Experiment, chosen: Sequence[System], named: Sequence[str], stages: range, force: bool
    ) -> None:
        self.experiment, self.stages, self._force = exp, stages, force
        self.planners: dict[Experiment, Planner] = {}
        goals = {part: goals_of(part, chosen, self.planner(part).is_current) for part in exp.parts}
        self.steps = {part: own.steps for part, own in goals.items()}
        """For each experiment with models of its own, the steps of all stages before pooling and the report."""
        first, *others = goals.values()
        self._reported = [system for system in first.reported if all(system in each.reported for each in others)]
        self._has_rates = all(each.has_rates for each in goals.values())
        self._sweeps = [name for name, sweep in exp.settings.sweeps.items() if not named or sweep.system in named]
        for point in self._points(self._sweeps):
            for part in point.experiment.parts:
                self.steps[part] = list(closure([score_step(part, point.system)], set()))

    @property
    def has_report(self) -> bool:
        return self.stages.stop == len(STAGES)

    @property
    def experiments(self) -> list[Experiment]:
        """Each comes before those inside it."""
        wholes = [self.experiment, *(point.experiment for point in self._points(self._sweeps))]
        return [each for whole in wholes for each in (whole, *whole.folds)]

    def planner(self, exp: Experiment) -> Planner:
        return self.planners.setdefault(exp, Planner(exp, self.stages.start, self._force))

    def first_jobs(self) -> list[Job]:
        """What has to be built before pooling and the report."""
        jobs = []
        for exp, steps in self.steps.items():
            restores = not self.has_report or bool(exp.fold)  # pooling reads the folds' lattices
            jobs += self.planner(exp).jobs((step for step in steps if step.stage in self.stages), restores=restores)
        return jobs

    def pooling_steps(self) -> dict[Experiment, list[Step]]:
        """Of the sweeps' points. Their fingerprints are known once the first jobs are built."""
        points = [point for point in self._points(self._sweeps) if point.experiment.folds]
        return {point.experiment: [pooled_score_step(point.experiment, point.system)] for point in points}

    def report_steps(self) -> list[Step]:
        """Likewise, once those are built too. The report keeps the other sweeps whose points are up to date."""
        sweeps = [name for name in self.experiment.settings.sweeps if name in self._sweeps or self._is_finished(name)]
        report = report_step(self.experiment, self._reported, self._has_rates, sweeps)
        return [*report.inputs, report] if self.experiment.folds else [report]

    def _is_finished(self, sweep: str) -> bool:
        return all(
            point.scores.is_dir() and Planner(part, 0, force=False).is_current(score_step(part, point.system))
            for point in self._points([sweep])
            for part in point.experiment.parts
        )

    def _points(self, sweeps: Sequence[str]) -> list[SweepPoint]:
        return [point for sweep in sweeps for point in sweep_points(self.experiment, sweep)]
