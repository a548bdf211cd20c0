"""Grapheme-to-phoneme conversion (G2P): pronunciations for the words that a lexicon lacks."""
