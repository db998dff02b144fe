"""The intervals of `stress`, against exact quantiles and against a large plain sample."""

import json

import numpy as np
import pytest
from scipy.stats import beta

import jadefuse

from helpers import assert_close, one_centre

LEVELS = {"low": 0.05, "median": 0.5, "high": 0.95}


def true_rate(hits, trials):
    return beta(hits + 0.5, trials - hits + 0.5)


def stress(cli, write, source, *options, status=0):
    ran = cli("stress", write("s.yaml", json.dumps(source)), *options, "--format", "json")
    assert ran.status == status, ran.err
    return ran.json


def sequential(**sensor):
    stages = [{"output": "s", "thresholds": {"lower": 0.05, "upper": 100}}]
    return {"steps": 12, "sensors": {"s": {"cost": 1, **sensor}}, "stages": stages}


@pytest.mark.parametrize(
    ("key", "hits", "trials", "method"),
    [("pd", 29, 30, "auto"), ("pd", 3, 4, "grid"), ("pd", 5, 5, "auto"), ("pf", 0, 200, "auto")],
)
def test_one_rate_that_the_figure_rises_with(cli, write, key, hits, trials, method):
    source = sequential(**{"pd": 0.7, "pf": 0.1, key: {"hits": hits, "trials": trials}})
    found = stress(cli, write, source, "--method", method)
    for point, level in LEVELS.items():
        rate = true_rate(hits, trials).ppf(level)
        report = jadefuse.evaluate(jadefuse.load("s.yaml", {f"actual.sensors.s.{key}": rate}))
        expected = getattr(report, key)
        assert abs(found["intervals"][key][point] - expected) <= min(0.005, 0.05 * expected)
        assert found["sampling"]["errors"][key][point] <= 0.005
    other = "pf" if key == "pd" else "pd"
    assert_close(found["intervals"][other], dict.fromkeys(LEVELS, found["baseline"][other]), 1e-3)


def test_four_rates_from_few_trials(cli, write):
    counts = {"pd": [(3, 3), (2, 4)], "pf": [(0, 8), (2, 7)]}
    sensors = [
        {key: dict(zip(("hits", "trials"), counts[key][index], strict=True)) for key in counts}
        for index in range(2)
    ]
    found = stress(cli, write, one_centre(sensors, rule="and"))
    generator = np.random.default_rng(0)
    for key in counts:
        first, second = (true_rate(*each).rvs(2_000_000, generator) for each in counts[key])
        sample = first * second
        for point, level in LEVELS.items():
            expected = np.quantile(sample, level)
            assert abs(found["intervals"][key][point] - expected) <= min(0.005, 0.06 * expected)
    assert found["intervals"]["mean_time"] is None
    assert found["intervals"]["cost"] == dict.fromkeys(LEVELS, 0)


def test_time_and_cost_against_the_gamblers_ruin(cli, write):
    """With pd = 1 - pf by design, log L is a simple random walk, here between -2 and 2 steps."""
    actual = {"pd": {"hits": 6, "trials": 8}, "pf": {"hits": 1, "trials": 8}}
    source = sequential(pd=0.8, pf=0.2, actual=actual) | {"steps": 60}
    source["stages"] = [{"output": "s", "thresholds": {"lower": 0.1, "upper": 10}}]
    found = stress(cli, write, source)
    generator = np.random.default_rng(0)
    rates = [true_rate(**counts).rvs(2_000_000, generator) for counts in actual.values()]
    looks = np.mean([2 / (rate**2 + (1 - rate) ** 2) for rate in rates], axis=0)
    expected = {point: np.quantile(looks, level) for point, level in LEVELS.items()}
    assert_close(found["intervals"], {"mean_time": expected, "cost": expected}, rel=0.005)


def test_draws_are_taken_singly_when_one_more_condition_would_pass_a_limit(cli, write, monkeypatch):
    source = one_centre([{"pd": {"hits": 29, "trials": 30}, "pf": 0.1}], rule="or")
    together = stress(cli, write, source)["intervals"]
    monkeypatch.setattr("jadefuse.building.size.FIXED_COMBINATIONS", 1)
    assert_close(stress(cli, write, source)["intervals"], together, rel=1e-6)


def test_a_cap_on_the_draws_is_reported_with_the_error_reached(cli, write, monkeypatch):
    monkeypatch.setattr("jadefuse.studies.stress.intervals.MOST_ROUNDS", 1)
    monkeypatch.setattr("jadefuse.studies.stress.intervals._ERROR_IN_A_RATE", 1e-12)
    source = sequential(pd={"hits": 3, "trials": 4}, pf=0.1)
    found = stress(cli, write, source, status=3)
    assert found["sampling"]["status"].startswith("limit: the most draws, 192,")
    assert found["sampling"]["errors"]["pd"]["low"] > 1e-12
    assert found["intervals"]["pd"]["low"] < found["intervals"]["pd"]["high"]
