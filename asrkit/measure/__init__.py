"""From timed words and phones to syllables, pauses and speaking rates, as a table and as plots."""
