"""A report as tables for a terminal, and as CSV and Markdown."""
