"""A run: what was asked for, which steps that needs, building them side by side, and showing progress."""
