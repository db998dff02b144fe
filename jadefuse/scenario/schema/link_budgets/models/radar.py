"""A monostatic radar in free space, limited by thermal noise.

    SNR = P G^2 wavelength^2 rcs / ((4 pi)^3 R^4 k T0 B F L)

It holds for a point target in the far field, on the antenna's axis.
"""

import math

import numpy as np

from jadefuse.common import Array
from jadefuse.scenario.schema.kinds import Amount, Number, Positive, needed, optional
from jadefuse.scenario.schema.link_budgets.base import LinkBudget

_LIGHT_M_PER_S = 299_792_458.0
_BOLTZMANN_J_PER_K = 1.380649e-23
_REFERENCE_K = 290.0


class RadarSpec(LinkBudget):
    """The monostatic radar equation at 290 K."""

    power_w: Positive = needed("Peak transmitted power, in watts.")
    gain_db: Number = needed("Antenna gain, in dB, used on transmit and on receive.")
    frequency_hz: Positive = needed("Carrier frequency, in hertz.")
    rcs_m2: Positive = needed("The target's mean radar cross-section, in square metres.")
    bandwidth_hz: Positive = needed("Receiver noise bandwidth, in hertz.")
    noise_figure_db: Amount = optional("Receiver noise figure, in dB.", 0.0)
    loss_db: Amount = optional("All other losses, in dB.", 0.0)

    def snr_db(self, range_m: Array) -> Array:
        wavelength_db = _db(_LIGHT_M_PER_S) - _db(self.frequency_hz)
        echo_db = _db(self.power_w) + 2 * self.gain_db + 2 * wavelength_db + _db(self.rcs_m2)
        noise_db = _db(_BOLTZMANN_J_PER_K * _REFERENCE_K) + _db(self.bandwidth_hz)
        losses_db = 3 * _db(4 * math.pi) + self.noise_figure_db + self.loss_db
        snr_db: Array = echo_db - noise_db - losses_db - 40 * np.log10(range_m)
        return snr_db


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)


MODEL = RadarSpec
