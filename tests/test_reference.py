"""Whole scenarios, against independently computed answers."""

import json
import math

import pytest

import jadefuse
from jadefuse.studies.simulate.study import simulate

from helpers import REFERENCE, SCENARIOS, assert_close, result

EXACT = [
    "approaching",
    "fixed-distance",
    "shared-sensor",
    "three-kinds",
    "three-stages",
    "degraded",
    "ring-31",
    "ramp-40",
    "narrowing",
    "two-of-three",
    "gusty",
    "day-and-night",
    "fence-watch",
    "slew",
    "confirm-or-drop",
    "settled-watch",
    "bursts",
    "graded",
    "portal",
    "coincidence",
]


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


@pytest.mark.parametrize("name", EXACT)
def test_exact_references(name):
    found = jadefuse.evaluate(jadefuse.load(REFERENCE / f"{name}.yaml")).to_dict()
    assert_close(found, reference(name))
    assert found["accuracy"] == {"method": "exact", "error": 0}


@pytest.mark.parametrize(
    "name", ["narrowing", "two-of-three", "gusty", "day-and-night", "slew", "bursts"]
)
def test_stopping_rules_and_conditions_on_the_grid(name):
    scenario = jadefuse.load(REFERENCE / f"{name}.yaml", {"solver.method": "grid"})
    found = jadefuse.evaluate(scenario).to_dict()
    rates = [{key: stage[key] for key in ("pd", "pf")} for stage in reference(name)["stages"]]
    assert found["accuracy"]["method"] == "grid"
    assert_close(found, {"stages": rates}, floor=found["accuracy"]["error"] + 1e-13)


@pytest.mark.parametrize("name", ["approaching", "fixed-distance", "degraded", "three-kinds"])
def test_shipped_scenarios_are_the_references(name):
    found = jadefuse.evaluate(jadefuse.load(SCENARIOS / f"{name}.yaml")).to_dict()
    assert_close(found, reference(name))


@pytest.mark.parametrize("name", ["ramp-200", "ramp-1000", "rare-alarms-600"])
@pytest.mark.slow
def test_long_references_are_within_the_stated_error(name):
    found = jadefuse.evaluate(jadefuse.load(REFERENCE / f"{name}.yaml")).to_dict()
    expected = reference(name)
    assert found["accuracy"]["method"] == "grid"
    assert expected.pop("reference_error") < found["accuracy"]["error"] <= 1e-4
    assert_close(found, expected, rel=0, floor=found["accuracy"]["error"])
    assert_close(found["final"]["pf"], expected["final"]["pf"], rel=1e-3, floor=0)
    assert_close(1 - found["final"]["pd"], 1 - expected["final"]["pd"], rel=1e-3, floor=0)


def test_the_lambda_sigma_formula():
    pd = [0.1, 0.3, 0.6, 0.8]
    sensor = {"pd": pd, "pf": 0.01, "persistence": math.exp(-0.7)}
    stage = {"output": "s", "window": {"hits": 1, "of": 1}}
    found = result({"steps": 4, "sensors": {"s": sensor}, "stages": [stage]})
    assert_close(found["final"]["pd"], 0.887457198786255)


@pytest.mark.slow
def test_the_checkpoint_with_errors_that_last():
    sensors = "radar", "acoustic", "trace"
    overrides = {f"sensors.{name}.persistence": 0.2 for name in sensors}
    simulation = simulate(jadefuse.load(SCENARIOS / "checkpoint.yaml", overrides), 60_000, seed=0)
    assert simulation.limit is None
    pd, pf, *_ = simulation.estimates
    assert_close(pd.computed, 0.9697, rel=0, floor=5e-5 + simulation.report.errors.pd)
    assert_close(pf.computed, 1.04e-3, rel=0, floor=5e-6 + simulation.report.errors.pf)
    for found in simulation.estimates:
        assert abs(found.estimate - found.computed) <= found.high - found.low, found
