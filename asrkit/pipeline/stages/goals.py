"""Which steps a run is for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.stages import exports
from asrkit.pipeline.stages.data import evaluation_sets
from asrkit.pipeline.stages.rate import rate_step
from asrkit.pipeline.stages.recognition import recognition_step
from asrkit.pipeline.stages.reporting.report import rates_of_utterances
from asrkit.pipeline.stages.reporting.scoring import score_step, sets_of
from asrkit.pipeline.stages.training import model_step
from asrkit.pipeline.steps import Step
from asrkit.recipe.recipe import System


class Goals(NamedTuple):
    steps: list[Step]
    """All that the report is made from, each after its inputs."""
    reported: list[System]
    has_rates: bool


def goals_of(exp: Experiment, chosen: Sequence[System], is_current: Callable[[Step], bool]) -> Goals:
    """The report also keeps the other systems whose scores are up to date.

    Rate labels are made only if the system that aligns for them is needed anyway, or is there already.
    """
    goals = []
    for system in chosen:
        for name in sets_of(exp, system):
            goals.append(recognition_step(exp, system, name))
            if not exp.recipe.repeated(system):
                goals += exports.result_exports(exp, system, name)
        goals.append(score_step(exp, system))
    has_rates = False
    if exp.recipe.rate_system.has_hmm:
        aligner = model_step(exp, exp.recipe.rate_system)
        has_rates = aligner in list(closure(goals, set())) or is_current(aligner)
    for name in ["train", *evaluation_sets(exp, tempo=False)]:
        goals += exports.feature_exports(exp, name)
        if has_rates:
            goals += [rate_step(exp, name), *exports.alignment_exports(exp, name)]
    goals += rates_of_utterances(exp, has_rates)
    reported = [s for s in exp.recipe.systems.values() if s in chosen or is_current(score_step(exp, s))]
    return Goals(list(closure(goals, set())), reported, has_rates)


def closure(steps: Iterable[Step], seen: set[str]) -> Iterator[Step]:
    for step in steps:
        if step.name not in seen:
            seen.add(step.name)
            yield from closure(step.inputs, seen)
            yield step
