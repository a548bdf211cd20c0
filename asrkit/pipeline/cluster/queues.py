"""The commands of Slurm and SGE, and what their answers mean.

dask-jobqueue writes the job scripts. It never asks what became of a job, and submits in the background,
where a refusal reaches nobody; so the commands are run here.
"""

import abc
import enum
import getpass
import re
import shlex
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from asrkit.base.errors import AsrkitError

_ANSWER_S = 120


class QueueError(AsrkitError):
    """A command of the queue failed; the message has its own words."""


class State(enum.Enum):
    WAITING = enum.auto()
    RUNNING = enum.auto()
    FAILED = enum.auto()
    """Still listed, but it will not run."""
    IMPOSSIBLE = enum.auto()
    """It asks for what the queue never gives, and so would any job in its place."""


class Status(NamedTuple):
    state: State
    reason: str = ""
    """In the queue's words."""


class Queue(abc.ABC):
    name: str
    accepted: str
    """A pattern for the answer to a submission. A site's banner may hold numbers too."""

    def __init__(self, submit_command: str, cancel_command: str) -> None:
        self._submit, self._cancel = shlex.split(submit_command), shlex.split(cancel_command)

    def submit(self, script: str) -> str:
        """Submit the file, and return the job's id."""
        answer = _run([*self._submit, script])
        found = re.search(self.accepted, answer) or re.search(r"^(\d+)(;\S+)?$", answer, re.MULTILINE)
        if not found:
            raise QueueError(f"{self._submit[0]} gave no job id, but said: {answer.strip() or 'nothing'}")
        return found[1]

    def cancel(self, job_id: str) -> bool:
        """False if the queue objects, as it may for a job that has ended."""
        try:
            _run([*self._cancel, job_id])
        except QueueError:
            return False
        return True

    def statuses(self) -> dict[str, Status] | None:
        """The user's jobs that have not ended, by id. None if the queue does not answer."""
        try:
            return self._list()
        except QueueError:
            return None

    @abc.abstractmethod
    def _list(self) -> dict[str, Status]: ...


class Slurm(Queue):
    name = "Slurm"
    accepted = r"Submitted batch job (\d+)"
    # By default Slurm accepts a job that is over a limit, and keeps it waiting for ever.
    _NEVER = re.compile(r"Partition(TimeLimit|NodeLimit|Config)|PerJob|BadConstraints|Invalid(Account|QOS)|NeverSatisf")

    def _list(self) -> dict[str, Status]:
        listing = _run(["squeue", "--noheader", "--all", f"--user={getpass.getuser()}", "--format=%i %T %r"])
        found = {}
        for job_id, state, reason in re.findall(r"^ *(\d+) (\w+) ?(.*)$", listing, re.MULTILINE):
            if state == "RUNNING":
                found[job_id] = Status(State.RUNNING)
            elif state == "PENDING" and self._NEVER.search(reason):
                found[job_id] = Status(State.IMPOSSIBLE, reason)
            elif state == "PENDING" and "launch failed" in reason:
                found[job_id] = Status(State.FAILED, reason)
            elif state != "COMPLETING":
                found[job_id] = Status(State.WAITING, state if reason in ("None", "") else reason)
        return found


class Sge(Queue):
    name = "SGE"
    accepted = r"Your job (\d+)"

    def _list(self) -> dict[str, Status]:
        listing = _run(["qstat", "-u", getpass.getuser()])
        found = {}
        # The columns are id, priority, name, user and state.
        for job_id, state in re.findall(r"^ *(\d+) +\S+ +\S+ +\S+ +(\w+)", listing, re.MULTILINE):
            if "E" in state:
                found[job_id] = Status(State.FAILED, f"state {state}")
            elif state in ("r", "Rr"):
                found[job_id] = Status(State.RUNNING)
            elif "d" not in state:
                found[job_id] = Status(State.WAITING, f"state {state}")
        return found


def _run(command: Sequence[str]) -> str:
    try:
        # In a session of its own, or Ctrl-C could end it between submitting a job and telling its id.
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_S,
            start_new_session=True,
        )
    except FileNotFoundError as error:
        raise QueueError(f"{command[0]} is not on PATH; run asrkit on a machine that can submit jobs") from error
    except subprocess.TimeoutExpired as error:
        raise QueueError(f"{command[0]} did not answer in {_ANSWER_S} s") from error
    if done.returncode:
        words = f"{done.stderr.strip()}\n{done.stdout.strip()}".strip()
        raise QueueError(words or f"{command[0]} ended with status {done.returncode}")
    return done.stdout
