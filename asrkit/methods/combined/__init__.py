"""What the combined system adds to the papers' ideas: a duration score, and tempo-augmented training."""
