"""Progress bars for the tools. They show only on a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

Advance = Callable[[float], None]
"""Is told the seconds of speech that have just been finished."""


def unwatched(amount: float) -> None:
    """For work that nobody watches."""


@contextlib.contextmanager
def progress(recordings: int) -> Iterator[Callable[[int], None]]:
    """A bar, and the function that tells it how many recordings are done."""
    with _bar(f"{recordings} recordings", recordings) as update:
        yield lambda done: update(completed=done)


@contextlib.contextmanager
def speech_progress(speech_s: float) -> Iterator[Advance]:
    """A bar that also moves within a long recording."""
    with _bar(f"{speech_s / 60:.1f} minutes of speech", speech_s) as update:
        yield lambda seconds: update(advance=seconds)


@contextlib.contextmanager
def _bar(title: str, total: float) -> Iterator[Callable[..., None]]:
    if not sys.stderr.isatty():
        yield lambda **change: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn

    columns = title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "left:", TimeRemainingColumn()
    console, is_shared = Console(stderr=True), sys.stdout.isatty()
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=is_shared, speed_estimate_period=900
    ) as bar:
        task = bar.add_task("", total=total)
        yield lambda **change: bar.update(task, **change)
