"""The runner that built one step after another."""

import logging
from collections.abc import Sequence

from asrkit.base.threads import Executor
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.runner import building
from asrkit.pipeline.running.planning import Planner
from asrkit.pipeline.steps import Step


class Runner:
    def __init__(self, experiment: Experiment, executor: Executor, first_stage: int, force: bool) -> None:
        self.experiment, self.first_stage, self.force = experiment, first_stage, force
        self._executor, self._planner = executor, Planner(experiment, first_stage, force)
        self.findings = self._planner.findings
        experiment.executor = executor

    def run_stages(self, stages: range, steps: Sequence[Step]) -> None:
        self.follow_moves(steps)
        for number in stages:
            self.run_stage(number, [step for step in steps if step.stage == number])
        self.findings.log(logging.getLogger(__name__))

    def run_stage(self, number: int, steps: Sequence[Step]) -> None:
        with building([self.experiment], range(number, number + 1), self._executor, 1) as builder:
            builder.build(self._planner.jobs(steps), steps, is_all=True)

    def is_current(self, step: Step) -> bool:
        return self._planner.is_current(step)

    def follow_moves(self, steps: Sequence[Step]) -> None:
        with building([self.experiment], range(self.first_stage, self.first_stage + 1), self._executor, 1) as builder:
            builder.follow_moves(self._planner, steps)
