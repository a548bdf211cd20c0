"""Graphs, the trellis, the decoder, lattices and N-best lists."""
