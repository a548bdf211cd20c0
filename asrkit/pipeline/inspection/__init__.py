"""Looking after finished experiments: their status, cleaning them, and comparing two of them."""
