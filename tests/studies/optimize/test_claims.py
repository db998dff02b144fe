"""`optimize` claims no more than it has shown, and compares like with like."""

import csv
import json
from dataclasses import replace

import pytest

import jadefuse
from jadefuse.studies.goal import Goal
from jadefuse.studies.optimize import branching, claims
from jadefuse.studies.optimize.text import sheet
from jadefuse.studies.verdict import Verdict

from helpers import assert_close

SENSOR = {"pd": 0.8, "pf": 0.2, "cost": 1}
# Two like reports decide. Otherwise a third look is taken, and the decision is forced at step 4.
DEADLINE = {
    "steps": 3,
    "sensors": {"s": SENSOR},
    "stages": [{"name": "look", "output": "s", "thresholds": {"lower": 0.2, "upper": 10}}],
}
GOAL = {"pd": 0.895, "pf": 0.105}
SHARP = {"sensors.s.pd": 0.99, "sensors.s.pf": 0.001}
HOUR = {"states": {"night": {"probability": 0.001}, "day": {"probability": 0.999, "set": SHARP}}}


@pytest.mark.parametrize(
    ("change", "premise", "told"),
    [
        ({}, "error: ", "the readings behind those reports, may do better"),
        ({"actual": SHARP}, "by design, ", "the actual world may allow better"),
        ({"conditions": {"hour": HOUR}}, "by design, ", "the actual world may allow better"),
        (
            {"conditions": {"hour": HOUR | {"known": True}}},
            "ignoring hour, ",
            "a design for each state may do better",
        ),
    ],
)
def test_a_goal_is_impossible_only_for_what_was_bounded(change, premise, told, cli, write):
    ran = cli(
        "optimize", write("s.yaml", json.dumps(DEADLINE | change)), "--pd", 0.95, "--pf", 0.01
    )
    assert ran.status == 1
    assert f"{premise}no strategy on these reports can meet the goal" in ran.err
    assert "yes-or-no reports: s." in ran.err
    assert told in ran.err
    assert ("the scenario as written meets the goal" in ran.err) == bool(change)


def test_a_goal_that_the_bound_rules_out_is_not_searched_for(monkeypatch):
    monkeypatch.delattr(branching, "search")
    found = jadefuse.optimize(DEADLINE | {"steps": 8}, pd=0.999, pf=0.001)
    assert found.bound is None
    assert 0.4 < found.after.pd <= found.best_pd
    assert found.after.pf <= 0.001


def test_networks_that_are_all_free_are_an_error_and_one_that_suffices_costs_nothing(cli, write):
    spec = DEADLINE | {"sensors": {"s": SENSOR | {"cost": 0}, "camera": SENSOR}}
    options = "--pd", 0.85, "--pf", 0.15, "--minimize", "cost"
    ran = cli("optimize", write("s.yaml", json.dumps(spec)), *options)
    assert ran.status == 2
    assert "no stage's network has a cost" in ran.err

    spec["stages"] = [{"output": "camera"}, {"output": "s"}]
    ran = cli("optimize", write("s.yaml", json.dumps(spec)), *options)
    assert ran.status == 0
    assert "the policy costs 0\n" in ran.out


def test_a_forced_decision_is_no_look(cli, write):
    found = jadefuse.optimize(DEADLINE, **GOAL, within=2.4)
    expected = {
        "before": {"mean_time": 2.64, "mean_looks": 2.32},
        "after": {"mean_time": 2.32, "mean_looks": 2.32},
    }
    assert_close(found.to_dict(), expected)
    assert "2.64" not in str(found)
    assert "the scenario as given takes 2.32 looks and meets the goal" in found._page().verdict

    file = write("s.yaml", json.dumps(DEADLINE))
    for within, met in ((2.33, "true"), (2.31, "false")):
        ran = cli("optimize", file, "--pd", 0.85, "--pf", 0.15, "--within", within, "--format=csv")
        header, before, *_ = csv.reader(ran.out.splitlines())
        assert header[-2:] == ["met", "mean_looks"]
        assert before[-2].lower() == met


