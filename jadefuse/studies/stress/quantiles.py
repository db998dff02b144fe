"""Quantiles of a smooth function of independent uniform variables, from few of its values.

This is randomised quasi-Monte Carlo with a control variate. The function f is costly, and a tail
quantile needs tens of thousands of points. So a spline g is fitted to f on one scrambled Sobol
sequence, and each of several other sequences gives the estimate

    Q(g on many points) + Q(f on the first few) - Q(g on the first few)

where Q is the sample quantile. The spline's misfit is corrected at points that it has not seen,
and the sequences are independent, so their spread estimates the error, misfit included. With a
useless spline this is the plain estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

from jadefuse.common import Array

LEVELS = (0.05, 0.5, 0.95)
REPLICATES = 8

_COVERAGE = 0.99  # of the stated error
_FIRST_IN_A_REPLICATE = 16
_MOST_FITTED = 1024
_FIRST_SPLINE_POINTS = 8192  # in a replicate; doubled every third round
_SOBOL_BITS = 30


class QuantileEstimate(NamedTuple):
    """Estimated quantiles and their sampling errors, each as [level, figure]."""

    quantiles: Array
    error: Array


@dataclass(frozen=True, kw_only=True)
class SobolPoints:
    """The points at which f is needed. Those of each round include those of the round before."""

    dimensions: int
    round: int = 0

    @property
    def in_a_replicate(self) -> int:
        """The number of points in each replicate."""
        return _FIRST_IN_A_REPLICATE * int(2**self.round)

    def sequences(self) -> list[Array]:
        """Each is [point, dimension]: those to which the spline is fitted, then each replicate."""
        fitted = min(4 * self.in_a_replicate, _MOST_FITTED)
        while fitted < 2 * (self.dimensions + 1):
            fitted *= 2
        replicates = [self._sobol(1 + index, self.in_a_replicate) for index in range(REPLICATES)]
        return [self._sobol(0, fitted), *replicates]

    def estimate(self, values: list[Array]) -> QuantileEstimate:
        """The quantiles, from f at the points of `sequences`, each as [point, figure]."""
        spline = self._spline(self.sequences()[0], values[0])
        many = _FIRST_SPLINE_POINTS * 2 ** (self.round // 3)
        estimates = []
        for seed, exact in enumerate(values[1:], start=1):
            fitted = spline(ndtri(self._sobol(seed, many)))
            correction = sample_quantiles(exact) - sample_quantiles(fitted[: len(exact)])
            estimates.append(sample_quantiles(fitted) + correction)
        standard_error = np.std(estimates, axis=0, ddof=1) / np.sqrt(REPLICATES)
        return QuantileEstimate(
            quantiles=np.sort(np.mean(estimates, axis=0), axis=0),
            error=stdtrit(REPLICATES - 1, (1 + _COVERAGE) / 2) * standard_error,
        )

    def _sobol(self, seed: int, points: int) -> Array:
        sequence = qmc.Sobol(self.dimensions, scramble=True, bits=_SOBOL_BITS, seed=seed)
        centred: Array = sequence.random(points) + 0.5 ** (_SOBOL_BITS + 1)  # never 0
        return centred

    def _spline(self, points: Array, values: Array) -> RBFInterpolator:
        """A polyharmonic spline in the normal scores, in which f is nearer to linear."""
        quadratic_terms = (self.dimensions + 1) * (self.dimensions + 2) // 2
        # In one dimension the points lie so close that a quintic's equations are ill-conditioned.
        if self.dimensions > 1 and len(points) >= 2 * quadratic_terms:
            return RBFInterpolator(ndtri(points), values, kernel="quintic", degree=2)
        return RBFInterpolator(ndtri(points), values, kernel="cubic", degree=1)


def sample_quantiles(values: Array) -> Array:
    """[level, figure], from [point, figure]. The i-th of n points stands at (i - 1/2) / n."""
    quantiles: Array = np.quantile(values, LEVELS, axis=0, method="hazen")
    return quantiles
