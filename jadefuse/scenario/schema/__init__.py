"""The keys of a scenario, and a tree checked against them."""
