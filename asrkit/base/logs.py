"""A level of logging between progress and debugging."""

import logging

DETAIL = 15
"""For a line about each step, which the logs always have and `--verbose` shows."""
logging.addLevelName(DETAIL, "DETAIL")
