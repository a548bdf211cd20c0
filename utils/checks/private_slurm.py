"""A Slurm queue of one node for `check_slurm.py`: on loopback, with its own munge key, all in one folder."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

PARTITION = "short"
CONFIGURATION = """\
ClusterName=private
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
KillWait=5
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName={partition} Nodes={host} Default=YES MaxTime=60 State=UP
"""


def ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_until(is_done: Callable[[], object], what: str, most_s: float = 600) -> None:
    deadline = time.monotonic() + most_s
    while not is_done():
        if time.monotonic() > deadline:
            sys.exit(f"Waited {most_s:g} s in vain for {what}.")
        time.sleep(0.2)


@contextlib.contextmanager
def private_slurm(folder: Path) -> Iterator[None]:
    """While the block runs, Slurm's commands in this process and its children reach this queue and no other."""
    os.environ["PATH"] += os.pathsep + "/usr/sbin"
    missing = [name for name in ("munged", "mungekey", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]
    if missing:
        sys.exit(f"Cannot find {', '.join(missing)}; on Debian, install slurm-wlm and munge.")
    host = socket.gethostname().split(".")[0]
    # Slurm's daemons bind to the address of the machine's name.
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        sys.exit(f"The name {host} is not on loopback, so the queue would not be either; see /etc/hosts.")

    folder.mkdir(mode=0o700)
    for name in ("state", "spool"):
        (folder / name).mkdir()
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        ports = {"controller_port": first.getsockname()[1], "node_port": second.getsockname()[1]}
    user = getpass.getuser()
    text = CONFIGURATION.format(host=host, user=user, folder=folder, partition=PARTITION, **ports)
    (folder / "slurm.conf").write_text(text)
    for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_"))]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")

    subprocess.run(["mungekey", "--create", f"--keyfile={folder}/munge.key"], check=True)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with contextlib.ExitStack() as stack:
        # Without --force, munged wants a socket that every user can reach.
        stack.enter_context(
            _daemon(folder, "munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        )
        wait_until((folder / "munge.socket").exists, "munged", 30)
        stack.enter_context(_daemon(folder, "slurmctld", "-D"))
        stack.enter_context(_daemon(folder, "slurmd", "-D"))
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", "the node", 60)
        try:
            yield
        finally:
            ask("scancel", f"--user={user}")
            wait_until(lambda: not ask("squeue", "--noheader"), "the jobs to end", 60)


@contextlib.contextmanager
def _daemon(folder: Path, *command: str) -> Iterator[None]:
    with (folder / f"{command[0]}.log").open("w") as log:
        # A process group of its own, so that it outlives Ctrl-C long enough to end the jobs.
        process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT, cwd=folder, process_group=0)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
