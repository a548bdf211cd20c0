"""Shinozaki and Furui (2004): hidden-mode HMMs, and the regression HMM that they are compared with."""

from asrkit.base.moved import forward

__getattr__ = forward(__name__)
