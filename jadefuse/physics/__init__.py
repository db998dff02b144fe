"""Detectors, geometry and link budgets, on plain numbers."""
