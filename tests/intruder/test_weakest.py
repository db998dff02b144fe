"""The search for the weakest route, and the commands that use it."""

import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import jadefuse
from jadefuse.intruder import induction
from jadefuse.studies.place.search import Placer

import small_sites
from helpers import OPEN_COMPOUND, REFERENCE, SCENARIOS, assert_close, seeds

CORRIDOR = REFERENCE / "corridor.yaml"
INTRUDER = {
    "area": [[-6, -6], [206, -6], [206, 126], [-6, 126]],
    "goal": [100, 60],
    "speed": 1.2,
    "longest_s": 150,
}
DOOR = {"barriers": {"door": {"line": [[6.5, -1], [6.5, 1]], "delay_s": 2}}}


def corridor(intruder=(), **changes):
    data = yaml.safe_load(CORRIDOR.read_text()) | changes
    return data | {"intruder": data["intruder"] | dict(intruder)}


def with_a_door(**changes):
    return corridor({"longest_s": 12}, steps=15, **{"site": DOOR} | changes)


def test_the_corridor():
    found = jadefuse.weakest(CORRIDOR)
    assert found.track["x"] == [0, 2, 4, 4, 4, 4, 4, 6, 8, 10, 12]
    assert_close(found.timely, 0.0624628997909286)
    assert_close(jadefuse.weakest(with_a_door()).timely, 0.184039579590396)


@pytest.mark.parametrize(("lens", "at_most"), [(180, 0.00075), (200, 0.8275)])
def test_both_holes_in_the_open_compound(lens, at_most):
    data = yaml.safe_load(OPEN_COMPOUND.read_text())
    data |= {"steps": 200, "settled": False, "intruder": INTRUDER, "parameters": {"lens": lens}}
    report = jadefuse.evaluate(jadefuse.from_dict(data))
    assert report.timely > 0.95
    assert report.weakest.route == "found"
    assert 0.9 * at_most < report.weakest.timely <= at_most
    assert any("fails on route found" in warning.message for warning in report.warnings)


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.slow
def test_a_small_site_against_enumeration(seed):
    assert small_sites.is_found(seed)


@pytest.mark.slow
def test_labels_that_are_close_can_be_merged(monkeypatch):
    data = small_sites.site(1)
    monkeypatch.setattr(induction, "_VALUES_A_STEP", 1)
    monkeypatch.setattr(induction, "_FEWEST_LABELS", 8)
    assert jadefuse.weakest(data).timely < 1.1 * small_sites.enumerated(data)


STORM = {
    "calm": {"probability": 0.7},
    "storm": {"probability": 0.3, "set": {"sensors.fence.pf": 0.2}},
}
SENSORS = corridor()["sensors"]
BEAM = {"line": [[2.5, -1], [2.5, 1]], "crossing": True, "pd": 0.9, "pf": 0.01}
COUNTER = {"position": [12, 0], "max_range": 7, "counts": {"clear": 30, "threat": 40}}
SPREAD = {"barriers": {"door": DOOR["barriers"]["door"] | {"delay_std_s": 1}}}
VARIANTS = {
    "plain": {},
    "settled": {"settled": True},
    "fixed": {"conditions": {"weather": {"states": STORM}}},
    "known": {"conditions": {"weather": {"states": STORM, "known": True}}},
    "crossing": {"sensors": SENSORS | {"fence": BEAM}},
    "counts": {"sensors": SENSORS | {"camera": COUNTER}},
    "spread": {"site": SPREAD},
    "changing": {"conditions": {"weather": {"states": STORM, "persistence": 0.8}}},
    "persistent": {"sensors": SENSORS | {"camera": SENSORS["camera"] | {"persistence": 0.5}}},
    "delay": {"stages": [corridor()["stages"][0], corridor()["stages"][1] | {"delay": 1}]},
    "no watch": {
        "restart": False,
        "stages": [{"output": "camera", "window": {"hits": 3, "of": 4}}],
    },
}


