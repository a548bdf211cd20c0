"""Libraries that asrkit installs only on request."""

import importlib.util

from asrkit.base.errors import AsrkitError

_MODULES = {"neural": ("torch", "transformers")}


class MissingExtra(AsrkitError):
    """An extra is needed and not installed. `./run.sh` answers by installing it."""

    def __init__(self, message: str, extra: str = "") -> None:
        super().__init__(message)
        self.extra = extra


def require_extra(extra: str, user: str) -> None:
    """Refuse, in the name of `user`, unless the extra is installed. Nothing is imported, so it is quick."""
    missing = [module for module in _MODULES[extra] if importlib.util.find_spec(module) is None]
    if missing:
        remedy = f'install asrkit with its extra, by running pip install ".[{extra}]" in its checkout'
        raise MissingExtra(f"{user} needs {' and '.join(missing)}; {remedy}.", extra)
