"""The one exception that users see without a traceback, and the same facts as an entry in a list of faults."""

import os
from pathlib import Path
from typing import Self

Place = str | os.PathLike[str]


class AsrkitError(Exception):
    """Bad input or a failed step. The message names the cause and the remedy, for a person to read.

    A program reads the fields. `cause` is a short name, such as `truncated audio`, that is the same for every file
    with that fault; an error that is one of a kind has its message there. `path` is the file at fault, if one is.
    """

    def __init__(self, *message: object, cause: str = "", path: Place | None = None) -> None:
        super().__init__(*message)
        self.cause = cause or str(self)
        self.path = None if path is None else Path(path)

    @property
    def fault(self) -> "Fault":
        return Fault(str(self), self.cause, self.path)


class Fault(str):
    """A message with the fields of an `AsrkitError`, for a fault that is listed among others and not raised."""

    cause: str
    path: Path | None

    def __new__(cls, message: str, cause: str = "", path: Place | None = None) -> Self:
        fault = super().__new__(cls, message)
        fault.cause, fault.path = cause or message, None if path is None else Path(path)
        return fault
