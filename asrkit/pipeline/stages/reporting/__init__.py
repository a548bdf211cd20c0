"""Stage 7: scoring each system, and writing the report."""
