"""What a system can be. Each module adds subclasses of `Method`, found by their names."""
