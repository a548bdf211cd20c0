"""Any recogniser's errors by speaking rate, from a corpus and files of hypotheses."""
