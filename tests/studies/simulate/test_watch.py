"""simulate, on a watch: its counted alarms, its cost an hour and its settled start."""

import json
import random

import numpy as np
import pytest

import jadefuse
from jadefuse.common import quietly
from jadefuse.evaluation.evaluator import Evaluator
from jadefuse.studies.simulate import hourly
from jadefuse.studies.simulate.confidence import SampleMean
from jadefuse.studies.simulate.study import simulate
from jadefuse.studies.simulate.trials import Player

from helpers import REFERENCE, assert_close, scenario, seeds

RATE, COST = "final.false_alarms_per_hour", "final.cost_per_hour"
STORMY = {
    "weather": {
        "correlation_seconds": 86400,
        "states": {
            "calm": {"probability": 0.98},
            "storm": {"probability": 0.02, "set": {"sensors.s.pf": 0.3}},
        },
    }
}
CUSUM = {"thresholds": {"lower": 1, "upper": 1e5}}


def watch(pf, stage, **keys):
    sensors = {"s": {"pd": 0.7, "pf": pf, "cost": 1}}
    stages = [{"output": "s"} | stage]
    return scenario({"steps": 4, "restart": True, "sensors": sensors, "stages": stages} | keys)


def hits(count, of=None, **keys):
    return {"window": {"hits": count, "of": of or count}} | keys


def counted(loaded, trials):
    player = Player(loaded, Evaluator(loaded).fusions, seed=0)
    return hourly.estimates(loaded, player, trials=trials, batch=trials, progress=quietly)


def assert_covers(interval, value, *, width):
    """Within twice the 95% interval, whose whole width is under this share of the value."""
    estimate, low, high = interval
    assert 2 * low - estimate - 1e-9 <= value <= 2 * high - estimate + 1e-9
    assert high - low <= width * value


@pytest.mark.parametrize(
    ("name", "trials", "width"),
    [
        ("settled-watch", 10_000, 0.2),
        pytest.param("fence-watch", 300_000, 0.3, marks=pytest.mark.slow),
        pytest.param("confirm-or-drop", 200_000, 0.4, marks=pytest.mark.slow),
    ],
)
def test_the_rate_of_the_independent_answers(name, trials, width):
    expected = json.loads((REFERENCE / f"{name}.json").read_text())["final"]
    found = counted(jadefuse.load(REFERENCE / f"{name}.yaml"), trials)
    assert_covers(found[RATE], expected["false_alarms_per_hour"], width=width)


def test_the_settled_start_of_the_independent_answer():
    loaded, trials = jadefuse.load(REFERENCE / "settled-watch.yaml"), 5000
    expected = json.loads((REFERENCE / "settled-watch.json").read_text())
    played = Player(loaded, Evaluator(loaded).fusions, seed=0).play(1, trials)
    assert abs(played.alarmed[-1].mean() - expected["final"]["pd"]) < 0.025
    assert abs(played.cost.mean() - expected["cost"]["threat"]) < 0.15


@pytest.mark.parametrize(("rest", "rate"), [(0, 4.858185), (60, 0.965131)])
def test_slow_weather(rest, rate):
    loaded = watch(0.005, CUSUM, conditions=STORMY, rearm_seconds=rest)
    assert_covers(counted(loaded, 20_000)[RATE], rate, width=0.7)


@pytest.mark.parametrize(("delay", "rest"), [(0, 0), (2, 0), (0, 34), (5, 89)])
def test_watches_that_would_stay_in_step_are_averaged_over_time(delay, rest):
    """Every cycle waits, looks 7 times, alarms and rests, which outlasts the horizon."""
    found = counted(watch(1, hits(7, 9, delay=delay), rearm_seconds=rest), 2000)
    assert_covers(found[RATE], 3600 / (delay + 7 + rest), width=0.02)
    assert_covers(found[COST], 3600 * 7 / (delay + 7 + rest), width=0.02)


def test_a_window_longer_than_the_horizon_still_forgets():
    """Two hits within 6 looks: after one hit, the next 5 looks can alarm."""
    pf = 0.05
    confirmed = 1 - (1 - pf) ** 5
    mean_steps = (1 + confirmed) / pf / confirmed
    assert_covers(counted(watch(pf, hits(2, 6)), 2000)[RATE], 3600 / mean_steps, width=0.15)


def test_a_rate_that_depends_on_the_step_is_counted_in_the_second_half():
    """It alarms at steps 2, 5 and 7, and rests at 3 and 6. Of steps 4 to 7 it pays for three."""
    actual = {"sensors.s.pf": [0, 1, 1, 0, 1, 1, 1]}
    found = counted(watch(0.1, hits(1), steps=7, rearm_seconds=1, actual=actual), 10)
    assert_close([found[RATE].estimate, found[COST].estimate], [3600 * 2 / 4, 3600 * 3 / 4])


