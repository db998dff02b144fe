"""simulate, on every kind of stopping rule."""

import tracemalloc

import pytest

import jadefuse
from jadefuse.studies.simulate.study import simulate

from helpers import APPROACHING, assert_stops_as_often_as_computed, scenario
from staged import staged

TRIALS = 4000


@pytest.mark.parametrize("seed", range(200))
def test_every_stop_is_as_frequent_as_computed(seed):
    assert_stops_as_often_as_computed(scenario(staged(seed)), seed=seed, trials=TRIALS)


def test_a_ratio_of_zero_stays_zero():
    """By design, a miss at step 1 rules a threat out, and a hit at step 2 proves one."""
    sensor = {"pd": [1, 0.5], "pf": [0.5, 0], "actual": {"pd": [0, 1]}}
    stage = {"output": "s", "thresholds": {"upper": 9}}
    found = simulate(scenario({"steps": 2, "sensors": {"s": sensor}, "stages": [stage]}), 100, 0)
    assert (found.estimates[0].estimate, found.estimates[0].computed) == (0, 0)


def test_a_seed_gives_the_released_estimates():
    pd, pf, *_ = simulate(jadefuse.load(APPROACHING), 5000, 0).estimates
    assert (pd.estimate, pf.estimate) == (0.996, 0.0312)


@pytest.mark.slow
@pytest.mark.parametrize(("hits", "of"), [(2, 600), (400, 1000), (600, 600)])
def test_a_long_window_takes_little_memory(hits, of):
    stage = {"output": "s", "window": {"hits": hits, "of": of}}
    loaded = scenario({"steps": 700, "sensors": {"s": {"pd": 1, "pf": 1}}, "stages": [stage]})
    tracemalloc.start()
    found = simulate(loaded, 40_000, 0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found.estimates[2].estimate == hits
    assert peak < 40_000 * 700
