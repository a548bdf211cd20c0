"""Audio, transcripts and the forms in which users bring them."""
