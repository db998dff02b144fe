"""Actual worlds drawn at random: the evaluation and the simulator, against the brute-force twin."""

import json
from functools import cache

import numpy as np
import pytest
import yaml

import jadefuse
from jadefuse.results.errors import cost_error, stopping_errors
from jadefuse.studies.simulate.study import simulate

import world_twin
from helpers import (
    REFERENCE,
    assert_close,
    assert_stops_as_often_as_computed,
    result,
    scenario,
    seeds,
)
from worlds import long_world, world

SEEDS = seeds(60)
SEQUENTIAL_SEEDS = [seed for seed in SEEDS if seed % 5]
ROUNDING = 1e-12
TRIALS = 4000


@cache
def by_brute_force(seed):
    return world_twin.evaluate(world(seed))


def without(key, stages):
    return [{name: value for name, value in stage.items() if name != key} for stage in stages]


def assert_within(found, expected, error, what):
    distance = np.abs(np.array(found, dtype=float) - np.array(expected, dtype=float))
    assert (distance <= error + ROUNDING).all(), what


def test_the_twin_gives_the_first_steps_of_a_reference():
    spec = yaml.safe_load((REFERENCE / "gusty.yaml").read_text())
    spec |= {"steps": 4, "hypotheses": ["clear", "threat"], "priors": [0.5, 0.5]}
    text = json.dumps(spec).replace("- fade", "+ -1*fade").replace("- 0.01", "+ -0.01")
    for number, name in enumerate(["radar", "seismic", "watch", "camera", "all"]):
        text = text.replace(f'"{name}"', f'"v{number}"').replace(f".{name}.", f".v{number}.")
    spec = json.loads(text.replace("noise/2", "0.5*noise"))
    spec["fusion"]["v4"]["costs"] = {"false_alarm": 1, "miss": 1}

    expected = json.loads((REFERENCE / "gusty.json").read_text())["stages"]
    for found, stage in zip(world_twin.evaluate(spec)["stages"], expected, strict=True):
        for key in ("pd", "pf"):
            assert_close(np.array(found[key][:4], dtype=float), stage[key][:4])


def test_the_family_holds_every_kind_of_world():
    specs = [world(seed) for seed in SEEDS]
    sensors = [sensor for spec in specs for sensor in spec["sensors"].values()]
    assert sum("cued_by" in sensor and "persistence" in sensor for sensor in sensors) >= 10
    texts = [json.dumps(spec.get("conditions")) for spec in specs]
    for word in (
        "wind",
        "known",
        "persistence",
        "correlation_seconds",
        "threat",
        "stages.",
        "fusion.",
    ):
        assert sum(word in text for text in texts) >= 5, word
    assert sum("actual" in spec for spec in specs) >= 10


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_solver_gives_every_figure(seed):
    expected = by_brute_force(seed)
    found = result(world(seed) | {"solver": {"method": "exact"}}, joint=True)
    assert found["accuracy"] == {"method": "exact", "error": 0}
    assert_close(found, expected | {"stages": without("correlation", expected["stages"])})
    for stage, twin in zip(found["stages"], expected["stages"], strict=True):
        assert_close(stage["correlation"], twin["correlation"], floor=1e-7)


@pytest.mark.parametrize("seed", SEQUENTIAL_SEEDS)
def test_the_grid_is_within_its_stated_errors(seed):
    report = jadefuse.evaluate(scenario(world(seed) | {"solver": {"method": "grid"}}), joint=True)
    assert_within_stated_errors(report, by_brute_force(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 3 * len(seeds(8)), 3))
def test_a_coarse_grid_is_within_its_stated_errors_of_the_exact_solver(seed):
    """On the twin's few steps the grid makes no error beyond rounding, so these are longer."""
    coarse = {"method": "grid", "tolerance": 0.01, "relative_tolerance": 0.1}
    report = jadefuse.evaluate(scenario(long_world(seed) | {"solver": coarse}), joint=True)
    expected = result(long_world(seed) | {"solver": {"method": "exact"}}, joint=True)
    assert_within_stated_errors(report, expected)


def assert_within_stated_errors(report, expected):
    found = report.to_dict()
    assert_close(found["static"], expected["static"])
    assert_within(report.pd, expected["final"]["pd"], report.errors.pd, "pd")
    assert_within(report.pf, expected["final"]["pf"], report.errors.pf, "pf")

    for index, (stage, twin) in enumerate(zip(found["stages"], expected["stages"], strict=True)):
        for truth, (name, rate) in enumerate((("clear", "pf"), ("threat", "pd"))):
            assert_within(stage[rate], twin[rate], report.accuracy.error, rate)
            if report.accuracy.estimate is not None:
                errors = stopping_errors(report, index, truth)
                dismissed_by = [np.cumsum(of["under"][name]["dismiss"]) for of in (stage, twin)]
                assert_within(stage[rate], twin[rate], errors.alarmed_by, rate)
                assert_within(*dismissed_by, errors.dismissed_by, "dismiss")
            if index > 0:
                for key in ("joint", "difference"):
                    assert_within(stage[key][name], twin[key][name], stage["joint_error"], key)

    for truth, name in enumerate(("clear", "threat")):
        error = 0 if report.accuracy.estimate is None else cost_error(report, truth)
        assert_within(found["cost"][name], expected["cost"][name], error, "cost")

    for condition, states in expected.get("conditions", {}).items():
        for name, twin in states.items():
            state = report.conditions[condition][name]
            for key, error in state.errors._asdict().items():
                if twin[key] is None:
                    assert getattr(state, key) is None
                else:
                    assert_within(getattr(state, key), twin[key], error, (condition, name, key))


@pytest.mark.parametrize("seed", SEQUENTIAL_SEEDS)
def test_every_simulated_stop_is_as_frequent_as_computed(seed):
    assert_stops_as_often_as_computed(scenario(world(seed)), seed=seed, trials=TRIALS)


def test_a_lasting_report_follows_the_rates_of_the_last_state_and_this():
    states = {
        "calm": {"probability": 0.5},
        "gust": {"probability": 0.5, "set": {"sensors.s.pd": 0.9, "sensors.s.pf": 0.6}},
    }
    spec = {
        "steps": 4,
        "hypotheses": ["clear", "threat"],
        "priors": [0.5, 0.5],
        "conditions": {"wind": {"persistence": 0.2, "states": states}},
        "sensors": {"s": {"pd": 0.3, "pf": 0.1, "persistence": 0.9}},
        "fusion": {},
        "stages": [{"output": "s", "window": {"hits": 2, "of": 2}}],
    }
    expected = world_twin.evaluate(spec)["final"]
    pd, pf, *_ = simulate(scenario(spec), 100_000, seed=0).estimates
    for found, twin in ((pd, expected["pd"]), (pf, expected["pf"])):
        assert_close(found.computed, twin)
        assert abs(found.estimate - twin) <= found.high - found.low


@pytest.mark.parametrize("seed", SEEDS)
def test_every_estimate_agrees_with_the_computed_value(seed):
    simulation = simulate(scenario(world(seed)), 20_000, seed)
    for found in simulation.estimates:
        assert abs(found.estimate - found.computed) <= 1.25 * (found.high - found.low) + 2e-3, found
    defined = {
        f"conditions.{condition}.{name}.{key}"
        for condition, states in simulation.report.conditions.items()
        for name, state in states.items()
        for key in ("pd", "pf")
        if getattr(state, key) is not None
    }
    estimated = {found.quantity for found in simulation.estimates}
    assert {quantity for quantity in estimated if quantity.startswith("conditions.")} == defined
