"""The mean and spread of a stopping step K, and what an error in P(K > k) can do to them."""

import math
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array


class Moments(NamedTuple):
    """The mean and spread of one or many distributions over k = 1..N+1."""

    mean: Array
    std: Array
    deviation: Array
    """[..., k]: k less the mean."""


def moments(law: Array) -> Moments:
    """The moments of `law` [..., k], taken about the mode so that a sure time has no spread."""
    mode = law.argmax(axis=-1) + 1.0
    from_mode = np.arange(1.0, law.shape[-1] + 1) - mode[..., np.newaxis]
    offset = (law * from_mode).sum(axis=-1)
    deviation = from_mode - offset[..., np.newaxis]
    std = np.sqrt((law * deviation**2).sum(axis=-1))
    return Moments(mean=mode + offset, std=std, deviation=deviation)


def mean_error(running_error: Array) -> float:
    """The error in E[K] = 1 + sum of P(K > k), from the errors in P(K > k)."""
    return float(running_error[:-1].sum())


def std_error(running_error: Array, *, mean: float, std: float) -> float:
    """The error in K's standard deviation, from the errors in P(K > k)."""
    # Moving probability from k to k + 1 changes the variance by 2 (k + 1/2 - mean) times it.
    lever = np.abs(np.arange(1.5, len(running_error)) - mean)
    variance_error = 2 * float(running_error[:-1] @ lever) + mean_error(running_error) ** 2
    if variance_error < std**2:  # std - sqrt(std^2 - variance_error), without the cancellation
        return variance_error / (std + math.sqrt(std**2 - variance_error))
    return math.sqrt(variance_error)
