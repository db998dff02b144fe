"""How far floating-point arithmetic alone can move each kind of figure, with room to spare."""

import numpy as np

from jadefuse.common import TIE, Array


def relative(value: Array) -> Array:
    """For a figure made by sums and products."""
    allowed: Array = TIE * np.abs(value) + 1e-300
    return allowed


def of_a_rate(value: Array) -> Array:
    """Near 1, it is the complement that matters."""
    allowed: Array = np.minimum(relative(value), 1e-11 + 1e-6 * np.abs(1 - value))
    return allowed


def of_stops(series: Array) -> Array:
    """Each stopping probability may be a difference of cumulative sums."""
    allowed: Array = relative(series) + 1e-14 * np.abs(series).cumsum()
    return allowed


def of_a_survival(value: Array) -> Array:
    """A watch's chance of no alarm on a threat, less the states that were too light to keep."""
    allowed: Array = relative(value) + 1e-18
    return allowed


def of_a_difference(value: Array) -> Array:
    """Its last digits are absolute, not relative."""
    allowed: Array = relative(value) + 1e-12
    return allowed


def of_a_long_run(value: Array) -> Array:
    """A watch's figure for an hour is a limit, which is found to a relative 1e-6."""
    allowed: Array = 1e-6 * np.abs(value) + 1e-300
    return allowed


def of_a_correlation(value: Array) -> Array:
    """A difference, over standard deviations that may be small."""
    allowed: Array = relative(value) + 1e-7
    return allowed


def of_a_distance(value: Array) -> Array:
    """In metres: a difference of lengths along a path."""
    allowed: Array = relative(value) + 1e-6
    return allowed
