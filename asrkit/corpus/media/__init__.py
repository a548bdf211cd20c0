"""What `Audio` reads through: checks on headers, a decoder for compressed sound, and its temporary copies."""
