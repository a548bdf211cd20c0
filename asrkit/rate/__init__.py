"""Measures of speaking rate: lexical, relative and from the signal."""
