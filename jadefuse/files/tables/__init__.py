"""Measured tables, as people save them -> columns of numbers in SI units."""
