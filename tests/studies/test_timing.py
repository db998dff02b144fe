"""A delay and a timeout, through the commands."""

import json

import pytest

import jadefuse
from jadefuse.studies.tune.removed import removed_stages

from helpers import assert_close, scenario

TURNING = """\
steps: 12
step_seconds: 0.8
sensors:
  radio: {pd: 0.7, pf: 0.1, cost: 1}
  camera: {pd: 0.8, pf: 0.2, cost: 10}
stages:
  - {name: listen, output: radio, thresholds: {lower: 0.02, upper: 5}}
  - name: look
    output: camera
    thresholds: {lower: 0.02, upper: 200}
    delay_seconds: 1.5  # to turn
    timeout: 4
"""


def timing(stages):
    return [{key: each[key] for key in ("delay", "timeout") if key in each} for each in stages]


def test_the_result_has_them_in_steps_and_only_where_they_are_set(cli, write):
    file = write("s.yaml", TURNING + "expect: {stages.look.delay: {at_most: 2}}")
    stages = cli("run", file, "--format", "json").json["stages"]
    assert timing(stages) == [{}, {"delay": 2, "timeout": 4}]
    assert cli("check", file).status == 0
    assert cli("check", file, "--set", "stages.look.delay=3").status == 1


@pytest.mark.parametrize("command", [["run"], ["run", "--format", "markdown"], ["graph"]])
def test_they_are_put_into_words(cli, write, command):
    shown = cli(*command, write("s.yaml", TURNING)).out
    assert shown.count("wait 2 steps") == shown.count("give up and dismiss after 4 looks") == 1


def test_targets_are_said_to_ignore_a_timeout(cli, write):
    arguments = "run", write("s.yaml", TURNING), "--set", "stages.look.targets={pd: 0.99, pf: 0.01}"
    assert "no allowance for a timeout" in cli(*arguments).out


def test_a_sweep_of_the_timeout_is_binomial():
    stage = {"name": "w", "output": "s", "window": {"hits": 1, "of": 9}, "delay": 2}
    spec = {"steps": 5, "sensors": {"s": {"pd": 0.5, "pf": 0.1}}, "stages": [stage]}
    swept = jadefuse.sweep(spec, {"stages.w.timeout": [1, 2, 3, 4]})
    assert_close([row["pd"] for row in swept], [1 - 0.5**looks for looks in (1, 2, 3, 3)])


def test_tune_holds_them_and_writes_them_back(cli, write, tmp_path):
    goal = "--pd", 0.8, "--pf", 0.02, "--evaluations", 60
    ran = cli("tune", write("s.yaml", TURNING), *goal, "-o", "t.yaml", "--format", "json")
    tuned = json.loads(ran.out)
    assert [each["key"] for each in tuned["held"]] == ["delay", "timeout"]
    assert timing(tuned["after"]["stages"]) == [{}, {"delay": 2, "timeout": 4}]
    assert "delay_seconds: 1.5  # to turn\n    timeout: 4\n" in (tmp_path / "t.yaml").read_text()
    assert tuned["after"]["mean_time"] < tuned["before"]["mean_time"]
    assert cli("run", "t.yaml", "--format", "json").json["final"]["pd"] == tuned["after"]["pd"]


@pytest.mark.parametrize(
    ("first", "second", "removed"),
    [
        ({"thresholds": {"lower": 0.5, "upper": 2}}, {}, ["one_look"]),
        ({"thresholds": {"lower": 0.5, "upper": 2}, "timeout": 1}, {}, []),
        ({"thresholds": {"lower": 0.1, "upper": 9}}, {"delay": 8}, []),
        ({"thresholds": {"lower": 0.01, "upper": 99}}, {"delay": 8}, ["equal"]),
    ],
)
def test_a_stage_that_is_idle_by_its_timing_is_not_removed_by_thresholds(first, second, removed):
    wide = {"thresholds": {"lower": 0.01, "upper": 99}}
    stages = [{"output": "s"} | first, {"output": "s"} | wide | second]
    loaded = scenario({"steps": 8, "sensors": {"s": {"pd": 0.8, "pf": 0.2}}, "stages": stages})
    assert [each.reason for each in removed_stages(jadefuse.evaluate(loaded))] == removed
