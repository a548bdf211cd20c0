"""Tsuge, Fukada and Kita: a frame period that follows the speaking rate."""

from asrkit.base.moved import forward

__getattr__ = forward(__name__)
