"""Lexicons, n-gram models and word graphs."""
