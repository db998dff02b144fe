"""Scenario values -> confusion matrices per step, with geometry and detectors."""
