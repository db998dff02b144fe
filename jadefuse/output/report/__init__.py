"""Only until tests/scenario/test_mutations.py has moved over."""
