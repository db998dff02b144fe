"""Recorded tracks, as loggers save them -> one target's position against time."""
