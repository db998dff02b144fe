"""The forms in which the recursion holds probability: exact states, a density, and patterns."""
