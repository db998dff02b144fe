"""Single-look detection: P_D from P_F and the signal-to-noise ratio.

A square-law detector sums n pulses of unit noise power and compares the sum with the T for
which Q(n, T) = P_F, Q being the regularised upper incomplete gamma function. With a signal, the
sum is gamma-distributed with shape n + J, where the count J has mean n * SNR. It is Poisson for
a steady target, and negative binomial with shape K when the signal's energy is itself gamma
with shape K. So for all five Swerling cases

    P_D = sum over j of P(J = j) Q(n + j, T).

Every term is positive, which keeps both P_D and 1 - P_D accurate however small they are.

A cell-averaging CFAR detector does not know the noise, and estimates it from the M = m n samples
of m reference cells. Q(n + j, T) then becomes I_q(M, n + j), the regularised incomplete beta
function, with I_q(M, n) = P_F. For small m that series can need 1 / P_F terms. But I_q(M, n + j) is
the chance of M or more successes in M + n - 1 + j trials of chance q, and the successes J' among
the last J trials have the law of J with its mean scaled by q. So, in at most M positive terms,

    P_D = sum over j < M of P(J' = j) I_q(M - j, n + j) + P(J' >= M).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from jadefuse.common import Array
from jadefuse.errors import InputError

_EXTREME_DB = 1000.0
_SMALLEST = float(np.finfo(float).tiny)
_CHUNK = 1 << 20  # terms summed at once


def detect(
    model: str, pulses: int, snr_db: Array, pf: Array, *, reference_cells: int | None = None
) -> tuple[Array, Array]:
    """1 - P_D and P_D at each step, for 0 < pf < 1. Only Swerling models take reference cells."""
    energy = pulses * 10 ** (np.clip(snr_db, -_EXTREME_DB, _EXTREME_DB) / 10)
    if model == "coherent":
        assert reference_cells is None
        # P_D = Q(Q^-1(P_F) - sqrt(2 n SNR)), Q being the normal upper tail
        margin = special.ndtri(pf) + np.sqrt(2 * energy)
        return special.ndtr(-margin), special.ndtr(margin)

    shape = {  # K
        "swerling0": None,  # steady
        "swerling1": 1,
        "swerling2": pulses,
        "swerling3": 2,
        "swerling4": 2 * pulses,
    }[model]
    if reference_cells is None:
        expansion = _known_noise(pulses, pf)
    else:
        expansion = _estimated_noise(pulses, pf, samples=reference_cells * pulses)
    steps, stride = max(len(energy), len(pf)), max(1, _CHUNK // expansion.terms)
    mean_count = np.broadcast_to(np.maximum(energy * expansion.thinning, _SMALLEST), steps)
    miss, hit = np.empty(steps), np.empty(steps)
    for start in range(0, steps, stride):
        part = slice(start, start + stride)
        if start == 0 or len(pf) > 1:
            below, above = expansion.given_count(part)
        chances, beyond = _signal_counts(mean_count[part], shape, expansion.terms)
        miss[part] = (chances * below).sum(axis=1)
        hit[part] = (chances * above).sum(axis=1) + beyond
    return np.where(miss < hit, miss, 1 - hit), np.where(miss < hit, 1 - miss, hit)


class _Expansion(NamedTuple):
    """What the sum over the signal's count needs to know of a threshold."""

    terms: int
    """From this count on, an alarm is certain."""
    thinning: Array | float
    """The count's mean is this times n * SNR."""
    given_count: Callable[[slice], tuple[Array, Array]]
    """For some steps, the chances of a miss and of an alarm, each as [step, count]."""


def _known_noise(pulses: int, pf: Array) -> _Expansion:
    threshold = special.gammainccinv(pulses, pf)
    terms = _terms_needed(float(threshold.max()), pulses)
    orders = pulses + np.arange(terms)

    def given_count(steps: slice) -> tuple[Array, Array]:
        level = threshold[steps, None]
        return special.gammainc(orders, level), special.gammaincc(orders, level)

    return _Expansion(terms=terms, thinning=1.0, given_count=given_count)


def _estimated_noise(pulses: int, pf: Array, *, samples: int) -> _Expansion:
    q = _cfar_threshold(pulses, pf, samples=samples)
    mean_failures = (samples + pulses - 1) * (1 - float(q.min()))
    terms = min(samples, _terms_needed(mean_failures, pulses))
    j = np.arange(terms, dtype=float)

    def given_count(steps: slice) -> tuple[Array, Array]:
        miss = special.betainc(pulses + j, samples - j, 1 - q[steps, None])
        return miss, special.betainc(samples - j, pulses + j, q[steps, None])

    return _Expansion(terms=terms, thinning=q, given_count=given_count)


def _terms_needed(mean: float, pulses: int) -> int:
    """A j such that a Poisson or binomial count of this mean all but never reaches n + j."""
    return math.ceil(max(mean - pulses, 0) + 12 * math.sqrt(mean) + 60)


def _cfar_threshold(pulses: int, pf: Array, *, samples: int) -> Array:
    """The q for which I_q(M, n) = P_F, by bisection of its logarithm.

    SciPy's betaincinv will not do: in version 1.17 it is far off for M = 1e9 and n = 1000.
    """
    low, high = np.full(len(pf), _SMALLEST), np.ones(len(pf))
    for _ in range(64):
        middle = np.sqrt(low) * np.sqrt(high)
        too_high = special.betainc(float(samples), pulses, middle) > pf
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    reached = special.betainc(float(samples), pulses, low)
    if not np.allclose(reached, pf, rtol=1e-5, atol=0):
        raise InputError("is too small for a CFAR detector's threshold to be found accurately")
    return low


def _signal_counts(mean: Array, shape: int | None, terms: int) -> tuple[Array, Array]:
    """P(J = j) for j below `terms`, and P(J >= terms)."""
    j = np.arange(terms)
    log_factor = -special.gammaln(j + 1)
    if shape is None:
        rate, log_none, beyond = mean, -mean, special.gammainc(terms, mean)
    else:
        log_factor[1:] += np.log1p(j[:-1] / shape).cumsum()
        rate, log_none = mean / (1 + mean / shape), -shape * np.log1p(mean / shape)
        beyond = special.betainc(terms, shape, mean / (mean + shape))
    return np.exp(log_factor + np.outer(np.log(rate), j) + log_none[:, None]), beyond
