"""Building one step: aside, in a scratch folder, and then into its place."""

import logging
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from asrkit.base.logs import DETAIL
from asrkit.corpus.dataset import Scratch
from asrkit.pipeline.integrity import altered
from asrkit.pipeline.running.planning import Job, Planner
from asrkit.pipeline.steps import STAMP, Step, copy_outputs, install, is_whole, read_stamp, restamp

logger = logging.getLogger(__name__)
SCRATCH, CACHE, _CHANGED = ".asrkit-scratch", "cache", "changed"


def build(job: Job, cpu_clock: Callable[[], float], rebuilt: Collection[Path] = ()) -> float:
    """Returns the CPU seconds that it took. `rebuilt` are the folders that this run has built so far."""
    step, experiment = job.step, job.experiment
    _keep_aside(job)
    work = experiment.path / SCRATCH / step.fingerprint
    staged = work / "out"
    shutil.rmtree(work if job.is_forced else staged, ignore_errors=True)  # the rest of `work` lets training resume
    staged.mkdir(parents=True)
    experiment.scratch = Scratch(work, experiment.path / CACHE)
    started_s, started_cpu_s = time.perf_counter(), cpu_clock()
    twin, twin_stamp = next(_twins(job, rebuilt), (None, {}))
    if twin:
        is_outside = not twin.is_relative_to(experiment.path) or twin.relative_to(experiment.path).parts[0] != step.kind
        copy_outputs(twin, staged, twin_stamp, link=is_outside)
        summary = f"the same as {twin if is_outside else twin.relative_to(experiment.path)}"
    else:
        summary = step.build(staged)
    cpu_s, wall_s = round(cpu_clock() - started_cpu_s, 2), round(time.perf_counter() - started_s, 2)
    record = {"summary": summary, "cpu_s": twin_stamp.get("cpu_s", cpu_s), "wall_s": wall_s}
    install(step, staged, job.folder, job.stamp["written"] if job.stamp else [], record)
    shutil.rmtree(work, ignore_errors=True)
    logger.log(logging.DEBUG if step.kind == "export" else DETAIL, "%s: %s (%.1f s)", job.name, summary, wall_s)
    return cpu_s


def follow_moves(planner: Planner, steps: Sequence[Step], rebuild: Callable[[Job], object]) -> None:
    """Note where the user's files now lie, in steps of any stage for which their content is unchanged."""
    for job in map(planner.found, steps):
        step, stamp = job.step, job.stamp
        if not stamp or step.is_revised_since(stamp) or job.state != "built":
            continue
        if step.listed and list(stamp["files"]) != list(step.files):  # its lists hold the paths of the audio
            logger.info("%s has moved; its lists are written again, and all that was made from it is kept", step.name)
            rebuild(job)
        else:
            restamp(step, job.folder, stamp)


def _keep_aside(job: Job) -> None:
    """A file that differs from what was written may hold someone's corrections."""
    if not job.changed:
        return
    aside = job.experiment.path / _CHANGED / time.strftime("%Y-%m-%d-%H%M%S")
    paths = [Path(job.step.name, name) for name in job.changed]
    for path in paths:
        (aside / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(job.experiment.path / path, aside / path)
    shown = ", ".join(path.as_posix() for path in paths[:3]) + ", ..." * (len(paths) > 3)
    logger.warning("%s: damaged or edited, and so written again. What was there is kept in %s.", shown, aside)


def _twins(job: Job, rebuilt: Collection[Path]) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Finished steps with the same fingerprint: another system's, or the same step at another value of a sweep."""
    step, (kind, *names) = job.step, job.step.name.split("/")
    folders = [sibling.path / step.name for sibling in job.experiment.siblings]
    if names and not step.listed:
        folders += [path.parent for path in sorted(job.experiment.path.glob("/".join([kind, "*", *names[1:], STAMP])))]
    for folder in folders:
        if folder == job.folder or (job.is_forced and folder not in rebuilt):
            continue
        stamp = read_stamp(folder)
        if not stamp or stamp["fingerprint"] != step.fingerprint or (step.listed and stamp["files"] != step.files):
            continue
        if is_whole(folder, stamp) and not altered(folder, stamp, thorough=True):
            yield folder, stamp
