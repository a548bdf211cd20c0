"""The `asrkit` command."""

import atexit
import codecs
import gc
import io
import json
import logging
import os
import sys
from typing import Any

import click

from asrkit import __version__
from asrkit.base.errors import AsrkitError
from asrkit.cli import experiments, stages, tools
from asrkit.cli.common import show_details


def _as_escapes(error: UnicodeError) -> tuple[str, int]:
    """For what an encoding lacks: JSON's `\\uXXXX`, so that JSON stays valid and loses nothing."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


def _escape_what_cannot_be_encoded() -> None:
    codecs.register_error("asrkit.escape", _as_escapes)
    for stream in (sys.stdout, sys.stderr):
        if not isinstance(stream, io.TextIOWrapper):
            continue
        is_unicode = codecs.lookup(stream.encoding).name.startswith("utf")
        if not is_unicode or stream.errors == "strict":
            stream.reconfigure(errors="asrkit.escape")


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        _escape_what_cannot_be_encoded()
        return super().main(*args, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except AsrkitError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(f"{error}. Check the path, its permissions and the free space.") from error
        except MemoryError as error:
            raise click.ClickException("Memory ran out. Use fewer jobs (--nj), or give this more memory.") from error
        except KeyboardInterrupt:
            click.echo("\nInterrupted. The same command resumes.", err=True)
            sys.stderr.flush()
            os._exit(130)  # threads inside a kernel cannot be stopped, and all that is written is whole


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Speech recognition experiments on speaking rate."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin as soon as NumPy loads
    gc.set_threshold(100_000)  # lexicons are millions of small objects, which the default rescans over and over
    atexit.register(gc.freeze)  # a last collection would take a tenth of a short command's time
    sys.setswitchinterval(2e-4)  # a thread back from a kernel should not wait 5 ms for the GIL
    logging.raiseExceptions = False  # a full disk is reported once, by the step that meets it
    show_details(False)


for _command in [*stages.COMMANDS, *experiments.COMMANDS, *tools.COMMANDS]:
    main.add_command(_command)
