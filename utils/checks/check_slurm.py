"""Run asrkit through a real Slurm queue, which this script starts on loopback and stops again.

    python utils/checks/check_slurm.py

It needs Debian's slurm-wlm and munge, and takes about six minutes, most of them waiting. After a
failure its temporary folder is kept, with the logs of asrkit, the jobs and the daemons.
"""

import argparse
import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from private_slurm import PARTITION, ask, private_slurm, wait_until

from asrkit.pipeline.parallel import executor
from asrkit.recipe.cluster import ClusterSettings

HOLD_S = 60
RECIPE = """\
corpus: {name: prompts}
features: {sample_rate: 8000}
export: []
decode: {nbest: 10}
systems:
  mono: {method: mono, iterations: 6, gaussians: 300, evaluate: false}
  tri: {method: tri, from: mono, iterations: 6, realign_every: 3}
  modes: {method: hidden_mode, from: tri, modes: 2, iterations: 2, rescore: nbest}
"""
ON_SLURM = ["--nj=2", "--set=cluster.kind=slurm", '--set=cluster.options.account="012345"']


def check(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def jobs(states: str = "PENDING,RUNNING", field: str = "%i") -> list[str]:
    return ask("squeue", "--noheader", f"--states={states}", f"--format={field}").split()


def set_partition(state: str) -> None:
    """A partition that is down takes jobs, but starts none."""
    subprocess.run(["scontrol", "update", f"PartitionName={PARTITION}", f"State={state}"], check=True)


class Run:
    def __init__(self, name: str, *flags: str) -> None:
        self.exp, self._log = Path(name), Path(f"{name}.log")
        command = [sys.executable, "-m", "asrkit", "run", "--recipe=small.yaml", f"--exp={name}", *flags]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT)

    @property
    def output(self) -> str:
        return self._log.read_text()

    def wait_for(self, text: str, path: Path | None = None) -> None:
        def has_come() -> bool:
            if self.process.poll() is not None:
                sys.exit(f"asrkit ended before `{text}`:\n{self.output}")
            log = path or self._log
            return log.exists() and text in log.read_text()

        wait_until(has_come, f"`{text}`")

    def stops_with(self, words: str) -> bool:
        return self.process.wait(120) != 0 and words in self.output and "Traceback" not in self.output

    def hypotheses(self) -> dict[Path, str]:
        return {path.relative_to(self.exp): path.read_text() for path in self.exp.glob("score/*/*.hyp.txt")}


@contextlib.contextmanager
def running(name: str, *flags: str) -> Iterator[Run]:
    run = Run(name, *flags)
    try:
        yield run
    finally:
        run.process.terminate()
        run.process.wait()


def recipe() -> None:
    with running("local", "--nj=1") as local:
        check(local.process.wait() == 0, "the recipe runs on one machine")
    set_partition("DOWN")
    with running("queued", *ON_SLURM) as run:
        run.wait_for("Submitted")
        check(jobs(field="%a") == ["012345"] * 2, "two jobs are queued, under the account 012345")
        time.sleep(HOLD_S)
        check(run.process.poll() is None and "Waiting for a worker" in run.output, f"it waits {HOLD_S} s, and says so")
        set_partition("UP")
        run.wait_for("iteration 3", run.exp / "log/asrkit-align.log")
        cancelled = jobs("RUNNING")[0]
        ask("scancel", cancelled)
        run.wait_for(f"job {cancelled} ended")
        wait_until(lambda: len(jobs()) == 2, "a new job", 20)
        check(cancelled not in jobs(), "a job that is cancelled in training is replaced")
        check(run.process.wait(1200) == 0 and "Traceback" not in run.output, "the recipe finishes on the queue")
    check(not jobs(), "no job is left")
    found = run.hypotheses()
    check(found and found == local.hypotheses(), f"all {len(found)} files of hypotheses are those of one machine")


def refusals() -> None:
    with running("refused", *ON_SLURM, "--set=cluster.options.queue=absent") as run:
        check(run.stops_with("invalid partition"), "a refusal is told in sbatch's words")
    with running("too_long", *ON_SLURM, "--set=cluster.options.walltime=10:00:00") as run:
        check(run.stops_with("PartitionTimeLimit") and not jobs(), "a wall time over the limit stops the run")
    with running("broken", *ON_SLURM, "--set=cluster.options.python=/absent/python") as run:
        check(run.stops_with("/absent/python: No such file"), "jobs that fail at once stop the run, with their log")


def interruptions() -> None:
    set_partition("DOWN")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # in the background, children would ignore it
    for number in (signal.SIGINT, signal.SIGTERM):
        with running(number.name, *ON_SLURM) as run:
            run.wait_for("Waiting for a worker")
            run.process.send_signal(number)
            check(run.process.wait(60) == 128 + number and not jobs(), f"{number.name} cancels the jobs")
    set_partition("UP")


def wall_time() -> None:
    def slow_shard(_: int) -> str | None:
        time.sleep(5)
        return os.environ.get("SLURM_JOB_ID")

    # Slurm looks at time limits every half minute, so a job of a minute has ended after two.
    with executor(ClusterSettings(kind="slurm", options={"walltime": "00:01:00"}), 1) as on_queue:
        workers = set(on_queue(slow_shard, range(24)))
    check(None not in workers, "with one worker, no shard is worked on the submitting machine")
    check(len(workers) > 1 and jobs("TIMEOUT"), "a job that reaches its wall time is replaced")


def main() -> None:
    checks = {each.__name__: each for each in (recipe, refusals, interruptions, wall_time)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=checks, default=list(checks), help="The checks to run.")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Terminated."))
    folder = Path(tempfile.mkdtemp(prefix="asrkit-slurm-"))
    print(f"Working in {folder}", flush=True)
    with contextlib.chdir(folder), private_slurm(folder / "slurm"):
        print(ask("sinfo", "--version"), flush=True)
        Path("small.yaml").write_text(RECIPE)
        for name in options.only:
            checks[name]()
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
