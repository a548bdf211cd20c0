"""Boundary refinement: the same words and phones, at more exact times."""
