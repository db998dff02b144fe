"""A scenario itself: in words, and as a graph."""