@pytest.mark.parametrize("name", VARIANTS)
def test_run_takes_the_track_to_the_same_number(name, cli, write):
    data = with_a_door(**VARIANTS[name])
    ran = cli("weakest", write("a.yaml", json.dumps(data)), "-o", "r.csv", "--format", "json")
    assert bool(ran.json["search"]["simplifications"]) == (
        name in ("changing", "persistent", "counts")
    )
    del data["intruder"]
    data["target"] = {"track": "r.csv", "outside": "hold"}
    again = cli("run", write("b.yaml", json.dumps(data)), "--format", "json")
    assert again.json["final"]["timely"] == ran.json["weakest"]["timely"]
    data["target"] = {"path": [[0, 0], [12, 0]], "speed": 2}
    assert ran.json["weakest"]["timely"] <= jadefuse.evaluate(jadefuse.from_dict(data)).timely


@pytest.mark.parametrize(
    "name", ["plain", "settled", "fixed", "known", "crossing", "delay", "no watch"]
)
def test_the_steering_values_a_route_as_the_engine_does(name):
    from jadefuse.intruder import found, search

    loaded = jadefuse.from_dict(with_a_door(**VARIANTS[name]))
    for walk, estimate in search.Search(loaded)._candidates():
        assert_close(estimate, found.on_route(loaded, walk).timely, rel=1e-3)


def test_the_intruder_takes_the_gate_and_never_a_wall():
    site = {
        "obstacles": {"shed": {"polygon": [[3, -4], [5, -4], [5, 2], [3, 2]]}},
        "barriers": {
            "fence": {"line": [[8, -5], [8, 5]], "delay_s": 600},
            "gate": {"line": [[8.02, -3.2], [8.02, -1.8]], "delay_s": 2},
        },
    }
    area = [[0, -4], [12, -4], [12, 4], [0, 4]]
    result = jadefuse.weakest(corridor({"area": area, "longest_s": 15}, steps=18, site=site))
    (crossing,) = result.report.scenario.routes.each[0].crossings
    assert crossing.barrier.name == "gate"
    assert max(result.track["y"]) > 2
    assert "gets through gate" in str(result)
    assert np.hypot(np.diff(result.track["x"]), np.diff(result.track["y"])).max() <= 2


def test_a_listed_route_can_be_the_weakest(cli, write):
    data = corridor(target={"path": [[9, 0], [12, 0]], "speed": 30})
    ran = cli("weakest", write("a.yaml", json.dumps(data)), "-o", "-")
    assert ran.out.splitlines() == ["time,x,y", "0.0,9.0,0.0", "0.1,12.0,0.0"]
    assert jadefuse.weakest(data).route == "target"


def test_check_holds_the_route_found_to_a_requirement(cli, write):
    data = corridor(target={"path": [[0, 0], [12, 0]], "speed": 2})
    for figure, status in (("final.timely", 0), ("weakest.timely", 1)):
        write("a.yaml", json.dumps(data | {"expect": {figure: {"at_least": 0.4}}}))
        ran = cli("check", "a.yaml")
        assert (ran.status, "0.062" in ran.err) == (status, True)


def test_a_site_with_no_target_is_fitted_and_then_searched(tmp_path):
    hits = np.random.default_rng(0).random((2, 30)) < 0.2
    log = pd.DataFrame({"time": range(30), "truth": 0, "fence": hits[0], "camera": hits[1]})
    fitted = jadefuse.fit(corridor(settled=True, expect={"weakest.timely": {"at_least": 0}}), log)
    written = yaml.safe_load(fitted.to_yaml())
    assert "target" not in written
    as_run = jadefuse.evaluate(jadefuse.from_dict(written))
    assert_close(fitted.report.to_dict()["final"], as_run.to_dict()["final"])
    assert_close(fitted.report.timely, jadefuse.weakest(written).timely)
    assert fitted.save(tmp_path / "fitted.yaml") == []
    assert "and not settled" in str(fitted)


def test_a_warning_of_late_alarms_points_at_the_intruder():
    report = jadefuse.evaluate(jadefuse.from_dict(corridor({"longest_s": 10}, steps=30)))
    assert [each.key for each in report.warnings if "comes after" in each.message] == ["intruder"]


@pytest.mark.parametrize(
    "command",
    [
        *("validate", "run", "run --format csv", "run --format markdown", "explain", "graph"),
        *("simulate --trials 500", "stress", "sweep --vary intruder.speed=2,3"),
        *("weakest --format csv", "weakest --format markdown", "weakest --plot p.svg"),
        "weakest -o r.html",
    ],
)
@pytest.mark.slow
def test_every_command_with_no_target(command, cli):
    name, *options = command.split()
    ran = cli(name, CORRIDOR, *options)
    assert ran.status == 0, ran.err
    assert "route found>" not in ran.out + ran.err
    assert not re.search(r"\b(safe|secure)\b", ran.out)


