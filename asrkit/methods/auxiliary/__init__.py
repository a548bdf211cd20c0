"""Stephenson, Magimai-Doss and Bourlard (2002): Gaussians conditioned on an auxiliary value."""

from asrkit.base.moved import forward

__getattr__ = forward(__name__)
