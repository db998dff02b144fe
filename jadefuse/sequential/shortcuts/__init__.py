"""Quicker ways to the same answer, each for the problems that it `supports`."""
