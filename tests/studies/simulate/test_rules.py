"""simulate, on every kind of stopping rule."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy.stats import binom

import jadefuse
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.studies.simulate.study import simulate
from jadefuse.studies.simulate.trials import Player

from helpers import APPROACHING, REFERENCE, assert_stops_as_often_as_computed, scenario
from staged import staged

TRIALS = 4000


@pytest.mark.parametrize("seed", range(200))
def test_every_stop_is_as_frequent_as_computed(seed):
    assert_stops_as_often_as_computed(scenario(staged(seed)), seed=seed, trials=TRIALS)


@pytest.mark.parametrize("name", ["slew", "confirm-or-drop"])
def test_delays_and_timeouts_as_in_the_independent_answers(name):
    loaded, trials = jadefuse.load(REFERENCE / f"{name}.yaml"), 20_000
    expected = json.loads((REFERENCE / f"{name}.json").read_text())["stages"][-1]
    played = Player(loaded, Evaluator(loaded).fusions, seed=0).play(1, trials)
    alarmed, time, looks = played.alarmed[-1], played.time[-1], played.looks[-1]
    threat = expected["under"]["threat"]
    for chances, times in (
        (np.diff(expected["pd"], prepend=0), time[alarmed]),
        (threat["dismiss"], time[~alarmed]),
    ):
        counts = np.bincount(times - 1, minlength=len(chances))
        low, high = binom.interval(1 - 1e-8, trials, chances)
        assert ((low <= counts) & (counts <= high)).all()
    assert abs(looks.mean() - threat["active_steps"]) < 5 * looks.std() / trials**0.5


def test_a_watch_waits_again_at_each_restart():
    """It waits 2 steps and looks twice, so it looks at steps 3, 4, 7, 8, 11 and 12."""
    stage = {"output": "s", "window": {"hits": 1, "of": 1}, "delay": 2, "timeout": 2}
    sensor = {"pd": 0.9, "pf": 0.1, "actual": {"pd": [1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 1]}}
    loaded = scenario({"steps": 12, "restart": True, "sensors": {"s": sensor}, "stages": [stage]})
    played = Player(loaded, Evaluator(loaded).fusions, seed=0).play(1, 1)
    assert (played.alarmed.item(), played.time.item(), played.looks.item()) == (True, 12, 6)


def test_a_window_that_times_out_within_its_length_takes_any_length():
    stage = {"output": "s", "window": {"hits": 14, "of": 56}, "timeout": 56}
    loaded = scenario({"steps": 90, "sensors": {"s": {"pd": 0.25, "pf": 0.1}}, "stages": [stage]})
    played = Player(loaded, Evaluator(loaded).fusions, seed=0).play(1, TRIALS)
    low, high = binom.interval(1 - 1e-8, TRIALS, binom.sf(13, 56, 0.25))
    assert low <= played.alarmed.sum() <= high
    assert set(played.time[~played.alarmed]) == {56}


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
