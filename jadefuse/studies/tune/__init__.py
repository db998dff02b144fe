"""Tuning the stages' thresholds for a goal. Begin with `tuner`."""
