"""The grid's stated errors in the actual world, for every figure and every state's own."""

import numpy as np
import pytest

import jadefuse
from jadefuse.sequential import grid

from grid_families import KINDS, shares_of_stated_error
from helpers import scenario


def spec_of(kind, seed, steps):
    """Two sensors in one or two stages, under fixed and changing conditions and persistence."""
    draw = np.random.default_rng([seed, list(KINDS).index(kind)])
    k = np.arange(1.0, steps + 1)
    sensors = {}
    for name in "ab":
        pd, pf = KINDS[kind](draw, k)
        sensors[name] = {"pd": pd.tolist(), "pf": pf.tolist(), "cost": 1 if name == "a" else 9}
    if seed % 2:
        sensors["a"]["persistence"] = draw.choice([0.2, 0.7])
    if seed % 3 == 0:
        sensors["b"]["persistence"] = 0.4

    def scaled(name, key, factor):
        return {f"sensors.{name}.{key}": (np.array(sensors[name][key]) * factor).tolist()}

    conditions = {}
    if seed % 4 != 1:
        rain = {"probability": draw.choice([0.3, 1e-4]), "set": scaled("b", "pd", 0.85)}
        dry = {"probability": 1 - rain["probability"]}
        conditions["weather"] = {"states": {"dry": dry, "rain": rain}}
    if seed % 4 != 3:
        gust = {"probability": 0.2, "set": scaled("a", "pf", 1.4)}
        states = {"calm": {"probability": 0.8}, "gust": gust}
        conditions["clutter"] = {"persistence": draw.choice([0.5, 0.95]), "states": states}

    scale = np.sqrt(steps / 20)
    lower, upper = draw.uniform(0.1, 0.6) ** scale, draw.uniform(2, 8) ** scale
    first = {"output": "a", "thresholds": {"lower": lower, "upper": upper}}
    if seed % 5 == 3:
        first = {"output": "a", "window": {"hits": 2, "of": 3}}
    last = {"output": "b", "thresholds": {"lower": lower / 4, "upper": upper * 9}}
    if seed % 5 == 4:
        last = {"output": "b", "thresholds": {"upper": upper * 9}, "min_steps": 4}
    return {"steps": steps, "sensors": sensors, "conditions": conditions, "stages": [first, last]}


def document(spec, **solver):
    return jadefuse.evaluate(scenario(spec | {"solver": solver})).document()


def worst_share(spec, **truth_solver):
    found = document(spec, method="grid", tolerance=0.5, relative_tolerance=0.9)
    shares = shares_of_stated_error(found, document(spec, **truth_solver))
    path = max(shares, key=shares.get)
    return shares[path], path


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(10))
def test_against_the_exact_solver(kind, seed):
    share, path = worst_share(spec_of(kind, seed, 15), method="exact")
    assert share <= 1, path


@pytest.mark.parametrize("seed", range(5))
def test_constant_sensors_over_a_long_horizon(seed):
    share, path = worst_share(spec_of("constant", seed, 90), method="exact")
    assert share <= 1, path


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["clustered", "irregular"])
def test_changing_conditions_where_less_than_the_worst_case_is_counted(kind):
    spec = spec_of(kind, 2, 110)
    share, path = worst_share(spec, method="grid", tolerance=1e-4, relative_tolerance=0.9)
    assert share <= 1, path


def test_states_that_are_alike_under_one_truth_share_their_work(monkeypatch):
    spec = spec_of("irregular", 11, 24)
    del spec["sensors"]["a"]["persistence"]
    weather = spec["conditions"]["weather"]["states"]  # the first state is solved alone
    weather["dry"]["probability"] -= 0.1
    weather["fog"] = {"probability": 0.1, "set": {"sensors.b.pd": 0.5}}
    rows, run = [], grid.Grid.run

    def counting(self, cells, **options):
        rows[:] = [self.problem.hidden.initial.size]
        return run(self, cells, **options)

    monkeypatch.setattr(grid.Grid, "run", counting)
    pooled = document(spec, method="grid")
    apart = document(spec, method="exact")
    assert max(shares_of_stated_error(pooled, apart).values()) <= 1
    assert rows == [3]


@pytest.mark.parametrize("persistence", [0, 0.5])
def test_a_costly_sensor_that_seldom_runs_adds_little_to_the_error_in_cost(persistence):
    spec = {
        "steps": 18,
        "sensors": {
            "a": {"pd": "0.6 + 0.01*k", "pf": "0.4 - 0.003*k", "cost": 1},
            "trip": {"pd": 1e-2, "pf": 1e-5, "persistence": persistence},
            "drone": {"cued_by": "cue", "pd": 0.99, "pf": 0.01, "cost": 10_000},
        },
        "fusion": {
            "cue": {"rule": "or", "inputs": ["trip"]},
            "all": {"rule": "or", "inputs": ["a", "drone"]},
        },
        "stages": [{"output": "all", "targets": {"pd": 0.99, "pf": 0.01}}],
    }
    found, truth = document(spec, method="grid"), document(spec, method="exact")
    for name, cost in truth["cost"].items():
        assert abs(found["cost"][name] - cost) <= found["accuracy"]["errors"]["cost"][name]
        assert found["accuracy"]["errors"]["cost"][name] <= 1e-3 * cost
