"""The beam search that turns features into a lattice."""
