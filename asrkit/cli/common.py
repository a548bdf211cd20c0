"""Options and output that several commands share."""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from asrkit.base.errors import AsrkitError

if TYPE_CHECKING:
    pass

T = TypeVar("T")
logger = logging.getLogger(__name__)
PATH = click.Path(path_type=Path)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
encoding_option = click.option(
    "--encoding", metavar="NAME", help="For text files that are not Unicode, such as cp1252."
)
system_option = click.option("--system", metavar="NAME", help="The system to use.  [default: the best on dev]")
channel_option = click.option(
    "--channel", type=click.IntRange(0), default=0, show_default=True, help="The channel to read."
)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=1, ensure_ascii=False))


def each(paths: Sequence[Path], work: Callable[[Path], T], failed: list[Path]) -> Iterator[tuple[str, Path, T]]:
    """(id, path, result) for each recording. One that fails is reported and added to `failed`; the rest go on."""
    from asrkit.corpus.audio import AudioError
    from asrkit.corpus.layouts.folder import recordings_in
    from asrkit.corpus.layouts.locating import distinct_ids

    files = recordings_in(paths)
    for key, path in zip(distinct_ids([file.absolute() for file in files]), files):
        try:
            yield key, path, work(path)
        except AudioError as error:
            logger.error("%s", error)
            failed.append(path)


def finish(failed: Sequence[Path]) -> None:
    if failed:
        raise AsrkitError(f"Left out, for the reasons above: {', '.join(map(str, failed))}")
