"""Formulas, which are interpreted and never run as Python."""
