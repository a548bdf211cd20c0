"""Ohkawa and others: parallel paths for a phone's short and long tokens."""
