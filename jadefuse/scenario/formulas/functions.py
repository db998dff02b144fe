"""The functions of formulas that NumPy lacks, or has with other habits.

A value that misses a whole number only by rounding counts as that number. Otherwise
`floor(0.3/0.1)` would be 2, as the quotient is 2.9999999999999996.
"""

import math

import numpy as np

from jadefuse.common import Array

_ROUNDING = 1e-12
"""As a share of the value, for values from 1 to a million."""


def _without_rounding(value: Array) -> Array:
    nearest = np.rint(value)
    slack = _ROUNDING * np.clip(np.abs(value), 1.0, 1e6)
    return np.where(np.abs(value - nearest) <= slack, nearest, value)


def floor(value: Array) -> Array:
    """The greatest whole number that is not above the value."""
    whole: Array = np.floor(_without_rounding(value)) + 0.0  # adding 0 turns -0 into 0
    return whole


def ceil(value: Array) -> Array:
    """The least whole number that is not below the value."""
    whole: Array = np.ceil(_without_rounding(value)) + 0.0
    return whole


def round_half_away(value: Array) -> Array:
    """The nearest whole number. Halves go away from 0, as in a spreadsheet."""
    whole: Array = np.sign(value) * floor(np.abs(value) + 0.5) + 0.0
    return whole


def erf(value: Array) -> Array:
    """The error function, without the time that it takes to import SciPy."""
    erf_of_each: Array = np.vectorize(math.erf, otypes=[float])(value)
    return erf_of_each