def test_the_upper_limit_allows_for_bursts_that_no_watch_met():
    rare = {"calm": {"probability": 1 - 1e-6}, "storm": {"probability": 1e-6}}
    rare["storm"]["set"] = {"sensors.s.pf": 1}
    for pf in (0, 1e-4):
        found = counted(watch(pf, hits(1), conditions={"weather": {"states": rare}}), 1000)
        assert found[RATE].high > 3600 * 3 / 1000
    assert_close(list(counted(watch(0, hits(1)), 1000)[RATE]), [0, 0, 3.6 * -np.log(0.025)])


def test_the_interval_covers_a_count_that_comes_in_bursts():
    generator, covered = np.random.default_rng(0), 0
    for _ in range(300):
        mean = SampleMean()
        mean.add((generator.random(1000) < 0.008) * generator.poisson(40, 1000))
        _, low, high = mean.interval_of_bursts(unseen=mean.largest)
        covered += low <= 0.32 <= high
    assert 280 <= covered < 300


def test_an_idle_window_has_forgotten_its_past_when_it_cues_another():
    stages = [{"output": "s"} | hits(2, 3), {"output": "s"} | hits(2, 8, timeout=8)]
    loaded = watch(0.01, {}, stages=stages)
    _, low, high = counted(loaded, 1000)[RATE]
    assert low <= jadefuse.evaluate(loaded).false_alarms_per_hour <= high


def test_a_watch_that_cannot_settle_gives_no_rate_and_says_so():
    found = simulate(watch(0.1, hits(1), rearm_seconds=86400), 100, 0)
    assert RATE not in [each.quantity for each in found.estimates]
    assert "cannot settle" in found.notes[0]


@pytest.mark.parametrize(
    ("if_threat", "alarms"), [({"calm": 0.5, "wind": 0.5}, 0.5), ({"calm": 0.4, "wind": 0.6}, 0.3)]
)
def test_a_threat_keeps_only_the_conditions_that_are_as_under_clear(if_threat, alarms):
    """In wind it always reports a threat, so half of the windy watches are one hit short."""
    states = {name: {"probability": {"clear": 0.5, "threat": p}} for name, p in if_threat.items()}
    states["wind"]["set"] = {"sensors.s.pf": 1, "sensors.s.pd": 1}
    states["calm"]["set"] = {"sensors.s.pd": 0}
    loaded = watch(0, hits(2), steps=1, settled=True, conditions={"w": {"states": states}})
    played = Player(loaded, Evaluator(loaded).fusions, seed=0).play(1, 10_000)
    assert abs(played.alarmed.mean() - alarms / 2) < 0.02


def seeded_watch(seed):
    """Two sensors in any of the worlds, under any of the rules, with frequent alarms."""
    pick = random.Random(seed).choice

    def rule(upper):
        timing = pick([{}, {"delay": 2}, {"timeout": 4}])
        ratio = {"thresholds": {"lower": pick([0.3, 1]), "upper": upper}} | timing
        return pick([ratio, hits(2, 4, **timing | {"timeout": 5})])

    stages = [{"output": "a"} | rule(6), {"output": "either"} | rule(20)][pick([0, 0, 1]) :]
    if all("thresholds" in stage for stage in stages):  # they can only widen
        stages[0]["thresholds"]["lower"] = 1
    windy = pick([0.3, {"clear": 0.3, "threat": 0.6}])
    calm = 0.7 if windy == 0.3 else {"clear": 0.7, "threat": 0.4}
    wind = {
        "calm": {"probability": calm},
        "strong": {"probability": windy, "set": {"sensors.a.pf": 0.4, "sensors.b.pd": 0.3}},
    }
    kinds = [{}, {"persistence": 0.9}, {"known": windy == 0.3}]
    return {
        "steps": 8,
        "restart": True,
        "rearm_seconds": pick([0, 3, 25]),
        "sensors": {
            "a": {"pd": 0.6, "pf": 0.15, "cost": 0.1, "persistence": pick([0, 0.5])},
            "b": {"pd": 0.5, "pf": 0.1, "cost": 1, "persistence": pick([0, 0.3])},
        },
        "conditions": {"wind": {"states": wind} | pick(kinds)},
        "fusion": {"either": {"rule": "or", "inputs": ["a", "b"]}},
        "stages": stages,
    } | pick([{"settled": True}, {"settled": True}, {"actual": {"sensors.b.pf": "0.1 + k/50"}}])


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 5)) for seed in seeds(25)]
)
def test_a_seeded_watch_agrees_with_the_solver(seed):
    estimates = simulate(scenario(seeded_watch(seed)), 3000, seed).estimates
    assert {RATE, COST} <= {each.quantity for each in estimates}
    for each in estimates:
        assert abs(each.estimate - each.computed) <= 1.1 * (each.high - each.low) + 1e-3, each
