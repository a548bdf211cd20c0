"""Zheng, Franco and Stolcke: fast and slow versions of every word, and multiwords."""

from asrkit.base.moved import forward

__getattr__ = forward(__name__)
