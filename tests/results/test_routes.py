"""The weakest route, and targets for which `timely` is cut short or means nothing."""

import re

import pytest

import jadefuse
from jadefuse.results import weakest
from jadefuse.results.weakest import Estimate, RouteReport

from helpers import assert_close, scenario

FIRST_HIT = {
    "steps": 30,
    "parameters": {"far": 20, "v": 1},
    "target": {"path": [[0, "far"], [0, 0]], "speed": "v"},
    "response": {"mean_s": 0},
    "sensors": {"s": {"pd": 0.2, "pf": 0.01}},
    "stages": [{"output": "s", "window": {"hits": 1, "of": 1}}],
}
STILL = FIRST_HIT | {"target": {"path": [[0, 0]]}}


def condition(key, *, known=False, chances=(0.5, 0.5), **values):
    states = {
        name: {"probability": chance, "set": {key: value}}
        for (name, value), chance in zip(values.items(), chances, strict=True)
    }
    return {"known": known, "states": states}


def report_of(spec, folder=None):
    return jadefuse.evaluate(scenario(spec, folder) if folder else scenario(spec))


def said(report):
    return " | ".join(warning.detail for warning in report.warnings)


def by(looks):
    return 1 - 0.8**looks


@pytest.mark.parametrize("known", [False, True])
def test_the_weakest_is_a_combination_of_states_and_not_any_one_state(known):
    conditions = {
        "gate": condition("far", long=20, short=8),
        "pace": condition("target.speed", known=known, walk=1, run=4),
        "fog": condition("sensors.s.pf", none=0.01, thick=0.02),
    }
    report = report_of(FIRST_HIT | {"conditions": conditions})
    assert report.weakest.route == "short, run"
    assert_close([report.weakest.timely, report.weakest.pd], [by(3), by(30)])
    assert report.to_dict()["weakest"] == report.weakest._asdict()


def test_a_route_is_averaged_over_the_responses_of_a_known_condition():
    conditions = {
        "gate": condition("far", long=20, short=8),
        "hour": condition("wait", known=True, chances=(0.75, 0.25), day=0, night=4),
    }
    waits = {"parameters": FIRST_HIT["parameters"] | {"wait": 0}, "response": {"mean_s": "wait"}}
    report = report_of(FIRST_HIT | waits | {"conditions": conditions})
    assert_close(report.weakest.timely, 0.75 * by(9) + 0.25 * by(5))


def test_the_errors_allow_for_another_route_being_the_weakest():
    routes = [
        RouteReport(name="a", timely=Estimate(0.50, 0.001), pd=Estimate(0.9, 0.001)),
        RouteReport(name="b", timely=Estimate(0.51, 0.02), pd=Estimate(0.6, 0.02)),
        RouteReport(name="c", timely=Estimate(0.90, 0.1), pd=Estimate(0.99, 0.1)),
    ]
    assert weakest.weakest(routes) == ("a", 0.5, 0.9)
    assert_close([weakest.timely_error(routes), weakest.pd_error(routes)], [0.02, 0.32])


def test_rounding_does_not_choose_between_equal_routes():
    routes = [
        RouteReport(name=name, timely=Estimate(timely), pd=Estimate(0.9))
        for name, timely in (("first", 0.1 + 0.2), ("second", 0.3))
    ]
    assert weakest.weakest(routes).route == "first"


@pytest.mark.parametrize("target", [STILL["target"], {"path": [[0, 9], [0, 0]], "speed": 0}])
def test_a_target_that_never_moves_has_no_timely(target):
    report = report_of(FIRST_HIT | {"target": target})
    assert report.timely is None
    assert "never moves" in said(report)


def test_a_still_target_that_needs_time_has_a_deadline():
    assert_close(report_of(STILL | {"response": {"mean_s": 1, "delay_s": 5}}).timely, by(5))


def test_one_still_route_leaves_no_mean_but_the_others_keep_their_figures():
    report = report_of(FIRST_HIT | {"conditions": {"gate": condition("far", walks=8, loiters=0)}})
    assert report.timely is report.conditions["gate"]["loiters"].site.figures.timely is None
    assert report.weakest[:2] == ("loiters", None)
    assert_close(report.conditions["gate"]["walks"].site.figures.timely, by(9))
    assert "never moves on route loiters" in said(report)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"restart": True},
        {"step_seconds": 0.7},
        {"response": {"mean_s": 1, "std_s": 9, "delay_s": 3}},
        {"target": STILL["target"], "response": {"mean_s": 2, "delay_s": 30}},
    ],
)
def test_the_advice_for_a_short_horizon_works(change):
    spec = FIRST_HIT | {"steps": 5, "sensors": {"s": {"pd": 0.05, "pf": 0.01}}} | change
    short = report_of(spec)
    gain, steps = re.search(r"up to (\S+) too low; use steps: (\d+)", said(short)).groups()
    long, longer = (report_of(spec | {"steps": int(steps) + more}) for more in (0, 50))
    assert "horizon" not in said(long)
    assert 0.01 < long.timely - short.timely <= float(gain)
    assert longer.timely - long.timely < 0.01


def test_the_advice_works_for_a_track_that_ends_first(tmp_path):
    (tmp_path / "walk.csv").write_text("time,x,y\n0,0,9\n9,0,0\n")
    target = {"track": "walk.csv"}
    spec = FIRST_HIT | {"steps": 3, "target": target, "response": {"mean_s": 1, "delay_s": 4}}
    assert "use steps: 14, with `outside: hold`" in said(report_of(spec, tmp_path))
    advised = spec | {"steps": 14, "target": target | {"outside": "hold"}}
    assert "horizon" not in said(report_of(advised, tmp_path))


@pytest.mark.parametrize(
    "change",
    [
        {"sensors": {"s": {"pd": 0.9, "pf": 0.01}}},  # all is decided by then
        {"response": {"mean_s": 16}},  # any later alarm would be too late
        {"sensors": {"s": {"position": [0, 20], "max_range": 2, "pd": 0.2, "pf": 0}}},  # it is past
    ],
)
def test_a_short_horizon_that_costs_nothing_is_no_fault(change):
    assert "horizon" not in said(report_of(FIRST_HIT | {"steps": 5} | change))


def test_a_rare_route_that_is_cut_short_is_named():
    gate = condition("far", chances=(0.999, 0.001), near=3, distant=50)
    report = report_of(FIRST_HIT | {"steps": 5, "conditions": {"gate": gate}})
    assert "timely on route distant may be" in said(report)
