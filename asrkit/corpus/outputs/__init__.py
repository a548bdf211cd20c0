"""Writing files for other tools, and the guard that keeps a user's own files from being replaced."""
