"""The rate-independent systems, and the controls of the others."""
