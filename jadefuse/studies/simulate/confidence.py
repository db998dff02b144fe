"""Confidence intervals for what a simulation counts."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from jadefuse.common import TIE, Array

CONFIDENCE = 0.95


class Interval(NamedTuple):
    """An estimate, and its limits."""

    estimate: float
    low: float
    high: float


def proportion(hits: float, trials: float, *, shared_by: int = 1) -> Interval:
    """The Clopper-Pearson interval, widened so that `shared_by` of them hold at once.

    If each trial adds a number from 0 to 1 to `hits`, the interval is wider than it need be.
    """
    tail = (1 - CONFIDENCE) / 2 / shared_by
    low = special.betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return Interval(estimate=hits / trials, low=float(low), high=float(high))


class SampleMean:
    """The mean of a quantity that is never negative, over batches of trials."""

    def __init__(self) -> None:
        self._trials, self._sum, self._sum_of_squares = 0, 0.0, 0.0
        self.largest = 0.0

    def add(self, values: Array) -> None:
        """Take one value for each trial of a batch."""
        values = values.astype(float)
        self._trials += len(values)
        self._sum += float(values.sum())
        self._sum_of_squares += float((values**2).sum())
        self.largest = max(self.largest, float(values.max()))

    def interval(self) -> Interval:
        """The mean and its limits, by the normal approximation."""
        mean = self._sum / self._trials
        variance = max(self._sum_of_squares / self._trials - mean**2, 0.0)
        standard_error = math.sqrt(variance / max(self._trials - 1, 1))
        half = float(special.ndtri((1 + CONFIDENCE) / 2)) * standard_error
        return Interval(estimate=mean, low=max(mean - half, 0.0), high=mean + half)

    def interval_of_bursts(self, *, unseen: float) -> Interval:
        """The mean and its limits, where a few trials can hold nearly all of the sum.

        Each limit takes the sum as gamma, with the variance that the trials show. The upper one
        first adds a trial of the value `unseen`, as Fay and Feuer do for a weighted count. If
        each trial gives 0 or 1, and 1 is rare, this is Poisson's exact interval.
        """
        total, tail = self._sum, (1 - CONFIDENCE) / 2
        variance = max(self._sum_of_squares - total**2 / self._trials, 0.0)
        variance = variance * self._trials / (self._trials - 1) if self._trials > 1 else total**2
        low = _gamma_quantile(tail, mean=total, variance=variance)
        high = _gamma_quantile(1 - tail, mean=total + unseen, variance=variance + unseen**2)
        return Interval(*(each / self._trials for each in (total, low, high)))


def _gamma_quantile(level: float, *, mean: float, variance: float) -> float:
    if variance == 0:
        return mean
    return float(special.gammaincinv(mean**2 / variance, level)) * variance / mean


def quantile(counts: Mapping[float, int], level: float) -> Interval:
    """A quantile, from how often each value was seen. The limits are order statistics."""
    values = sorted(counts)
    at_most = np.cumsum([counts[value] for value in values])
    total = int(at_most[-1])
    shares = proportion(level * total, total)
    places = at_most.searchsorted((np.array(shares) - TIE) * total)
    return Interval(*(values[place] for place in places.tolist()))