def test_stages_that_look_less_are_said_to_be_better_though_they_count_more_steps():
    """They take 2.32 looks in 2.64 steps. The policy is made to look slower, at 2.48."""
    optimum = jadefuse.optimize(DEADLINE, **GOAL).search
    assert claims.warnings(optimum) == []
    poorer = DEADLINE | {"actual": {"sensors.s.pd": 0.6, "sensors.s.pf": 0.4}}
    slower = jadefuse.optimize(poorer, **GOAL).after
    assert_close(slower.mean_time, 2.48)
    (warning,) = claims.warnings(replace(optimum, after=slower, goal=Goal(pd=0.6, pf=0.4)))
    assert "meets the goal with less time than the policy found" in warning


@pytest.mark.parametrize(("at_least", "is_good"), [(0.8, True), (0.95, False)])
def test_the_page_is_green_only_if_the_policy_passes_expect_too(at_least, is_good):
    spec = DEADLINE | {"expect": {"final.pd": {"at_least": at_least}}}
    found = jadefuse.optimize(spec, **GOAL)
    page = found._page()
    assert found.met
    assert page.is_good is is_good
    assert ("fails the scenario's expect block" in page.verdict) is not is_good


def test_a_bound_is_rounded_outward_and_not_onto_the_goal():
    reached = jadefuse.optimize(DEADLINE, **GOAL).search
    assert claims.verdict(replace(reached, bound=2.3199)).endswith("takes fewer than 2.31")
    missed = jadefuse.optimize(DEADLINE, pd=0.95, pf=0.01).search
    for best_pd, shown in ((0.6120004, "0.613"), (0.94991, "0.94991"), (0.999951, "0.99996")):
        assert f"P_D is at most {shown}. " in claims.why_not(replace(missed, best_pd=best_pd))


WALK = {"target": {"path": [[0, 3], [0, 0]], "speed": 1}}
BY_RANGE = {"s": SENSOR | {"position": [0, 0], "actual": {"pd": "0.95 - range/60"}}}


def test_a_goal_that_holds_only_on_average_names_the_route():
    far = {"probability": 0.02, "set": {"target.path": [[30, 0], [27, 0]]}}
    routes = {"route": {"states": {"near": {"probability": 0.98}, "far": far}}}
    optimized = jadefuse.optimize(
        DEADLINE | WALK | {"sensors": BY_RANGE, "conditions": routes}, **GOAL
    )
    page = optimized._page()
    assert (optimized.met, page.is_good) == (True, False)
    assert "only on average, and not on route far (" in page.verdict
    assert any("fails on route far" in each.message for each in optimized.warnings)


def test_an_intruder_who_was_not_searched_for_is_told():
    intruder = {"area": [[-1, -1], [1, -1], [1, 3], [-1, 3]], "goal": [0, 0], "speed": 1}
    spec = DEADLINE | WALK | {"sensors": BY_RANGE, "intruder": intruder}
    optimized = jadefuse.optimize(spec, **GOAL)
    page = optimized._page()
    assert (optimized.met, page.is_good) == (True, None)
    assert "weakest route was not searched for" in page.verdict
    assert any("remove `intruder`" in each.message for each in optimized.warnings)


def test_a_set_that_is_no_mapping_is_an_error():
    hour = {"states": {"day": {"probability": 1, "set": [{"sensors.s.pd": 0.7}]}}}
    with pytest.raises(jadefuse.ScenarioError, match="expected a mapping"):
        jadefuse.optimize(DEADLINE | {"conditions": {"hour": hour}}, **GOAL)


def test_a_pf_beyond_the_ratios_that_a_table_can_hold():
    assert not jadefuse.optimize(DEADLINE, pd=0.9, pf=1e-250).found
    with pytest.raises(jadefuse.InputError, match="pf must be at least"):
        jadefuse.optimize(DEADLINE, pd=0.9, pf=1e-320)


def test_a_policy_that_is_too_close_to_call_is_not_shown_as_met(monkeypatch):
    optimum = jadefuse.optimize(DEADLINE, **GOAL).search
    monkeypatch.setattr(Goal, "verdict_on", lambda *_: Verdict.TOO_CLOSE)
    _, nearest, _ = sheet(optimum).rows
    assert (nearest["strategy"], nearest["met"], optimum.met) == ("nearest", False, False)
