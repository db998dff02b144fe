"""Cell-averaging CFAR, against closed forms, the plain series and a simulated detector."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from jadefuse.physics.detectors import detect

from helpers import assert_close, problems, result

SNR_DB = np.arange(-30.0, 151, 4)


def cfar(case, pulses, cells, snr_db, pf):
    snr_db, pf = np.atleast_1d(snr_db).astype(float), np.atleast_1d(pf)
    return detect(f"swerling{case}", pulses, snr_db, pf, reference_cells=cells)


def multiplier(pulses, cells, pf):
    """The detector alarms when its sum exceeds this times the reference cells' sum."""

    def excess(log_ratio):
        return special.betainc(cells * pulses, pulses, special.expit(-log_ratio)) - pf

    return math.exp(optimize.brentq(excess, -40, 60, xtol=1e-15))


def shape_of(case, pulses):
    return [None, 1, pulses, 2, 2 * pulses][case]


@pytest.mark.parametrize("pf", [1e-12, 1e-6, 0.3])
@pytest.mark.parametrize("cells", [1, 2, 16, 1000])
def test_swerling_1_and_2_have_closed_forms_in_both_tails(cells, pf):
    snr = 10 ** (SNR_DB / 10)
    log_pd = -cells * np.log1p(math.expm1(-math.log(pf) / cells) / (1 + snr))
    assert_close(cfar(1, 1, cells, SNR_DB, pf), [-np.expm1(log_pd), np.exp(log_pd)], floor=0)
    for pulses in (2, 30, 1000):
        ratio, samples = multiplier(pulses, cells, pf) / (1 + snr), cells * pulses
        miss = special.betainc(pulses, samples, ratio / (1 + ratio))
        hit = special.betainc(samples, pulses, 1 / (1 + ratio))
        found = cfar(2, pulses, cells, SNR_DB, pf)
        assert_close(found, [miss, hit], rel=1e-8, floor=1e-38)


@pytest.mark.parametrize("pf", [1e-12, 1e-3])
def test_one_reference_cell_and_a_steady_target(pf):
    miss = (1 - pf) * np.exp(-pf * 10 ** (SNR_DB / 10))
    hit = -np.expm1(math.log1p(-pf) - pf * 10 ** (SNR_DB / 10))
    assert_close(cfar(0, 1, 1, SNR_DB, pf), [miss, hit], floor=1e-300)


@pytest.mark.parametrize(("pulses", "cells"), [(1, 3), (1, 32), (2, 2), (5, 1), (8, 16), (300, 4)])
@pytest.mark.parametrize("case", range(5))
def test_against_the_plain_series_over_the_signals_count(case, pulses, cells):
    ratio, shape = multiplier(pulses, cells, 1e-7), shape_of(case, pulses)
    j = np.arange(40_000)
    miss = special.betainc(pulses + j, cells * pulses, ratio / (1 + ratio))
    hit = special.betainc(cells * pulses, pulses + j, 1 / (1 + ratio))
    assert miss[-1] < 1e-40
    for snr_db in (-20, -3, 5, 14, 25, 50):
        mean = pulses * 10 ** (snr_db / 10)
        count = stats.nbinom(shape, shape / (shape + mean)) if shape else stats.poisson(mean)
        with np.errstate(divide="ignore"):  # an old SciPy warns in the far tail
            chances = count.pmf(j)
            expected = [[chances @ miss], [chances @ hit + count.sf(j[-1])]]
        assert_close(cfar(case, pulses, cells, snr_db, 1e-7), expected, rel=1e-8, floor=1e-38)


@pytest.mark.parametrize("case", range(5))
def test_against_a_simulated_detector(case):
    pulses, cells, snr, trials = 3, 4, 2.5, 100_000
    random = np.random.default_rng(case)

    def noise(samples):
        return random.normal(scale=math.sqrt(0.5), size=(trials, samples, 2)) @ [1, 1j]

    power = snr
    if case > 0:
        shape = 1 if case in (1, 2) else 2
        power = random.gamma(shape, snr / shape, size=(trials, 1 if case in (1, 3) else pulses))
    under_test = (np.abs(np.sqrt(power) + noise(pulses)) ** 2).sum(axis=1)
    reference = (np.abs(noise(cells * pulses)) ** 2).sum(axis=1)
    alarms = under_test > multiplier(pulses, cells, 0.01) * reference
    _, (pd,) = cfar(case, pulses, cells, 10 * math.log10(snr), 0.01)
    assert abs(alarms.mean() - pd) < 4 * math.sqrt(pd * (1 - pd) / trials)


@pytest.mark.parametrize("pulses", [1, 1000, 1_000_000])
@pytest.mark.parametrize("case", range(5))
def test_more_cells_lose_less_and_tend_to_known_noise(case, pulses):
    snr_db = np.array([-300, 8 - 5 * math.log10(pulses)])
    known = detect(f"swerling{case}", pulses, snr_db, np.array([1e-6]))[1]
    found = np.array([cfar(case, pulses, m, snr_db, 1e-6)[1] for m in (1, 10, 1000, 1_000_000)])
    assert_close(found[:, 0], [1e-6] * 4, rel=1e-5, floor=0)
    assert (np.diff(found[:, 1]) > 0).all()
    assert_close(found[-1], known, rel=1e-4, floor=0)


def test_pf_can_change_with_the_step():
    pf = np.geomspace(1e-10, 0.5, 7)
    one_by_one = np.hstack([cfar(3, 4, 8, 6, each) for each in pf])
    assert_close(cfar(3, 4, 8, 6, pf), one_by_one, floor=0)


def sensor(detector, **keys):
    return {"sensors": {"s": {"pf": 1e-6, "detector": {"snr_db": 13, **detector}, **keys}}}


def test_reference_cells_in_a_scenario_and_in_its_actual():
    swerling, cells = {"model": "swerling1"}, {"reference_cells": 16}
    assert result(sensor(swerling | cells))["final"]["pd"] == pytest.approx(0.362630, abs=1e-6)
    for design, actual in ((swerling, cells), (swerling | cells, {"snr_db": 13})):
        found = result(sensor(design, actual={"detector": actual}))["final"]
        assert_close([found["pd"], found["pf"]], [0.362630, 1e-6], rel=2e-6, floor=0)


@pytest.mark.parametrize(
    ("design", "actual", "message"),
    [
        ({"model": "coherent", "reference_cells": 8}, {}, "s.detector.reference_cells: is for"),
        ({"model": "coherent"}, {"reference_cells": 8}, "actual.detector.reference_cells: is for"),
        (
            {"model": "swerling0", "reference_cells": 8},
            {"model": "coherent"},
            "actual.detector.model: cannot be coherent",
        ),
        ({"model": "swerling0", "reference_cells": 0}, {}, "reference_cells: must be a whole"),
        ({"model": "swerling0", "reference_cells": 1e9}, {}, "more than the limit"),
    ],
)
def test_bad_reference_cells(design, actual, message):
    (found,) = problems(sensor(design, actual={"detector": {"pulses": 2, **actual}}))
    assert message in found


def test_a_threshold_that_cannot_be_found_is_refused():
    (found,) = problems(sensor({"model": "swerling0", "reference_cells": 1}, pf=1e-320))
    assert "s.pf: is too small for a CFAR" in found
