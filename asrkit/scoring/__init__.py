"""Error counts, significance, analysis by rate, and the report."""
