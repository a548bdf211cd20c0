"""Work on a user's own files. A tool needs a stored experiment, not the stages that made it."""
