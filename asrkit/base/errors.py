"""The one exception that users see without a traceback."""


class AsrkitError(Exception):
    """Bad input or a failed step. The message names the cause and the remedy."""
