"""The parametric array, against a published simulation, Westervelt's limit and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate

from jadefuse.scenario.schema.link_budgets.models.parametric import ParametricSpec

from helpers import assert_close, seeds

AWPAL = {"carrier_hz": 40e3, "difference_hz": 500, "primary_level_db": 124.914, "radius_m": 0.1}
PEAK_PA_AT_0_DB = math.sqrt(2) * 20e-6


def array(**keys):
    keys = AWPAL | {"target_strength_db": 0, "noise_level_db": 0} | keys
    return ParametricSpec.model_validate({key: str(value) for key, value in keys.items()})


def level_db(spec, range_m):
    """The beam's level at the target: the SNR, with the echo's way back undone."""
    range_m = np.array(range_m, dtype=float)
    way_back_db = (
        20 * np.log10(range_m) + 8.686 * spec.air.nepers_per_m(spec.difference_hz) * range_m
    )
    return spec.snr_db(range_m) + way_back_db


def level_by_quadrature_db(spec, range_m):
    """The integral as the manual writes it, with nothing simplified."""
    tau = (spec.temperature_c + 273.15) / 293.15
    c, rho = 343.2 * math.sqrt(tau), 1.204 / tau * spec.pressure_kpa / 101.325
    f_d = spec.difference_hz
    tones = spec.carrier_hz + f_d / 2, spec.carrier_hz - f_d / 2, f_d
    z_1, z_2, z_d = (2 * math.pi * f / c * spec.radius_m**2 for f in tones)
    alpha_1, alpha_2, alpha_d = map(spec.air.nepers_per_m, tones)

    def integrand(x):
        primaries = (1 + 1j * x / z_1) * (1 - 1j * x / z_2)
        spreading = 1j * (range_m - x) / z_d * (2 + 1j * x / z_1 - 1j * x / z_2)
        absorbed = (alpha_1 + alpha_2) * x + alpha_d * (range_m - x)
        return math.exp(alpha_d * range_m - absorbed) / (primaries + spreading)

    near_an_end = range_m * np.geomspace(1e-9, 0.4, 12)
    breaks = np.concatenate([near_an_end, range_m - near_an_end[::-1]])
    integral, _ = integrate.quad_vec(integrand, 0, range_m, points=breaks, epsabs=0, epsrel=1e-11)
    primary = PEAK_PA_AT_0_DB * 10 ** (spec.primary_level_db / 20)
    pressure = 1.2 * (2 * math.pi * f_d / c) * primary**2 / (2 * rho * c**2) * abs(integral)
    return 20 * math.log10(pressure / PEAK_PA_AT_0_DB) - 8.686 * alpha_d * range_m


def test_published_volume_integral_for_a_piston():
    """One simulated case, saved in JiaxinZhong/AWPAL. Our Gaussian beams only approximate it."""
    found = level_db(array(), [0.499, 0.997, 1.991, 4.536, 10])
    assert_close(found, [53.19, 53.95, 52.76, 47.50, 38.89], rel=0, floor=1.35)
    gaussian_beams = [51.92, 52.65, 52.07, 48.33, 39.99]  # from an independent program
    assert_close(found, gaussian_beams, rel=0, floor=0.01)


@pytest.mark.parametrize(
    ("keys", "within_db"), [({}, 0.05), ({"carrier_hz": 200e3, "radius_m": 0.3}, 0.001)]
)
def test_far_away_it_tends_to_westervelts_formula(keys, within_db):
    spec, range_m = array(**keys), np.array([1e4, 1e5])
    f_d = spec.difference_hz
    alpha_d = spec.air.nepers_per_m(f_d)
    alpha = (
        sum(spec.air.nepers_per_m(spec.carrier_hz + side * f_d / 2) for side in (1, -1)) - alpha_d
    )
    primary, area = PEAK_PA_AT_0_DB * 10 ** (124.914 / 20), math.pi * spec.radius_m**2
    # p = beta omega^2 P^2 S exp(-alpha_d R) / (4 pi rho c^4 alpha R)
    pressure = 1.2 * (2 * math.pi * f_d * primary) ** 2 * area
    pressure /= 4 * math.pi * 1.204 * 343.2**4 * alpha * range_m
    expected = 20 * np.log10(pressure / PEAK_PA_AT_0_DB) - 8.686 * alpha_d * range_m
    assert_close(level_db(spec, range_m), expected, rel=0, floor=within_db)


@pytest.mark.parametrize("seed", seeds(30))
def test_against_adaptive_quadrature(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    carrier_hz = between(5e3, 1e6)
    spec = array(
        carrier_hz=carrier_hz,
        difference_hz=carrier_hz * between(1e-4, 0.99),
        radius_m=between(0.002, 2),
        temperature_c=random.uniform(-40, 60),
        humidity=between(0.001, 1),
        pressure_kpa=between(50, 200),
    )
    ranges = [between(10.0**power, 10.0 ** (power + 2)) for power in (-6, -4, -2, -1, 0, 2)]
    expected = [level_by_quadrature_db(spec, range_m) for range_m in ranges]
    assert_close(level_db(spec, ranges), expected, rel=1e-13, floor=1e-8)


def test_the_snr_is_finite_and_continuous_at_range_zero():
    at_zero, *near = array().snr_db(np.array([0, 1e-300, 1e-12, 1e-9]))
    assert math.isfinite(at_zero)
    assert_close(near, [at_zero] * 3)


def test_the_terms_of_the_echo():
    range_m = np.array([0.3, 7])
    spec = array(target_strength_db=-20, noise_level_db=10, clothing_loss_db=1.5, gain_db=7)
    assert_close(spec.snr_db(range_m), array().snr_db(range_m) - 20 - 10 - 2 * 1.5 + 7)


def test_saturation_is_warned_of_from_the_level_that_the_warning_gives():
    (warning,) = array(primary_level_db=125).warnings()
    assert warning.key == "primary_level_db"
    shock_m = 1.204 * 343.2**3 / (2 * 1.2 * 2 * math.pi * 40e3 * PEAK_PA_AT_0_DB * 10 ** (125 / 20))
    assert f"shocks in {shock_m:.3g} m" in warning.message
    loudest_db = float(warning.message.split()[-2])
    assert_close(
        shock_m * 10 ** ((125 - loudest_db) / 20), 0.5 / array().air.nepers_per_m(40e3), 0.02
    )
    assert not list(array(primary_level_db=loudest_db).warnings())
    assert list(array(primary_level_db=loudest_db + 0.1).warnings())
