"""Cutting long recordings, and their transcripts, into segments."""
