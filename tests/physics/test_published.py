"""Single-look detection and link budgets, against values published by others."""

import numpy as np
import pytest

from jadefuse.physics.detectors import detect
from jadefuse.scenario.schema.link_budgets.registry import MODELS

from helpers import result


@pytest.mark.parametrize(
    ("model", "pf", "snr_db", "pulses", "pd", "within"),
    [
        ("swerling0", 1e-3, 10, 1, 0.81029237, 1e-8),  # from the tests of sdr
        ("coherent", 1e-3, 10, 1, 0.91649936, 1e-8),
        ("swerling0", 1e-8, -3.2, 256, 0.8411, 1e-4),  # from the tests of radarsimpy
        ("swerling1", 1e-4, 3.6, 256, 0.8959, 1e-4),
        ("swerling2", 1e-4, -4.4, 256, 0.9120, 1e-4),
        ("swerling3", 1e-4, -0.4, 256, 0.8889, 1e-4),
        ("swerling4", 1e-4, -4.8, 256, 0.8413, 1e-4),
    ],
)
def test_published_single_look_detection(model, pf, snr_db, pulses, pd, within):
    detector = {"model": model, "pulses": pulses, "snr_db": snr_db}
    found = result({"sensors": {"s": {"pf": pf, "detector": detector}}})["final"]
    assert found["pd"] == pytest.approx(pd, abs=within)
    assert detect(model, pulses, np.array([snr_db]), np.array([pf]))[1][0] == found["pd"]


def budget(name, **keys):
    return MODELS[name].model_validate({key: str(value) for key, value in keys.items()})


def test_published_radar_equation():
    """The monostatic examples of MathWorks' radareqsnr, whose pulse width is 1 / bandwidth."""
    first = budget("radar", power_w=1e6, gain_db=20, frequency_hz=1e9, rcs_m2=1, bandwidth_hz=5e6)
    assert first.snr_db(np.array([50e3]))[0] == pytest.approx(5.5868, abs=5e-5)
    at_300_k = {"noise_figure_db": 10 * np.log10(300 / 290), "bandwidth_hz": 1e6, "loss_db": 3}
    second = budget("radar", power_w=1e6, gain_db=40, frequency_hz=1e10, rcs_m2=0.5, **at_300_k)
    assert second.snr_db(np.array([100e3]))[0] == pytest.approx(14.3778, abs=5e-5)


@pytest.mark.parametrize(
    ("temperature_c", "humidity", "db_per_km"),
    [
        (20, "70%", ["4.98", "9.02", "22.9", "76.6"]),  # ISO 9613-1's table
        (10, "70%", ["3.7", "9.7", "32.8", "117"]),  # the rest: table 2 of ISO 9613-2
        (30, "70%", ["7.4", "12.7", "23.1", "59.3"]),
        (15, "20%", ["8.2", "28.2", "88.8", "202"]),
        (15, "50%", ["4.2", "10.8", "36.2", "129"]),
    ],
)
def test_published_air_absorption(temperature_c, humidity, db_per_km):
    """To every printed digit. The values come from public transcriptions of the standards."""
    levels = {"source_level_db": 120, "target_strength_db": 0, "noise_level_db": 0}
    air = {"temperature_c": temperature_c, "humidity": humidity}
    for hertz, printed in zip([1000, 1995.26, 3981.07, 7943.28], db_per_km, strict=True):
        sensor = budget("acoustic", frequency_hz=hertz, **levels, **air)
        (there_and_back_db,) = -sensor.snr_db(np.array([1000.0]))
        decimals = len(printed.partition(".")[2])
        assert f"{there_and_back_db / 2:.{decimals}f}" == printed
