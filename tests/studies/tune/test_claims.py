"""The verdict of `tune` agrees with its page, and is rounded to its own side of the goal."""

from dataclasses import replace

import pytest

import jadefuse
from jadefuse.common import quietly
from jadefuse.studies.goal import Goal
from jadefuse.studies.tune import claims, with_intruder

from helpers import scenario

SENSOR = {"pd": 0.8, "pf": 0.2}
ONE_LOOK = {"output": "s", "window": {"hits": 1, "of": 1}}
FIXED = {"steps": 1, "sensors": {"s": SENSOR}, "stages": [ONE_LOOK]}
WALD = FIXED | {"steps": 8, "stages": [{"output": "s", "thresholds": {"lower": 0.1, "upper": 10}}]}
WALK = {"target": {"path": [[0, 6], [0, 0]], "speed": 1}}
FAR = {"probability": 0.02, "set": {"target.path": [[30, 0], [24, 0]]}}
ROUTES = FIXED | WALK | {
    "sensors": {"s": SENSOR | {"position": [0, 0], "actual": {"pd": "0.9996 - range/100"}}},
    "conditions": {"route": {"states": {"near": {"probability": 0.98}, "far": FAR}}},
}  # fmt: skip


def test_the_verdict_is_rounded_but_not_onto_the_goal():
    weak = jadefuse.tune(ROUTES, pd=0.7, pf=0.3).search
    assert "and not on route far (69.96%): the mean decision step is 1." in claims.headline(weak)
    wald = jadefuse.tune(WALD, pd=0.9, pf=0.1, evaluations=1).search
    assert "the mean decision step is 2.92. " in claims.headline(wald)


def test_a_missed_goal_is_told_by_the_figure_that_was_asked_for():
    missed = jadefuse.tune(FIXED | WALK | {"response": {"mean_s": 3}}, pd=0.9, pf=0.3)
    assert "the system detects 80% of threats" in claims.headline(missed.search)


def test_a_requirement_that_holds_only_on_average_is_in_the_verdict():
    tuned = jadefuse.tune(ROUTES | {"expect": {"final.pd": {"at_least": 0.8}}}, pd=0.6, pf=0.3)
    assert claims.is_good(tuned.search) is False
    assert "own requirements (threats detected on route far" in claims.headline(tuned.search)


def test_rules_that_stay_and_miss_their_own_targets_are_not_green():
    stages = [{"output": "s", "targets": {"pd": 0.99, "pf": 0.01}}]
    tuned = jadefuse.tune(FIXED | {"stages": stages}, pd=0.7, pf=0.3, evaluations=1)
    as_written = tuned.search._replace(after=tuned.search.before)
    assert (as_written.met, claims.is_good(as_written)) == (True, False)
    assert "own requirements (the target for threats detected" in claims.headline(as_written)


def test_a_missed_tolerance_is_told():
    tuning = jadefuse.tune(FIXED, pd=0.7, pf=0.3).search
    accuracy = replace(tuning.after.accuracy, shortfall=jadefuse.LimitError("out of reach"))
    rough = tuning._replace(after=replace(tuning.after, accuracy=accuracy))
    assert claims.is_good(rough) is None
    assert "less accurate than was asked" in claims.headline(rough)
    assert "out of reach" in [each.message for each in jadefuse.TuneResult(rough).warnings]


@pytest.mark.parametrize(
    ("goal", "met"),
    [
        ({"pd": 0.5, "false_alarms_per_hour": 1e6}, True),
        ({"pd": 0.5, "false_alarms_per_hour": 1e-323}, False),
        ({"timely": 1e-20, "false_alarms_per_hour": 1000}, True),
    ],
)
def test_a_limit_that_rounds_to_0_or_1(goal, met):
    watch = WALD | WALK | {"restart": True}
    assert jadefuse.tune(watch, **goal, evaluations=1).met is met


def test_an_interrupt_in_the_search_for_a_route_keeps_the_thresholds_found(monkeypatch):
    def interrupt(*_, **__):
        monkeypatch.undo()
        raise KeyboardInterrupt

    intruder = {"area": [[-1, -1], [1, -1], [1, 6], [-1, 6]], "from": [0, 6], "goal": [0, 0]}
    site = scenario(WALD | WALK | {"intruder": intruder | {"speed": 1, "cell": 1}})
    tuner = with_intruder.IntruderTuner(
        site, Goal(pd=0.7, pf=0.3), seed=0, evaluations=8, progress=quietly
    )
    monkeypatch.setattr(with_intruder, "whole_report", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tuner.run()
    tuning = tuner.best_so_far()
    assert tuning.after.mean_time < tuning.before.mean_time
    assert tuning.evaluations <= 8
