"""The nonlinear acoustic sensor: a parametric array in air, and the echo of its beam.

Two ultrasonic tones, the primaries, mix in the air into a narrow beam at their difference. The
source paper names such a sensor and gives no model. This one is the quasilinear solution for
Gaussian beams that have the peak pressure P and the power of a piston of radius a. With
z_j = k_j a^2 and absorptions alpha_j, the peak pressure on the axis at range R is

    p(R) = beta k_d P^2 / (2 rho c^2) exp(-alpha_d R) |integral of exp(-decay x) / D(x), 0 to R|

    decay = alpha_1 + alpha_2 - alpha_d
    D(x)  = (1 + ix/z_1)(1 - ix/z_2) + i (R - x)/z_d (2 + ix/z_1 - ix/z_2)

Because z_d = z_1 - z_2, the terms of D in x^2 cancel. D is then linear, and the integral is a
difference of two exponential integrals E1, at the same cost for any range.

It ignores saturation, so it errs high for loud primaries. It is paraxial, and so is rough within a
few wavelengths of the difference tone.
"""

import math
from typing import NamedTuple

import numpy as np

from jadefuse.common import Array
from jadefuse.physics.air import DB_PER_NEPER, Air

_BETA = 1.2  # the air's coefficient of nonlinearity
_PEAK_PA_AT_0_DB = math.sqrt(2) * 20e-6
_FURTHEST_M = 1e100  # keeps products of ranges finite


class ParametricArray(NamedTuple):
    """Two tones either side of a carrier, each at one rms level, from a round emitter."""

    air: Air
    carrier_hz: float
    difference_hz: float
    primary_level_db: float
    radius_m: float

    def echo_db(self, range_m: Array) -> Array:
        """The level at the emitter of the echo from a target of strength 0 dB."""
        # EL = level of p(R) - (20 log10 R + alpha_d R)
        # The level is that of R times the integrand's mean. This R cancels the echo's spreading,
        # which leaves a finite level at range 0.
        wavenumber = self._wavenumber(self.difference_hz)
        growth_pa_per_m = _BETA * wavenumber * self._primary_pa**2 / (2 * self.air.stiffness_pa)
        mean = self._mean_of_integrand(np.minimum(range_m, _FURTHEST_M))
        spread_db: Array = 20 * np.log10(growth_pa_per_m * np.abs(mean) / _PEAK_PA_AT_0_DB)
        return spread_db - 2 * DB_PER_NEPER * self.air.nepers_per_m(self.difference_hz) * range_m

    @property
    def shock_m(self) -> float:
        """The distance to a shock: rho c^3 / (2 beta omega P), as the tones peak together at 2P."""
        wavenumber = self._wavenumber(self.carrier_hz)
        return self.air.stiffness_pa / (2 * _BETA * wavenumber * self._primary_pa)

    @property
    def absorption_m(self) -> float:
        """The distance in which the air absorbs the primaries."""
        return 1 / self._primaries_nepers_per_m

    @property
    def _primary_pa(self) -> float:
        """P, the peak pressure of each tone at the face."""
        return _PEAK_PA_AT_0_DB * math.pow(10, self.primary_level_db / 20)

    @property
    def _primaries_hz(self) -> tuple[float, float]:
        return self.carrier_hz + self.difference_hz / 2, self.carrier_hz - self.difference_hz / 2

    @property
    def _primaries_nepers_per_m(self) -> float:
        """alpha_1 + alpha_2"""
        return sum(self.air.nepers_per_m(hertz) for hertz in self._primaries_hz)

    def _wavenumber(self, frequency_hz: float) -> float:
        return 2 * math.pi * frequency_hz / self.air.sound_m_per_s

    def _mean_of_integrand(self, range_m: Array) -> Array:
        """The mean of exp(-decay x) / D(x) over x from 0 to each range."""
        z_1, z_2, z_d = (
            self._wavenumber(hertz) * self.radius_m**2
            for hertz in (*self._primaries_hz, self.difference_hz)
        )
        decay = self._primaries_nepers_per_m - self.air.nepers_per_m(self.difference_hz)

        # D(x) = slope (x + start), and end = R + start. Both lie above the real axis, so the path
        # between them never meets the branch cut of E1.
        slope = range_m / (z_1 * z_2) - 1j * (2 / z_d + z_d / (z_1 * z_2))
        start = (1 + 2j * range_m / z_d) / slope
        end = (1 + 1j * range_m / z_1) * (1 - 1j * range_m / z_2) / slope

        # Over a short range the two E1 nearly cancel, but the integrand is nearly flat.
        short = (range_m < np.abs(start) / 4) & (decay * range_m < 1)
        mean = np.empty_like(slope)
        mean[short] = _by_quadrature(range_m[short], start=start[short], decay=decay)
        long = ~short
        at_start = _scaled_exp1(decay * start[long])
        at_end = np.exp(-decay * range_m[long]) * _scaled_exp1(decay * end[long])
        mean[long] = (at_start - at_end) / range_m[long]
        mean /= slope
        return mean


def _by_quadrature(range_m: Array, *, start: Array, decay: float) -> Array:
    """The mean of exp(-decay x) / (x + start) over a short range, to rounding: Gauss-Legendre."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    mean = np.zeros_like(start)
    for node, weight in zip(nodes, weights, strict=True):
        x = range_m * (node + 1) / 2
        mean += weight / 2 * np.exp(-decay * x) / (x + start)
    return mean


def _scaled_exp1(z: Array) -> Array:
    """exp(z) E1(z), which stays near 1/z where each of its factors would overflow."""
    from scipy import special

    scaled = np.empty_like(z)
    small = np.abs(z) < 50
    scaled[small] = np.exp(z[small]) * special.exp1(z[small])

    # z exp(z) E1(z) = 1 - 1!/z + 2!/z^2 - ..., whose 25th term is below 1e-17 from |z| = 50
    inverse = 1 / z[~small]
    series = np.ones_like(inverse)
    for order in range(25, 0, -1):
        series = 1 - order * inverse * series
    scaled[~small] = series * inverse
    return scaled
