"""tune on a watch, and on routes: what it is judged on, and what it then claims."""

import json

import pytest

import jadefuse
from jadefuse.studies.tune import claims

from helpers import scenario

WATCH = {
    "steps": 30,
    "restart": True,
    "settled": True,
    "target": {"path": [[0, 20], [0, 0]], "speed": 1},
    "sensors": {
        "cue": {"pd": 0.75, "pf": 0.25, "cost": 1},
        "cam": {"pd": 0.9, "pf": 0.1, "cost": 10},
    },
    "stages": [
        {"name": "detect", "output": "cue", "window": {"hits": 1, "of": 1}},
        {"name": "assess", "output": "cam", "thresholds": {"lower": 0.01, "upper": 2000}},
    ],
}
ROUTES = {
    "route": {
        "states": {
            "long": {"probability": 0.98},
            "short": {"probability": 0.02, "set": {"target.path": [[7, 0], [0, 0]]}},
        }
    }
}
RATE = "--false-alarms-per-hour", "10", "--evaluations", "40"
QUICK = {"false_alarms_per_hour": 10, "evaluations": 40}


@pytest.fixture
def file(write):
    return lambda **keys: write("s.yaml", json.dumps(WATCH | keys))


def test_the_search_counts_time_at_rest_as_misses():
    resting = scenario(WATCH | {"rearm_seconds": 360})
    tuned = jadefuse.tune(resting, timely=0.9, minimize="cost", **QUICK)
    assert tuned.after.timely * (1 - tuned.after.false_alarms_per_hour / 10) >= 0.9
    assert claims.is_good(tuned.search) is None
    assert "only while the watch is armed" in claims.headline(tuned.search)


def test_a_watchs_cost_is_its_cost_an_hour():
    tuned = jadefuse.tune(scenario(WATCH), timely=0.9, minimize="cost", **QUICK)
    before, after = (each.site.figures.cost_per_hour for each in (tuned.before, tuned.after))
    assert tuned.met
    assert after < 0.8 * before
    rounded = (f"{float(f'{cost:.3g}'):,.0f}" for cost in (after, before))
    assert "cost an hour is {}, against {} as".format(*rounded) in claims.headline(tuned.search)
    assert claims.is_good(tuned.search) is True


def test_new_columns_follow_the_released_ones(cli, file):
    ran = cli("tune", file(conditions=ROUTES), "--timely", "0.9", *RATE, "--format", "csv")
    assert ran.out.splitlines()[0].endswith(
        "distance_left_p10,cost_per_hour,weakest_timely,weakest_route"
    )


def test_a_goal_met_only_on_average_names_the_route_and_weakest_mends_it():
    first = {"output": "cue", "thresholds": {"lower": 0.5, "upper": 2}}
    loaded = scenario(WATCH | {"conditions": ROUTES, "stages": [first, WATCH["stages"][1]]})
    average = jadefuse.tune(loaded, timely=0.75, minimize="cost", **QUICK)
    assert (average.met, claims.is_good(average.search)) == (True, False)
    assert any("fails on route short" in each.message for each in average.warnings)
    assert "only on average, and not on route short" in claims.headline(average.search)

    weakest = jadefuse.tune(loaded, weakest=0.75, minimize="cost", **QUICK)
    assert (weakest.met, claims.is_good(weakest.search)) == (True, True)
    assert weakest.after.weakest.timely >= 0.75 > average.after.weakest.timely


def test_weakest_takes_its_floor_from_timely_and_one_route_is_the_weakest(cli, file):
    found = cli("tune", file(), "--timely", "0.9", "--weakest", *RATE, "--format", "json").json
    assert found["goal"] == {"weakest": 0.9, "false_alarms_per_hour": 10, "minimize": "time"}
    assert (found["met"], found["after"]["timely"] >= 0.9) == (True, True)


@pytest.mark.parametrize(
    ("keys", "options", "expected"),
    [
        ({}, "--weakest --pd 0.9", "--weakest needs a value"),
        ({}, "--weakest 0.9 --timely 0.9", "give --timely or --weakest, not both"),
        ({"target": {"path": [[0, 20]]}}, "--timely 0.9", "the target never moves"),
        ({"target": {"path": [[0, 20]]}}, "--weakest 0.9", "the target never moves"),
    ],
)
def test_goals_that_mean_nothing(cli, file, keys, options, expected):
    ran = cli("tune", file(**keys), *options.split(), *RATE)
    assert (ran.status, expected in ran.err) == (2, True)


def test_a_rate_that_has_not_settled_meets_no_goal(cli, file):
    rising = file(settled=False, actual={"sensors.cam.pf": "0.01 + k/1000"})
    ran = cli("tune", rising, "--pd", "0.9", *RATE, "--format", "json")
    assert (ran.status, ran.json["met"]) == (1, False)
    assert ran.json["after"]["pd"] > 0.9
    assert ran.json["after"]["false_alarms_per_hour"] < 10
    assert "No goal is met while the false-alarm rate has not settled" in ran.err


def test_a_fresh_start_that_flatters_the_tuned_watch_is_told():
    sensors = {"cam": {"pd": 0.5, "pf": 0.1}}
    stages = [{"output": "cam", "thresholds": {"lower": 1, "upper": 1e5}}]
    fresh = scenario(WATCH | {"settled": False, "steps": 80, "sensors": sensors, "stages": stages})
    tuned = jadefuse.tune(fresh, timely=0.7, false_alarms_per_hour=1 / 24, evaluations=200)
    assert any("Add settled: true" in each.message for each in tuned.warnings)
    assert (tuned.met, claims.is_good(tuned.search)) == (True, None)
    assert "if the watch starts afresh" in claims.headline(tuned.search)


def test_a_design_that_fails_its_own_expect_block_is_not_green():
    loaded = scenario(WATCH | {"expect": {"final.false_alarms_per_hour": {"at_most": 1e-6}}})
    tuned = jadefuse.tune(loaded, timely=0.9, **QUICK)
    assert (tuned.met, claims.is_good(tuned.search)) == (True, False)
    assert claims.headline(tuned.search).endswith("own requirements (false alarms).")


def test_an_expectation_that_is_too_close_to_call_is_not_green():
    sensors = {"cam": {"pd": [0.4 + 0.0071 * k for k in range(40)], "pf": 0.3}}
    stages = [{"output": "cam", "thresholds": {"lower": 0.05, "upper": 20}}]
    keys = {"steps": 40, "sensors": sensors, "stages": stages, "solver": {"method": "grid"}}
    goal = {"pd": 0.8, "pf": 0.1, "evaluations": 20}
    tuned = jadefuse.tune(scenario(keys), **goal)
    assert claims.is_good(tuned.search) is True
    expect = {"final.pd": {"at_least": tuned.after.pd}}
    close = jadefuse.tune(scenario(keys | {"expect": expect}), **goal)
    assert close.after.errors.pd > 1e-12
    assert claims.is_good(close.search) is None
    assert "is too close to call" in claims.headline(close.search)


def test_a_bare_weakest_before_the_file_says_where_the_file_goes(cli, file):
    ran = cli("tune", "--timely", "0.9", *RATE, "--weakest", file())
    assert (ran.status, "put the file before --weakest" in ran.err) == (2, True)
