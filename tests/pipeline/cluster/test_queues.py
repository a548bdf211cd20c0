"""Runs on a queue whose commands are shell scripts. `utils/checks/check_slurm.py` uses a real one."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import time

import distributed
import pytest

from asrkit.base.errors import AsrkitError
from asrkit.base.local_modules import import_file
from asrkit.pipeline.cluster import jobs, shards
from asrkit.pipeline.parallel import executor
from asrkit.recipe.cluster import ClusterSettings

pytestmark = pytest.mark.slow

# A job is a file in queued/. SUBMIT answers after a banner with a number in it.
SUBMIT = """
id=$(( $(ls scripts | wc -l) + 1 ))
cp "$1" scripts/$id; touch queued/$id
{then}
echo "You have 5000 core hours left"; echo "{answer}"
"""
START = "(JOB_ID=$id setsid bash scripts/$id & echo $! > pids/$id; wait; rm -f queued/$id) > /dev/null 2>&1 &"
CANCEL = "rm -f queued/$1; [ ! -f pids/$1 ] || kill -KILL -$(cat pids/$1); rm -f pids/$1"
KINDS = {
    "slurm": {
        "commands": ("sbatch", "scancel", "squeue"),
        "answer": "Submitted batch job $id",
        "row": "$id {state}",
        "waiting": "PENDING Priority",
        "log": "dask-worker-$id.err",
    },
    "sge": {
        "commands": ("qsub", "qdel", "qstat"),
        "answer": 'Your job $id (\\"dask-worker\\") has been submitted',
        "row": "     $id 0.50000 dask-worke someone      {state}    01/02/2025 10:00:00          1",
        "waiting": "qw",
        "log": "dask-worker.o$id",
    },
}
both = pytest.mark.parametrize("kind", KINDS)


class Queue:
    def __init__(self, folder):
        self.folder = folder
        for name in ("bin", "scripts", "queued", "pids"):
            (folder / name).mkdir()

    def install(self, kind, then="", state=None, **options):
        """`then` is what happens to a job once it is queued; by default it waits for ever."""
        own = KINDS[kind]
        submit, cancel, status = own["commands"]
        self.command(submit, SUBMIT.format(then=then, answer=own["answer"]))
        self.command(cancel, CANCEL)
        self.command(
            status, f'for id in $(ls queued); do echo "{own["row"].format(state=state or own["waiting"])}"; done'
        )
        return ClusterSettings(kind=kind, options={"nanny": "false"}, **options)

    def command(self, name, text):
        (self.folder / "bin" / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.folder / "bin" / name).chmod(0o755)

    def ids(self, name):
        return sorted(path.name for path in (self.folder / name).iterdir())


@pytest.fixture
def queue(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    for module, name in [(jobs, "TICK_S"), (jobs, "RESUBMIT_S"), (shards, "TICK_S"), (shards, "FIRST_NOTICE_S")]:
        monkeypatch.setattr(module, name, 0.05)
    caplog.set_level(logging.INFO, "asrkit")
    yield Queue(tmp_path)
    for path in tmp_path.glob("pids/*"):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(path.read_text()), signal.SIGKILL)


def failure(settings, workers=1):
    with pytest.raises(AsrkitError) as raised, executor(settings, workers) as on_queue:
        list(on_queue(abs, [1]))
    return str(raised.value)


@both
def test_a_refusal_is_told_in_the_queues_words(queue, kind):
    settings = queue.install(kind, then="rm queued/$id; echo 'error: Invalid account' >&2; exit 1")
    assert "error: Invalid account" in failure(settings, 4)
    assert queue.ids("scripts") == ["1"]


def test_a_machine_without_the_queues_commands_is_named(queue, monkeypatch):
    monkeypatch.setenv("PATH", str(queue.folder / "bin"))
    assert "sbatch is not on PATH" in failure(ClusterSettings(kind="slurm"))


def test_a_misspelt_option_is_named(queue):
    settings = queue.install("slurm").model_copy(update={"options": {"partition": "short"}})
    assert "'partition'" in failure(settings)


@both
def test_waiting_is_announced_and_has_an_end(queue, kind, caplog):
    assert "cluster.max_wait_minutes" in failure(queue.install(kind, max_wait_minutes=0.02), 2)
    assert "Waiting for a worker" in caplog.text
    assert f"2 {'Priority' if kind == 'slurm' else 'state qw'}" in caplog.text
    assert (queue.ids("scripts"), queue.ids("queued")) == (["1", "2"], [])


def test_a_limit_on_the_number_of_jobs_leaves_the_run_with_fewer(queue, caplog):
    settings = queue.install("slurm", then="[ $id = 1 ] || { rm queued/$id; echo MaxSubmitJob >&2; exit 1; }")
    with executor(settings, 3):
        assert queue.ids("queued") == ["1"]
    assert caplog.text.count("MaxSubmitJob") == 1


@both
def test_jobs_that_never_connect_stop_the_run_with_their_log(queue, kind):
    settings = queue.install(
        kind, then=f"rm queued/$id; echo 'No module named dask' > cluster-logs/{KINDS[kind]['log']}"
    )
    assert "No module named dask" in failure(settings, 2)
    assert len(queue.ids("scripts")) == 2 * jobs.ATTEMPTS


@pytest.mark.parametrize(
    ("kind", "state", "words"),
    [
        ("slurm", "PENDING PartitionTimeLimit", "never start job 1: PartitionTimeLimit"),
        ("slurm", "PENDING QOSMaxWallDurationPerJobLimit", "never start"),
        ("slurm", "PENDING QOSMaxJobsPerUserLimit", "max_wait_minutes"),
        ("slurm", "RUNNING None", "was silent"),
        ("sge", "Eqw", "state Eqw"),
    ],
)
def test_jobs_that_are_stuck_stop_the_run(queue, monkeypatch, kind, state, words):
    monkeypatch.setattr(jobs, "START_S", 0.0)
    minutes = 0.01 if words == "max_wait_minutes" else 5
    assert words in failure(queue.install(kind, state=state, max_wait_minutes=minutes))
    assert not queue.ids("queued")


INTERRUPTED = """
import signal
from asrkit.pipeline.parallel import executor
from asrkit.recipe.cluster import ClusterSettings

