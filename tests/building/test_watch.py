"""A watch's keys, what depends on the step under clear, and whose its limits on sight are."""

import numpy as np
import pytest

import jadefuse
from jadefuse.output.scenario import world
from jadefuse.scenario.changes import overrides, redesign
from jadefuse.studies.run.site_plan.coverage import coverage

from helpers import assert_close, problems, result, scenario

CAMERA = {"position": [5, 0], "pd": 0.7, "pf": 0.05}
RATIO = {"name": "s", "output": "cam", "thresholds": {"lower": 1, "upper": 100}}
WINDOW = {"name": "s", "output": "cam", "window": {"hits": 2, "of": 3}}
BAYES = {"c": {"rule": "bayes", "inputs": ["cam"]}}


def watch(camera=None, **keys):
    return {
        "steps": 30,
        "restart": True,
        "parameters": {"p": 50},
        "target": {"path": [[0, 60], [0, -200]], "speed": 1.5},
        "sensors": {"cam": CAMERA | (camera or {})},
        "stages": [RATIO],
    } | keys


def condition(changes, *, chance=0.5, others=0.5, **keys):
    states = {"a": {"probability": others}, "b": {"probability": chance, "set": changes}}
    return {"w": {"states": states, **keys}}


@pytest.mark.parametrize(
    ("spec", "told"),
    [
        (watch(restart=False, stages=[WINDOW], rearm_seconds=5), "rearm_seconds: belongs to a"),
        (watch(restart=False, stages=[WINDOW], settled=True), "settled: belongs to a watch"),
        (watch(actual={"rearm_seconds": 5}), "cannot be set"),
        (watch(conditions=condition({"settled": True}, known=True)), "cannot be set"),
        (
            watch(rearm_seconds="p", conditions=condition({"p": 5}, known=True)),
            "rearm_seconds: must be the same in every state",
        ),
        (
            watch(
                settled=True,
                conditions=condition(
                    {"sensors.cam.pf": 0.1},
                    chance={"clear": 0.5, "threat": 0.25},
                    others={"clear": 0.5, "threat": 0.75},
                    known=True,
                ),
            ),
            "settled: the known condition 'w' has other probabilities",
        ),
    ],
)
def test_bad_keys(spec, told):
    assert any(problem.startswith("test.yaml:1:") and told in problem for problem in problems(spec))


def test_the_keys_take_parameters_and_overrides():
    spec = jadefuse.from_dict(watch(rearm_seconds="2*p"), {"p": 4, "settled": True}).spec
    assert (spec.rearm_seconds, spec.settled) == (8, True)


@pytest.mark.parametrize(
    ("spec", "what"),
    [
        (watch({"max_range": 50, "actual": {"pd": "0.9 - k/100"}, "persistence": 0.5}), None),
        (watch({"pd": "0.9 - k/100"}, stages=[WINDOW]), None),
        (watch(sensors={"cam": CAMERA, "idle": {"pd": 0.9, "pf": "k/100"}}), None),
        (watch({"pd": "0.9 - k/100"}), "what 's' believes of 'cam'"),
        (
            watch({"pd": "0.9 - k/100"}, fusion=BAYES, stages=[WINDOW | {"output": "c"}]),
            "what 's' believes of 'cam'",
        ),
        (watch({"actual": {"pf": "k/100"}}), "the actual pf of 'cam'"),
        (watch(conditions=condition({"sensors.cam.pf": "1/range"})), "the actual pf of 'cam'"),
        (watch(stages=[RATIO | {"min_steps": 2}]), "the rule of 's'"),
        (watch(stages=[RATIO | {"looks": [3, 6]}]), "the rule of 's'"),
        (
            watch(conditions=condition({"stages.s.thresholds.upper": "99 + k"}, known=True)),
            "the rule of 's' when w is b",
        ),
    ],
)
def test_a_watch_settles_only_if_nothing_under_clear_depends_on_the_step(spec, what):
    assert scenario(spec).changes_under_clear == what
    settled = spec | {"settled": True}
    if what is None:
        assert 0 < result(settled)["final"]["pd"] < 1
    else:
        assert any("settled: needs" in each and what in each for each in problems(settled))


@pytest.mark.parametrize("pd", [0.7, "0.9 - range/200"])
@pytest.mark.parametrize(
    ("camera", "keys"),
    [
        ({"max_range": 50}, {}),
        ({"max_range": "p"}, {}),
        ({"max_range": 5}, {"actual": {"sensors.cam.max_range": 50}}),
        ({}, {"conditions": condition({"sensors.cam.max_range": 50}, chance=1, others=0)}),
        (
            {"max_range": "p/10"},
            {"conditions": condition({"p": 500}, chance=1, others=0, known=True)},
        ),
    ],
)
def test_limits_on_sight_belong_to_the_actual_world_wherever_they_are_written(camera, keys, pd):
    expected = result(watch({"pd": pd}, actual={"sensors.cam.max_range": 50}))["final"]
    assert expected["pd"] < result(watch({"pd": pd}))["final"]["pd"]
    assert_close(result(watch(camera | {"pd": pd}, **keys))["final"], expected)


def test_limits_on_sight_do_not_make_a_watch_keep_time():
    limited = scenario(watch({"max_range": 50}))
    assert limited.warnings == ()
    assert "the sight of cam" in world.description(limited)[0]


def test_a_watch_holds_rates_that_are_not_valid_out_of_sight():
    fading = "1 - range/55"
    sensor = scenario(watch({"max_range": 50, "pd": fading})).network.sensor("cam")
    believed, seen = sensor.design[:, 0, 1, 1], sensor.in_sight
    assert not seen[0]
    assert (believed[seen] == sensor.actual[seen, 0, 1, 1]).all()
    assert (believed[: seen.argmax()] == believed[seen][0]).all()
    assert scenario(watch({"max_range": 50, "actual": {"pd": fading}})).warnings == ()


@pytest.mark.parametrize(
    ("name", "pd", "in_a_watch"),
    [
        ("sensors.cam.max_range", "0.9 - range/200", False),
        ("p", 0.7, False),
        ("p", "p/100", True),
        ("target.speed", 0.7, False),
        ("sensors.cam.position", 0.7, False),
        ("target.speed", "0.9 - range/200", True),
        ("sensors.cam.position", "0.9 - range/200", True),
    ],
)
def test_sight_does_not_redesign_a_watch(name, pd, in_a_watch):
    for restart, expected in ((True, in_a_watch), (False, True)):
        spec = watch({"max_range": "p", "pd": pd}, restart=restart, stages=[WINDOW])
        document = scenario(spec).document
        assert redesign.is_believed(document, overrides.resolve(document, name)) == expected


def test_the_plan_shades_a_watchs_blind_spots_under_the_rule_that_it_believes_in():
    limited = scenario(watch({"max_range": 50}, fusion=BAYES, stages=[RATIO | {"output": "c"}]))
    places = np.array([[5.0, 10, 0], [5.0, 60, 0]])
    assert_close(coverage(limited, "c", places=places, step=1).pd, [0.7, 0.05])
