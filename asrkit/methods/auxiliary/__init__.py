"""Stephenson, Magimai-Doss and Bourlard (2002): Gaussians conditioned on an auxiliary value."""
