"""Pronunciation lexicons, their file formats, and what can be told from their phones and spellings."""
