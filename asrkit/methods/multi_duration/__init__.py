"""Ohkawa and others: parallel paths for a phone's short and long tokens."""

from asrkit.base.moved import forward

__getattr__ = forward(__name__)
