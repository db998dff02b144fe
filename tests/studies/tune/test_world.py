"""tune meets its goal in the actual world."""

import json

import pytest

SITE = {
    "steps": 40,
    "parameters": {"noise": 0.2, "caution": 50},
    "sensors": {"s": {"pd": 0.8, "pf": "noise", "cost": 1}},
    "stages": [{"name": "only", "output": "s", "thresholds": {"lower": 0.02, "upper": 50}}],
}
GOAL = "--pd", "0.97", "--pf", "0.02", "--evaluations", "150"


def two_states(changes, **keys):
    states = {"usual": {"probability": 0.7}, "other": {"probability": 0.3, "set": changes}}
    return {"conditions": {"c": {"states": states, **keys}}}


WORLDS = {
    "actual": {"actual": {"noise": 0.3}},
    "fixed": two_states({"noise": 0.33}),
    "changing": two_states({"noise": 0.45}, persistence=0.7),
    "known": two_states({"noise": 0.3}, known=True) | {"actual": {"sensors.s.pd": 0.7}},
    "persistent": {"sensors": {"s": SITE["sensors"]["s"] | {"persistence": 0.25}}},
}


@pytest.mark.parametrize("world", WORLDS)
def test_the_file_written_meets_the_goal_that_the_design_missed(world, cli, write):
    file = write("s.yaml", json.dumps(SITE | WORLDS[world]))
    tuned = cli("tune", file, *GOAL, "--format", "json", "--output", "tuned.yaml").json
    final = cli("run", "tuned.yaml", "--format", "json").json["final"]
    assert tuned["before"]["pd"] < 0.97 or tuned["before"]["pf"] > 0.02
    assert (final["pd"], final["pf"]) == (tuned["after"]["pd"], tuned["after"]["pf"])
    assert final["pd"] >= 0.97
    assert final["pf"] <= 0.02


def test_a_stage_that_a_known_state_sets_is_held(cli, write):
    first = {"name": "first", "output": "s", "thresholds": {"lower": 0.5, "upper": 2}}
    last = {"name": "last", "output": "s", "thresholds": {"lower": 0.02, "upper": "caution"}}
    spec = SITE | {"stages": [first, last]} | two_states({"caution": 400}, known=True)
    arguments = "tune", write("s.yaml", json.dumps(spec)), *GOAL
    tuned = cli(*arguments, "--format", "json").json
    assert tuned["held"] == [{"stage": "last", "key": "thresholds", "reason": "known"}]
    assert tuned["after"]["stages"][1] == tuned["before"]["stages"][1]
    assert "a known condition changes its rule" in cli(*arguments).out


@pytest.mark.parametrize(
    "changes", [{"stages.last.forced": 3}, {"stages.last.thresholds.upper": 9}]
)
def test_the_stage_before_a_held_one_has_all_the_room_inside_it(changes, cli, write):
    sensors = SITE["sensors"] | {"dear": {"pd": 0.8, "pf": 0.2, "cost": 100}}
    first = {"name": "first", "output": "s", "thresholds": {"lower": 0.5, "upper": 2}}
    last = {"name": "last", "output": "dear", "thresholds": {"lower": 0.02, "upper": 50}}
    spec = SITE | {"sensors": sensors, "stages": [first, last]} | two_states(changes, known=True)
    goal = "--pd", "0.97", "--pf", "0.05", "--evaluations", "150", "--minimize", "cost"
    tuned = cli("tune", write("s.yaml", json.dumps(spec)), *goal, "--format", "json").json
    assert tuned["met"]
    assert tuned["after"]["cost"] < tuned["before"]["cost"] / 2
