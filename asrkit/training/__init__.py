"""Accumulate, merge, update; tree building; feature transforms."""
