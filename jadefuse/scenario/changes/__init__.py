"""Changes to a scenario: --set, the top-level `actual`, and a state's `set`."""
