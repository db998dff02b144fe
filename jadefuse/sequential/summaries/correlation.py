"""The correlation of a stage's stopping step B with the step A on which it was entered."""

from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.problem import CLEAR, THREAT
from jadefuse.sequential.solution import Solution
from jadefuse.sequential.summaries.moments import Moments, moments, std_error

_CONSTANT = 1e-7  # steps; a time that varies less has no correlation that rounding leaves intact
_UNKNOWN = 2.0  # the error in a correlation that could be anything


class Correlation(NamedTuple):
    """A correlation and its error. The value is None for a constant step, or the first stage."""

    value: float | None = None
    error: float = 0.0


def correlations(solution: Solution) -> list[list[Correlation]]:
    """Each [stage][truth]'s correlation. Any entry functions must begin with the step itself."""
    solution = solution.coarser or solution
    by_stage = [[Correlation(), Correlation()] for _ in solution.stops]
    if solution.entry_moments.size:
        law = solution.stops.sum(axis=(1, 4)).transpose(0, 2, 1)  # [stage, truth, k]
        time = moments(law)
        for stage in range(1, len(law)):
            for truth in (CLEAR, THREAT):
                by_stage[stage][truth] = _correlation(
                    solution, law[stage, truth], time, stage, truth
                )
    return by_stage


def _correlation(
    solution: Solution, law: Array, time: Moments, stage: int, truth: int
) -> Correlation:
    mean_a, mean_b = time.mean[stage - 1 : stage + 1, truth].tolist()
    std_a, std_b = time.std[stage - 1 : stage + 1, truth].tolist()
    if min(std_a, std_b) < _CONSTANT:
        return Correlation()

    # cov(A, B) = sum over k of (k - E B) (E[A; B = k] - E A P(B = k))
    excess = solution.entry_moments[stage, :, 0, truth] - mean_a * law
    covariance = float(time.deviation[stage, truth] @ excess)
    value = min(1.0, max(-1.0, covariance / (std_a * std_b)))
    if solution.errors is None:
        return Correlation(value)

    # Moving probability from B = k to k + 1 changes the covariance by A - E A times it, and there
    # A lies between 1 and k. Moving it from A = k to k + 1 changes it by B - E B times it; B is
    # then taken to lie within the usual delay and two standard deviations of k.
    error_a, error_b = solution.errors.running[stage - 1 : stage + 1, :, truth]
    k = np.arange(1.0, len(law) + 1)
    lever_a = np.maximum(mean_a - 1, k - mean_a)
    lever_b = np.abs(k - mean_b) + (mean_b - mean_a) + 2 * std_b
    covariance_error = float(error_b @ lever_a + error_a @ lever_b)
    relative_a = std_error(error_a, mean=mean_a, std=std_a) / std_a
    relative_b = std_error(error_b, mean=mean_b, std=std_b) / std_b
    if max(relative_a, relative_b) >= 1:
        return Correlation(value, _UNKNOWN)
    # |correlation| <= (|cov| + its error) / ((std A - its error) (std B - its error))
    largest = abs(value) + covariance_error / (std_a * std_b)
    largest /= (1 - relative_a) * (1 - relative_b)
    return Correlation(value, min(largest - abs(value), _UNKNOWN))
