"""Transcript files beside recordings. Every format becomes an `Annotation`: speakers' timed stretches of text."""
