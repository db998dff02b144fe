"""Lattice periodicity where a look has more than two reports; see `periodicity.py`.

The modulus of the characteristic function of log L is then the product, over the steps, of

    |phi_j(w)| = |sum over reports d of P(d) exp(i w shift_d)|,

with the greatest over the laws and stages that step j may have. Counts keep a perfect lattice while
their means stay the same, and lose it within a few steps once those change. Leaving a step out of
the product can only raise it, so only the first few that say anything are worked out.
"""

import math
from collections.abc import Sequence

import numpy as np

from jadefuse.common import Array
from jadefuse.sequential.error.frequencies import Frequencies
from jadefuse.sequential.problem import Stage

_LEAST_ENTROPY = 24.0
"""Fitted. With less in all, so few paths are near a boundary that any one may matter."""
_MOST_STEPS = 64
_MOST_TERMS = 40_000  # reports times laws, over all the steps that are worked out
_MOST_FREQUENCIES = 2**17
_RARE = 1e-4  # a report less likely than this is taken to be in phase with the rest


def strengths(stages: Sequence[Stage], kernel_width: Array, *, weakest: float) -> Array:
    """[step]: the share of the worst case that counts in the last of these stages."""
    strength, lowest = np.ones(len(kernel_width)), 1 / kernel_width[-1]
    variances = np.array([_variances(stage) for stage in stages])  # [stage, least or most, step]
    least_variance, most_variance = variances[:, 0].min(axis=0), variances[:, 1].max(axis=0)
    # A step whose shifts all lie within a kernel's width is as good as blind.
    informative = np.flatnonzero(least_variance * lowest**2 > 1)[:_MOST_STEPS]
    # entropy = sum over steps of -log(sum over reports d of P(d)^2), for the law that has the least
    collision = [(each.law[informative] ** 2).sum(axis=-1).max(axis=(1, 2)) for each in stages]
    entropy = np.min(-np.log(collision), axis=0).cumsum()
    if not len(informative) or entropy[-1] < _LEAST_ENTROPY:
        return strength

    # A peak is about as wide as 1 / (the standard deviation of log L).
    peak_widths = np.sqrt(math.pi / most_variance[informative].cumsum())
    enough = int((entropy >= _LEAST_ENTROPY).argmax())
    frequencies = Frequencies(
        kernel_width,
        first_step=informative[enough],
        peak_width=peak_widths[min(2 * enough + 4, len(informative) - 1)],
        most=_MOST_FREQUENCIES,
    )

    squared_modulus, terms, from_now_on = np.ones(frequencies.count), 0, 1.0
    for index, step in enumerate(informative.tolist()):
        if peak_widths[index] < frequencies.spacing or terms > _MOST_TERMS:
            break
        moduli = []
        for stage in stages:
            for law in np.unique(stage.law[step].reshape(-1, stage.reports), axis=0):
                moduli.append(_modulus(law, stage.log_ratio[step], frequencies))
                terms += int(np.count_nonzero(law > _RARE))
        squared_modulus *= np.max(moduli, axis=0) ** 2
        from_now_on = min(from_now_on, frequencies.strength(squared_modulus, peak_widths[index]))
        strength[informative[max(index, enough)] + 1 :] = max(from_now_on, weakest)
        if from_now_on <= weakest:
            break
    return strength


def _variances(stage: Stage) -> Array:
    """[least or greatest over the stage's laws, step]: the variance of one look's shift."""
    shifts = stage.finite_shifts
    mean, square = (np.einsum("kthd,kd->kth", stage.law, shifts**power) for power in (1, 2))
    variance = np.maximum(square - mean**2, 0.0)
    return np.array([variance.min(axis=(1, 2)), variance.max(axis=(1, 2))])


def _modulus(law: Array, shifts: Array, frequencies: Frequencies) -> Array:
    """[frequency]: an upper bound on one step's |phi(w)|."""
    is_common = (law > _RARE) & np.isfinite(shifts)
    coarse = np.exp(1j * np.outer(frequencies.coarse, shifts[is_common]))
    fine = np.exp(1j * np.outer(shifts[is_common], frequencies.fine))
    of_common = np.abs((coarse * law[is_common]) @ fine).ravel()
    return np.asarray(np.minimum(of_common + law[~is_common].sum(), 1))
