"""YAML text -> a tree that remembers where each value was written."""
