"""The radar and the sonar equations: how strong one pulse's echo is at each range, in dB."""

import math

import numpy as np

from jadefuse.common import Array

_LIGHT_M_PER_S = 299_792_458.0
_BOLTZMANN_J_PER_K = 1.380649e-23
_REFERENCE_K = 290.0


def radar_snr_db(
    range_m: Array,
    *,
    power_w: float,
    gain_db: float,
    frequency_hz: float,
    rcs_m2: float,
    bandwidth_hz: float,
    losses_db: float,
) -> Array:
    """A monostatic radar in free space, limited by thermal noise.

        SNR = P G^2 wavelength^2 rcs / ((4 pi)^3 R^4 k T0 B F L)

    `losses_db` is F L. It holds for a point target in the far field, on the antenna's axis.
    """
    wavelength_db = _db(_LIGHT_M_PER_S) - _db(frequency_hz)
    echo_db = _db(power_w) + 2 * gain_db + 2 * wavelength_db + _db(rcs_m2)
    noise_db = _db(_BOLTZMANN_J_PER_K * _REFERENCE_K) + _db(bandwidth_hz)
    snr_db: Array = echo_db - noise_db - (3 * _db(4 * math.pi) + losses_db) - 40 * np.log10(range_m)
    return snr_db


def sonar_echo_db(
    range_m: Array, *, source_level_db: float, target_strength_db: float, absorption_db_per_m: float
) -> Array:
    """The level of an echo at its source, with spherical spreading and an absorption alpha.

    EL = SL - 2 (20 log10 R + alpha R) + TS
    """
    one_way_db = 20 * np.log10(range_m)
    if absorption_db_per_m > 0:  # 0 times an infinite range would be NaN
        one_way_db = one_way_db + absorption_db_per_m * range_m
    echo_db: Array = source_level_db - 2 * one_way_db + target_strength_db
    return echo_db


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
