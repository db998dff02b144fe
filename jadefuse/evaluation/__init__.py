"""A Scenario -> a Report."""
