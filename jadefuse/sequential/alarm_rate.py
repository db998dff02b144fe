"""The rate of a watch's false alarms, from the second half of its horizon.

With S_k the chance of no false alarm in k steps and h = floor(N / 2), it is

    ln(S_h / S_N) / (N - h)    a step.

The first half lets the watch forget that it began with L = 1. After that S_k falls geometrically,
and the mean time between false alarms is one over this rate. Each fixed state has its own rate.
"""

from typing import NamedTuple

import numpy as np

from jadefuse.common import Array

_LEAST_SURVIVAL = 1e-280  # a smaller one has lost its digits to underflow


class AlarmRates(NamedTuple):
    """A step. Each is [fixed state], and is multiplied by that state's probability.

    It is NaN where a false alarm is so nearly certain within the horizon that no rate is left.
    """

    rate: Array
    error: Array
    last_quarter: Array
    """The same from the last quarter alone, which agrees with `rate` once that has settled."""


def alarm_rates(alarm: Array, survival: Array, running_error: Array | None) -> AlarmRates:
    """From the false alarms [step, fixed] in N steps, the chance [fixed] of none, and its error."""
    steps = len(alarm)
    probability = alarm.sum(axis=0) + survival
    known = np.where(survival > _LEAST_SURVIVAL * probability, survival, np.nan)
    known[probability == 0] = 1.0

    def rate_after(step: int) -> Array:
        rate: Array = probability * np.log1p(alarm[step:].sum(axis=0) / known) / (steps - step)
        return rate

    half = steps // 2
    error = np.zeros(len(survival))
    if running_error is not None:
        share = running_error[steps - 1] / known
        if half > 0:
            share += running_error[half - 1] / (known + alarm[half:].sum(axis=0))
        error = probability * share / (steps - half)
    return AlarmRates(
        rate=rate_after(half), error=error, last_quarter=rate_after((steps + half) // 2)
    )
