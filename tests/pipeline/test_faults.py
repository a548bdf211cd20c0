"""Runs that are killed, interrupted, out of disk or short of a worker."""

import os
import resource
import signal
import subprocess
import sys
import time

import distributed
import pytest
from helpers import invoke, rows_of

from asrkit.pipeline.running.planning import STAGES

pytestmark = pytest.mark.slow

# Dies without any cleanup when so many files have been renamed into place since the chosen stage began.
DYING = """
import os, signal, sys
from asrkit.cli.main import main
from asrkit.pipeline.running import scheduling

stage, renames = int(sys.argv.pop(1)), iter(range(int(sys.argv.pop(1))))
build, replace = scheduling.build, os.replace

def counted(*paths):
    if next(renames, None) is None:
        os.kill(os.getpid(), signal.SIGKILL)
    replace(*paths)

def watched(job, *arguments):
    if job.step.stage == stage:
        os.replace = counted
    return build(job, *arguments)

scheduling.build = watched
main()
"""


def command(*arguments):
    return [sys.executable, "-m", "asrkit", "run", *map(str, arguments)]


def test_a_run_killed_in_every_stage_gives_the_undisturbed_results(small, finished, tmp_path):
    renames = dict(zip(STAGES, [10, 100, 400, 30, 40, 60, 30, 8]))
    for stage, name in enumerate(STAGES):
        arguments = [str(stage), str(renames[name]), "run", *map(str, small), "--exp", str(tmp_path)]
        assert (
            subprocess.run([sys.executable, "-c", DYING, *arguments], capture_output=True).returncode == -signal.SIGKILL
        ), name
    invoke("run", *small, "--exp", tmp_path)
    assert rows_of(tmp_path) == rows_of(finished)
    # Training went on from its last iteration: none was run twice.
    iterations = [(folder / "log/asrkit-align.log").read_text().count("iteration") for folder in (tmp_path, finished)]
    assert iterations[0] == iterations[1]


def wait_for(path, text, process):
    deadline = time.monotonic() + 300
    while not (path.exists() and text in path.read_text()):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


def test_ctrl_c_and_a_full_disk_lose_nothing(small, finished, tmp_path):
    def full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    failed = subprocess.run(command(*small, "--exp", tmp_path), capture_output=True, text=True, preexec_fn=full)
    assert failed.returncode == 1 and "disk is full" in failed.stderr and "Traceback" not in failed.stderr

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command(*small, "--exp", tmp_path), stderr=subprocess.PIPE, text=True, preexec_fn=interruptible
    ) as run:
        wait_for(tmp_path / "log/asrkit-align.log", "iteration 3", run)
        run.send_signal(signal.SIGINT)
        assert "The same command resumes" in run.communicate()[1] and run.returncode == 130
    invoke("run", *small, "--exp", tmp_path)
    assert rows_of(tmp_path) == rows_of(finished)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **options) as made, distributed.Client(made) as client:
        yield client


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_results(small, finished, tmp_path, cluster):
    victim = next(iter(cluster.run(os.getpid).values()))
    flags = [*small, "--exp", tmp_path, "--set", f"cluster.address={cluster.scheduler.address}"]
    with (
        distributed.get_task_stream(cluster) as stream,
        subprocess.Popen(command(*flags), stdout=subprocess.DEVNULL) as run,
    ):
        wait_for(tmp_path / "log/asrkit-align.log", "iteration 3", run)
        os.kill(victim, signal.SIGKILL)
        assert run.wait(600) == 0
    assert len({task["worker"] for task in stream.data}) >= 2
    assert rows_of(tmp_path) == rows_of(finished)
