"""Zheng, Franco and Stolcke: fast and slow versions of every word, and multiwords."""
