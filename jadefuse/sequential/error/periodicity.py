"""Lattice periodicity: how much of the worst case at a boundary can really happen.

The mesh errs most when likelihood ratios cluster on a lattice just finer than its kernel. A lattice
of frequency w is a peak in the characteristic function of log L. If step j has two shifts a gap g_j
apart, and takes one of them with probability p_j, then that function's modulus is at most

    exp(-S(w)),    S(w) = sum over steps of p_j (1 - p_j) (1 - cos(w g_j)).

Constant sensors have S = 0 at multiples of 2 pi / g: a perfect lattice. Sensors that change soon
have a large S everywhere. A lattice of frequency w misplaces w_0 / w as much as one at
w_0 = 1 / kernel width, and separate peaks add as independent errors do. So

    strength^2 = integral from w_0 of exp(-2 S(w)) (w_0 / w)^2 dw / (the width of one peak).

S takes the least p_j (1 - p_j) over the truths and hidden states, and the least over the stages in
which a path may have been. Looks are independent given the hidden states, so the bound holds
however those change. It does not hold for a path that has skipped steps, has started afresh, or
has chosen its network anew at each step.
"""

import math
from collections.abc import Sequence

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.error import graded_periodicity
from jadefuse.sequential.error.frequencies import Frequencies
from jadefuse.sequential.problem import SequentialProblem, Stage

WEAKEST = 1 / 20
"""Fitted. No strength is taken as less: this covers finer lattices, and a smooth density."""

_FIRST_STEP = 48  # fitted: before this, so few paths are near a boundary that any one may matter
_MOST_FREQUENCIES = 2**18
_MOST_TERMS = 256  # of S, from one block of steps; leaving terms out can only lower it


def strengths(problem: SequentialProblem, stage: int, kernel_width: Array) -> Array:
    """[step]: the share of a stage's worst case that counts. `kernel_width` is in log L."""
    strength = np.ones(len(kernel_width))
    if not problem.observes_one_known_sequence(stage):
        return strength
    if any(each.reports != 2 for each in problem.stages[: stage + 1]):
        return graded_periodicity.strengths(
            problem.stages[: stage + 1], kernel_width, weakest=WEAKEST
        )
    if problem.steps < _FIRST_STEP:
        return strength

    gaps, variances = _gaps_and_variances(problem.stages[: stage + 1])
    # A peak is about as wide as 1 / (the standard deviation of log L).
    spread = (variances * gaps**2).max(axis=0).cumsum()
    peak_widths = np.sqrt(math.pi / np.maximum(spread, 1e-300))

    frequencies = Frequencies(
        kernel_width, first_step=_FIRST_STEP, peak_width=peak_widths[-1], most=_MOST_FREQUENCIES
    )

    # S grows a block of steps at a time, until the strength is weakest or the peaks too narrow.
    damping = np.zeros(frequencies.count)
    start, end = 0, _FIRST_STEP
    while end <= problem.steps and strength[end] > WEAKEST:
        if peak_widths[end - 1] < frequencies.spacing:
            break
        block = slice(start, end, math.ceil((end - start) / _MOST_TERMS))
        by_stage = [
            _damping(gap[block], variance[block], frequencies)
            for gap, variance in zip(gaps, variances, strict=True)
        ]
        damping += np.min(by_stage, axis=0)
        from_now_on = frequencies.strength(np.exp(-2 * damping), peak_widths[end - 1])
        strength[end:] = min(strength[end], max(from_now_on, WEAKEST))
        start, end = end, end * 5 // 4
    return strength


def _gaps_and_variances(stages: Sequence[Stage]) -> tuple[Array, Array]:
    """g_j and p_j (1 - p_j), as [stage, step]. A step with an infinite shift has 0 for both."""
    shifts = np.array([stage.log_ratio for stage in stages])
    laws = np.array([stage.law for stage in stages])
    variances = (laws[..., 0] * laws[..., 1]).min(axis=(2, 3))
    finite = np.isfinite(shifts).all(axis=2)
    shifts[~finite], variances[~finite] = 0.0, 0.0
    return np.abs(shifts[..., 1] - shifts[..., 0]), variances


def _damping(gaps: Array, variances: Array, frequencies: Frequencies) -> Array:
    """[frequency]: S(w), over some steps."""
    # cos(w g) = cos(coarse g) cos(fine g) - sin(coarse g) sin(fine g)
    coarse, fine = np.outer(frequencies.coarse, gaps), np.outer(gaps, frequencies.fine)
    left = np.hstack([variances * np.cos(coarse), -variances * np.sin(coarse)])
    right = np.vstack([np.cos(fine), np.sin(fine)])
    damping: Array = variances.sum() - (left @ right).ravel()
    return damping