@pytest.mark.parametrize(
    ("data", "status", "told"),
    [
        (corridor({"longest_s": 4}), 2, "intruder.goal: it cannot be reached in 4 s"),
        (corridor({"longest_s": 40}), 2, "use steps: 43"),
        (corridor({"goal": [20, 0]}), 2, "intruder.goal: [20, 0] is outside"),
        (corridor({"from": [-9, 0]}), 2, "intruder.from: no start is in the area"),
        (corridor({"from": "north"}), 2, "expected edge, a point or a line"),
        (corridor({"cell": 3}), 2, "could not move from one cell"),
        (corridor({"cell": 1e-4}), 3, "use `cell: 0.14`"),
        (
            corridor({"area": [[0, 0], [9, 9], [9, 0], [0, 9]]}),
            2,
            "crosses or touches itself near [4.5, 4.5]",
        ),
        (
            corridor(site={"obstacles": {"w": {"line": [[6.5, -1], [6.5, 1]]}}}),
            2,
            "close every way",
        ),
        (corridor(actual={"sensors.camera.pd": "0.5 + k/99"}), 2, "this goes by the step"),
        (corridor(actual={"sensors.camera.pd": "range/5"}), 2, "for an intruder at [5, 0]"),
        (corridor(restart=False), 2, "the same on every route"),
        (
            corridor(stages=[{"output": "camera", "thresholds": {"lower": 0.5, "upper": "9 + k"}}]),
            2,
            "by the step",
        ),
        (
            corridor(
                stages=[
                    {"output": "camera", "thresholds": {"lower": 0.5, "upper": 9}, "min_steps": 3}
                ]
            ),
            2,
            "no min_steps",
        ),
        (corridor(candidates={"camra": {}}), 2, "did you mean"),
    ],
)
def test_bad_input(data, status, told, cli, write):
    for command in ("validate", "weakest"):
        ran = cli(command, write("a.yaml", json.dumps(data)))
        assert (ran.status, told in ran.err) == (status, True), ran.err


def test_a_start_on_the_fence_and_a_blind_sensor_get_warnings():
    area = [[0, -4], [12, -4], [12, 4], [0, 4]]
    data = corridor({"area": area, "from": "edge", "goal": [6, 0]})
    data["site"] = {"barriers": {"wire": {"line": [*area, area[0]], "delay_s": 3}}}
    data["sensors"]["fence"]["position"] = [90, 0]
    told = " ".join(warning.detail for warning in jadefuse.weakest(data).warnings)
    assert "'wire' runs within a cell" in told
    assert "sensors.fence: sees none" in told


def test_too_little_time_is_told_and_the_advice_works():
    with pytest.raises(jadefuse.ScenarioError, match="try longest_s: 12, with steps: 15"):
        jadefuse.weakest(corridor({"longest_s": 4}))
    assert not jadefuse.weakest(corridor({"longest_s": 12}, steps=15)).warnings
    hurried = corridor(steps=9)
    del hurried["intruder"]["longest_s"]
    assert "leaves the intruder 6 s" in jadefuse.weakest(hurried).warnings[-1].message


@pytest.mark.parametrize("target", [{}, {"target": {"path": [[0, 0], [12, 0]], "speed": 2}}])
@pytest.mark.slow
def test_stress_searches_again_with_each_change(target):
    stressed = jadefuse.stress(corridor(expect={"weakest.timely": {"at_least": 0.06}}, **target))
    rows = {(row["sensor"], row["change"]): row for row in stressed.rows}
    assert [rows[each]["met"] for each in [("fence", "pf_up"), ("fence", "silent")]] == [
        True,
        False,
    ]
    if not target:
        weaker = jadefuse.weakest(corridor(actual={"sensors.camera.pd": 0.72}))
        assert_close(rows["camera", "pd_down"]["timely"], weaker.timely)


