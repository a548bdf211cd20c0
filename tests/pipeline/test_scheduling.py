"""Steps side by side, with steps that only wait for each other."""

import threading
import time
from dataclasses import replace

import pytest

from asrkit.base.errors import AsrkitError
from asrkit.base.threads import local_executor
from asrkit.pipeline.experiment import Experiment
from asrkit.pipeline.runner import building
from asrkit.pipeline.running.planning import Planner
from asrkit.pipeline.steps import Step, read_stamp
from asrkit.recipe.project import project_root
from asrkit.recipe.recipe import Recipe


@pytest.fixture
def experiment(tmp_path):
    return Experiment(tmp_path, Recipe.load(project_root() / "conf/baselines.yaml"))


def build(experiment, steps, jobs=2):
    with local_executor(jobs) as executor, building([experiment], range(8), executor, jobs) as builder:
        builder.build(Planner(experiment, 0, force=False).jobs(steps), is_all=True)


def step(name, work, *inputs, setting=None, **options):
    def run(out):
        work()
        (out / "file").write_text(name)
        return ""

    return Step(f"models/{name}", 2, run, inputs, {"setting": setting or name}, **options)


def test_independent_steps_meet_and_their_dependant_comes_after_both(experiment):
    meeting, seen = threading.Barrier(2, timeout=30), []
    both = [step(name, meeting.wait) for name in "ab"]
    build(experiment, [step("c", lambda: seen.extend(experiment.path.glob("models/*/file")), *both)])
    assert sorted(path.parent.name for path in seen) == ["a", "b"]


def test_steps_with_global_state_never_meet_and_twins_are_built_once(experiment):
    inside, most, built = [], [], []

    def work():
        inside.append(1)
        time.sleep(0.05)
        most.append(len(inside))
        inside.pop()

    twins = [step(name, lambda: built.append(1), setting="the same") for name in "xyz"]
    build(experiment, [*(step(name, work, is_alone=True) for name in "abc"), *twins], jobs=4)
    assert most == [1, 1, 1] and built == [1] and (experiment.path / "models/z/file").read_text() == "x"


def test_a_failure_stops_the_other_steps_at_their_next_shard(experiment):
    started = threading.Event()

    def endless():
        started.set()
        while True:
            list(experiment.executor(time.sleep, [0.01]))

    def failing():
        started.wait(30)
        raise AsrkitError("the cause")

    with pytest.raises(AsrkitError, match="the cause"):
        build(experiment, [step("a", endless), step("b", endless), step("c", failing), step("d", lambda: None)])
    assert not (experiment.path / "models").exists()


def test_a_step_is_charged_its_own_shards_and_not_its_neighbours(experiment):
    done = threading.Event()

    def spin(seconds):
        until = time.thread_time() + seconds
        while time.thread_time() < until:
            pass

    def busy():
        list(experiment.executor(spin, [0.1] * 3))
        done.set()

    build(experiment, [step("busy", busy), step("idle", lambda: done.wait(30))])
    busy_s, idle_s = (read_stamp(experiment.path / "models" / name)["cpu_s"] for name in ("busy", "idle"))
    assert busy_s >= 0.3 > 3 * idle_s


def test_a_step_of_another_kind_goes_beside_a_running_one(experiment):
    meeting, met = threading.Barrier(3, timeout=30), threading.Event()

    def meet():
        meeting.wait()
        met.set()

    export = replace(step("export", meet), name="export/a", earliest_stage=5)
    seen = []
    build(experiment, [step("a", meet), step("b", meet), step("c", lambda: seen.append(met.is_set())), export])
    assert seen == [True]
