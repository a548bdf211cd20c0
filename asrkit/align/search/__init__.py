"""The search along a transcript that may not be exact, with skip arcs and garbage arcs."""