@pytest.mark.slow
def test_place_prunes_the_inputs_that_a_known_state_sets():
    night = {"probability": 0.5, "set": {"fusion.camera.inputs": ["a", "b", "c"]}}
    hour = {"known": True, "states": {"day": {"probability": 0.5}, "night": night}}
    placed = jadefuse.place(offered(0) | {"conditions": {"hour": hour}}, budget=1)
    assert placed.chosen == jadefuse.place(offered(0), budget=1).chosen


def test_tune_holds_against_the_routes_that_it_opens(cli):
    options = ["--weakest", 0.2, "--false-alarms-per-hour", 5, "--evaluations", 200]
    ran = cli("tune", CORRIDOR, *options, "-o", "tuned.yaml", "--format", "json")
    assert ran.status == 0, ran.err
    assert "target" not in yaml.safe_load(Path("tuned.yaml").read_text())
    assert jadefuse.weakest("tuned.yaml").timely == ran.json["after"]["weakest"]["timely"] >= 0.2


def offered(seed):
    """A small site with four candidate cameras."""
    data, draw = small_sites.site(seed), np.random.default_rng([seed, 1])
    camera, names = data["sensors"].pop("camera"), ["a", "b", "c", "d"]
    for name in names:
        data["sensors"][name] = camera | {
            "position": [draw.uniform(1, 5), draw.uniform(0, 2)],
            "max_range": 1.8,
        }
    data["candidates"] = {
        name: {"price": price} for name, price in zip(names, [1, 1, 1, 2], strict=True)
    }
    data["fusion"] = {"camera": {"rule": "or", "inputs": names}}
    return data


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 8))]
)
def test_place_against_searching_every_layout(seed):
    data, figures = offered(seed), {}
    for chosen in (*combinations("abcd", 1), *combinations("abc", 2)):
        sensors = {name: data["sensors"][name] for name in ("fence", *chosen)}
        fusion = {"camera": {"rule": "or", "inputs": chosen}}
        found = jadefuse.weakest(data | {"sensors": sensors, "fusion": fusion, "candidates": {}})
        figures[chosen] = found.timely, found.report.false_alarms_per_hour
    rates = sorted(rate for _, rate in figures.values())
    for most in (None, (rates[0] + rates[-1]) / 2):
        placed = jadefuse.place(data, budget=2, false_alarms_per_hour=most)
        best = max(timely for timely, rate in figures.values() if not most or rate <= most)
        assert_close([placed.weakest.timely, figures[tuple(placed.chosen)][0]], [best, best])


def test_place_writes_what_it_chose(cli, write):
    data = offered(0) | {"actual": {f"sensors.{name}.pd": 0.6 for name in "abcd"}}
    write("a.yaml", "# mine\n" + yaml.safe_dump(json.loads(json.dumps(data))))
    ran = cli("place", "a.yaml", "--budget", 1, "-o", "b.yaml", "--format", "json")
    assert (ran.status, ran.json["price"], ran.json["met"]) == (0, 1, True)
    assert "# mine" in Path("b.yaml").read_text()
    written = jadefuse.weakest("b.yaml")
    assert {*written.report.scenario.spec.sensors} == {"fence", *ran.json["chosen"]}
    assert written.timely == ran.json["weakest"]["timely"]

    ran = cli("place", "a.yaml", "--budget", 1, "--false-alarms-per-hour", 1e-9, "-o", "c.yaml")
    assert (ran.status, "the quietest is" in ran.err, Path("c.yaml").exists()) == (1, True, False)
    assert "no layout within the budget can be built" in cli("place", "a.yaml", "--budget", 0).err
    assert cli("place", "a.yaml", "--budget", 1, "-o", "r.html").status == 0
    assert "the sensors to buy" in Path("r.html").read_text()


def test_an_interrupted_place_shows_the_best_so_far(cli, write, monkeypatch):
    def interrupt(placer, queue):
        if len(placer._routes) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Placer, "_report_progress", interrupt)
    ran = cli("place", write("a.yaml", json.dumps(offered(0))), "--budget", 2, "--format", "json")
    assert (ran.status, ran.json["interrupted"], ran.json["price"]) == (130, True, 2)


@pytest.mark.slow
def test_the_shipped_compound_survives_the_search():
    assert jadefuse.weakest(SCENARIOS / "guarded-compound.yaml").timely > 0.95
