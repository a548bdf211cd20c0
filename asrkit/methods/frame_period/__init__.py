"""Tsuge, Fukada and Kita: a frame period that follows the speaking rate."""
