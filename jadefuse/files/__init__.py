"""Readers of text, tables and tracks, as people save them. They know no scenario."""
