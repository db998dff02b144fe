"""Geometry, link budgets and detectors."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from jadefuse.physics.detectors import detect

from helpers import assert_close, problems, result

MODELS = [f"swerling{n}" for n in range(5)] + ["coherent"]
SNR_DB = np.arange(-30.0, 61, 1.5)


def pd_of(sensor, folder=".", **scene):
    return result({"sensors": {"s": {"pf": 1e-4, **sensor}}, **scene}, folder)["static"]["s"]["pd"]


def test_a_path_turns_corners_and_rests_at_its_end():
    target = {"path": [[0, 0], [6, 0], [6, 0], [6, 8]], "speed": 2}
    found = pd_of({"position": [0, 0], "pd": "range/100"}, target=target, steps=6, step_seconds=2)
    assert_close(found, np.array([0, 4, math.hypot(6, 2), math.hypot(6, 6), 10, 10]) / 100)


def test_time_starts_at_zero_and_height_counts():
    scene = {"target": {"path": [[3, 0]]}, "steps": 3, "step_seconds": 0.5}
    assert_close(pd_of({"position": [0, 0, 4], "pd": "t/range"}, **scene), [0, 0.1, 0.2])


def test_a_recorded_track(tmp_path, write):
    write("walk.csv", "Time (ms);X [km];y;z (ft)\n2000;0,004;0;10\n0;0;0;10\n")
    sensor, scene = {"position": [0, 0, 3.048], "pd": "range/10"}, {"steps": 4}
    held = pd_of(sensor, tmp_path, target={"track": "walk.csv", "outside": "hold"}, **scene)
    assert_close(held, [0, 0.2, 0.4, 0.4])
    spec = {"sensors": {"s": {"pf": 0, **sensor}}, "target": {"track": "walk.csv"}, **scene}
    assert "at step 4, time 3 is outside walk.csv" in problems(spec, tmp_path)[0]


RADAR = {"power_w": 10, "gain_db": 20, "frequency_hz": 1e10, "rcs_m2": 0.5, "bandwidth_hz": 1e6}
ACOUSTIC = {"source_level_db": 120, "target_strength_db": -10, "noise_level_db": 40}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "snr_db", ["30 - 40*log10(range/10)", {"radar": RADAR}, {"acoustic": ACOUSTIC}]
)
def test_a_target_passing_through_a_sensor_is_seen(model, snr_db):
    sensor = {"position": [0, 0], "detector": {"model": model, "snr_db": snr_db}}
    target = {"path": [[-9000, 0], [9000, 0]], "speed": 9000}
    before, through, after = pd_of(sensor, target=target, steps=3)
    assert before == after < 0.01
    assert through == 1


def snr_db_at(budget, metres):
    """Read back through Swerling 1, for which P_D = P_F^(1 / (1 + SNR))."""
    sensor = {"position": [metres, 0], "detector": {"model": "swerling1", "snr_db": budget}}
    (pd,) = pd_of(sensor, target={"path": [[0, 0]]})
    return 10 * math.log10(math.log(1e-4) / math.log(pd) - 1)


def test_link_budgets():
    echo = 10 * 100**2 * (299792458 / 1e10) ** 2 * 0.5 / ((4 * math.pi) ** 3 * 500**4)
    noise = 1.380649e-23 * 290 * 1e6 * 10**0.3 * 10**0.2
    radar = RADAR | {"noise_figure_db": 3, "loss_db": 2}
    assert_close(snr_db_at({"radar": radar}, 500), 10 * math.log10(echo / noise))
    acoustic = ACOUSTIC | {"absorption_db_per_m": 0.5, "gain_db": 3}
    assert_close(snr_db_at({"acoustic": acoustic}, 10), 120 - 2 * (20 + 5) - 10 - 40 + 3)


@pytest.mark.parametrize("pf", [1e-12, 1e-6, 0.3])
def test_closed_forms_hold_in_both_tails(pf):
    snr = 10 ** (SNR_DB / 10)
    miss, hit = detect("swerling1", 1, SNR_DB, np.array([pf]))
    assert_close([miss, hit], [-np.expm1(math.log(pf) / (1 + snr)), pf ** (1 / (1 + snr))], floor=0)
    for pulses in (2, 30, 2000):
        scaled = special.gammainccinv(pulses, pf) / (1 + snr)
        expected = special.gammainc(pulses, scaled), special.gammaincc(pulses, scaled)
        assert_close(detect("swerling2", pulses, SNR_DB, np.array([pf])), expected, floor=1e-28)


@pytest.mark.parametrize("pulses", [1, 2, 3, 40])
@pytest.mark.parametrize("case", range(5))
def test_swerling_cases_against_integration_over_the_fluctuation(case, pulses):
    threshold = 2 * special.gammainccinv(pulses, 1e-8)
    shape = [None, 1, pulses, 2, 2 * pulses][case]
    for snr_db in (-20, -2, 6, 14):
        energy = 2 * pulses * 10 ** (snr_db / 10)

        def steady(gain, energy=energy):
            return stats.ncx2.sf(threshold, 2 * pulses, energy * gain)

        expected = steady(1)
        if shape:
            gains = np.linspace(0, 7, 4001)[1:] ** 2
            density = stats.gamma.pdf(gains, shape, scale=1 / shape) * 2 * np.sqrt(gains)
            expected = integrate.simpson(np.append(0, steady(gains) * density), dx=7 / 4000)
        found = detect(f"swerling{case}", pulses, np.array([snr_db]), np.array([1e-8]))[1]
        assert_close(found, [expected], rel=1e-6, floor=0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pulses", [1, 7, 10_000])
def test_pd_rises_from_pf_to_one(model, pulses):
    miss, hit = detect(model, pulses, np.append(-300, SNR_DB), np.full(len(SNR_DB) + 1, 1e-12))
    assert_close(hit[0], 1e-12, floor=0)
    assert (np.diff(hit) >= 0).all()
    assert 0 <= miss[-1] < 1e-4


def test_actual_values_are_laid_over_a_detector():
    design = {"pf": 0.01, "detector": {"model": "swerling1", "snr_db": 10}}
    assert_close(pd_of(design | {"actual": {"detector": {"snr_db": 0}}}), [0.1])
    assert_close(pd_of(design | {"actual": {"pf": 0.1}}), [0.1 ** (1 / 11)])
    assert_close(pd_of(design | {"actual": {"pd": 0.5}}), [0.5])
