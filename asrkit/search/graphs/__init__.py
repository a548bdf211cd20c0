"""Compiling a word graph into units, then into HMMs in context, and then into single states."""
