"""The report's analysis of errors by speaking rate."""
