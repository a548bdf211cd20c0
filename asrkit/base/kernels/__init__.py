"""Compiling inner loops with numba, and the containers and vector types that they use."""
