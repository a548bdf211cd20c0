"""From the written words of a transcript to their pronunciations."""
