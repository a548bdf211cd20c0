"""Word lattices and N-best lists, and what is computed from them."""