signal.signal(signal.SIGINT, signal.default_int_handler)
with executor(ClusterSettings(kind="slurm"), 2):
    signal.raise_signal(signal.SIGINT)
"""


def test_ctrl_c_cancels_the_jobs_and_is_no_success(queue):
    queue.install("slurm")
    assert subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True).returncode == -signal.SIGINT
    assert (queue.ids("scripts"), queue.ids("queued")) == (["1", "2"], [])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_cancels_the_jobs(queue, number):
    before = signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit), executor(queue.install("slurm"), 2):
            assert queue.ids("queued") == ["1", "2"]
            signal.raise_signal(number)
    finally:
        signal.signal(number, before)
    assert not queue.ids("queued")


def test_jobs_that_cannot_be_cancelled_are_listed(queue, caplog):
    settings = queue.install("slurm")
    queue.command("scancel", "exit 1")
    with executor(settings, 2):
        pass
    assert "cancel them yourself: 1 2" in caplog.text


USERS_FILE = """
import os, signal

class Work:
    def __call__(self, item):
        if item == 2 and os.environ.get("JOB_ID") == "1":
            os.kill(os.getpid(), signal.SIGKILL)
        return item, os.environ.get("JOB_ID")
"""


@pytest.mark.parametrize("queue_answers", [True, False])
def test_the_only_worker_runs_a_users_code_and_is_replaced_when_it_is_killed(queue, monkeypatch, queue_answers):
    settings = queue.install("slurm", then=START, state="RUNNING None")
    if not queue_answers:
        queue.command("squeue", "exit 1")
        monkeypatch.setattr(jobs, "RETURN_S", 0.2)
    (local := queue.folder / "local").mkdir()
    (local / "mine.py").write_text(USERS_FILE)
    module = import_file(local, local / "mine.py")
    with executor(settings, 1) as on_queue:
        items, workers = zip(*on_queue(module.Work(), range(6)))
        with pytest.raises(ZeroDivisionError):
            list(on_queue(lambda item: 1 / item, [1, 0]))
    assert items == tuple(range(6))
    assert set(workers) <= {"1", "2"} and workers[2] == "2"
    assert not queue.ids("queued")


def test_jobs_too_short_for_a_shard_stop_the_run(queue, monkeypatch):
    def outlasts_its_job(_):
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(shards, "ATTEMPTS", 1)
    settings = queue.install("sge", then=START, state="r")
    with pytest.raises(AsrkitError, match="Raise walltime"), executor(settings, 1) as on_queue:
        list(on_queue(outlasts_its_job, [1]))


def test_a_running_scheduler_without_workers_or_gone_stops_the_run(queue):
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        settings = ClusterSettings(address=cluster.scheduler_address, max_wait_minutes=0.005)
        assert "No worker for" in failure(settings)
        with pytest.raises(AsrkitError, match="scheduler is gone"), executor(settings, 1) as on_cluster:
            cluster.close()
            list(on_cluster(abs, [1]))
