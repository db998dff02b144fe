"""A design played over logs: a real one, a plain twin, and the simulator's own rules."""

import csv
import json
import math

import numpy as np
import pandas as pd
import pytest

import jadefuse
from jadefuse.environment.fusing import DesignFusion
from jadefuse.studies.simulate.trial_design import DesignPlayer

from helpers import SCENARIOS, assert_close, scenario, seeds
from logged import OFFICE, aalen_johansen, as_csv, lasting, runs_of

WALD = {"output": "a", "thresholds": {"lower": 0.05, "upper": 30}}
SENSORS = {"a": {"pd": 0.7, "pf": 0.2}, "b": {"pd": 0.8, "pf": 0.1}}
BASE = {"steps": 8, "sensors": {"a": SENSORS["a"]}, "stages": [WALD]}
WATCH = {"restart": True, "stages": [{"output": "all", "thresholds": {"lower": 1, "upper": 1000}}]}


@pytest.mark.skipif(not OFFICE.is_dir(), reason="the public office log is not beside the project")
@pytest.mark.parametrize(
    ("files", "runs", "wald", "window", "rate"),
    [
        (
            ["datatraining"],
            [20, 21],
            [0.01384957419, 0.994794679, 1.014214037, 2.000632676],
            0.01257600835,
            0.383536015,
        ),
        (
            ["datatest", "datatest2"],
            [37, 39],
            [0.01077206106, 0.9926942852, 1.012705508, 2.039503716],
            0.007853139611,
            0.2937420179,
        ),
    ],
)
def test_the_office(files, runs, wald, window, rate):
    def replayed(**overrides):
        loaded = jadefuse.load(OFFICE / "office.yaml", overrides)
        return jadefuse.replay(loaded, [OFFICE / f"{name}.txt" for name in files]).to_dict()

    found = replayed()
    assert_close([found["final"]["pf"], found["final"]["pd"], *found["mean"].values()], wald)
    assert (list(found["log"]["runs"].values()), found["agrees"]) == (runs, False)
    assert_close(
        replayed(stages=[{"output": "all", "window": {"hits": 3, "of": 5}}])["final"]["pf"], window
    )
    assert_close(replayed(**WATCH)["final"]["false_alarms_per_hour"], rate)


def random_log(seed, rows=600):
    random = np.random.default_rng(seed)
    truth = lasting(random, 0.4, 0.96, rows)
    a, b = (
        np.where(truth, random.random(rows) < 0.7, lasting(random, 0.25, 0.5, rows)) for _ in "ab"
    )
    return truth.astype(int), a.astype(int), b.astype(int)


def wald_ending(hits, pd, steps):
    ratio = 1.0
    for k, hit in enumerate(hits[:steps], start=1):
        ratio *= pd(k) / 0.2 if hit else (1 - pd(k)) / 0.8
        if not 0.05 < ratio < 30:
            return k, "alarm" if ratio >= 30 else "dismiss"
    if len(hits) < steps:
        return len(hits), "cut"
    return steps + 1, "alarm" if ratio >= math.sqrt(1.5) else "dismiss"


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("slope", [0, 0.02])
def test_against_a_plain_twin(seed, slope, write, tmp_path):
    truth, a, _ = random_log(seed, rows=2000)
    written = BASE | {"sensors": {"a": {"pd": f"0.7 + {slope}*k", "pf": 0.2}}}
    found = jadefuse.replay(written, tmp_path / write("log.csv", as_csv(truth, a=a))).to_dict()
    for which, (rate, name) in enumerate([("pf", "clear"), ("pd", "threat")]):
        endings = [
            wald_ending(a[start : run.stop], lambda k: 0.7 + slope * k, 8)
            for run in runs_of(truth, which)
            for start in range(run.start, run.start + 1 if slope else run.stop)
        ]
        assert_close([found["final"][rate], found["mean"][name]], aalen_johansen(endings, 8))
        low, high = found["intervals"][rate]
        assert low <= found["final"][rate] <= high


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize(
    "stages",
    [
        [WALD],
        [{"output": "a", "thresholds": {"lower": 0.5, "upper": "40 - 3*k"}}],
        [{"output": "a", "window": {"hits": 3, "of": 5}}],
        [
            {"output": "a", "window": {"hits": 2, "of": 3}},
            {"output": "b", "thresholds": {"lower": 0.05, "upper": 5}, "delay": 2, "timeout": 3},
        ],
        [
            WALD | {"thresholds": {"lower": 0.5, "upper": 3}},
            {"output": "b", "window": {"hits": 2, "of": 4}, "timeout": 4},
        ],
    ],
)
def test_a_watchs_remembered_moves_are_the_simulators(stages, seed, write, tmp_path):
    truth, a, b = random_log(seed)
    loaded = scenario(
        {"steps": 8, "restart": True, "rearm_seconds": seed, "sensors": SENSORS, "stages": stages}
    )
    (design,) = loaded.designs
    player = DesignPlayer(design, DesignFusion(design, ()), None, restart=True, most_cached=0)
    alarms = 0
    for run in runs_of(truth, 0):
        staged = player.staged(1)
        for step, row in enumerate(range(run.start, run.stop)):
            for stage, output in enumerate(design.outputs):
                seen = {"a": a, "b": b}[output][[row] * len(staged.looking(stage, step))]
                staged.observe(stage, step, decisions=seen, evidence=player.evidence(output, 0))
            staged.test(step)
            alarms += len(staged.rearm(step, rest=seed))
    found = jadefuse.replay(loaded, tmp_path / write("log.csv", as_csv(truth, a=a, b=b))).to_dict()
    assert alarms > 0
    assert_close(found["final"]["false_alarms_per_hour"], 3600 * alarms / (truth == 0).sum())


CUED = {
    "sensors": {"a": SENSORS["a"], "b": SENSORS["b"] | {"cued_by": "cue", "cost": 3}},
    "fusion": {
        "cue": {"rule": "or", "inputs": ["a"]},
        "both": {"rule": "majority", "inputs": ["cue", "b"]},
    },
}


@pytest.mark.parametrize("kind", ["static", "stages", "policy"])
def test_a_log_of_the_scenarios_own_world_agrees(kind, write, tmp_path):
    random, truth = np.random.default_rng(5), np.arange(40_000) // 200 % 2
    hits = {
        name: random.random(40_000) < np.where(truth, s["pd"], s["pf"])
        for name, s in SENSORS.items()
    }
    written = (
        CUED
        if kind == "static"
        else CUED | {"steps": 8, "stages": [WALD, WALD | {"output": "both"}]}
    )
    if kind == "policy":
        written = jadefuse.optimize(written, pd=0.9, pf=0.05, minimize="cost").scenario
    found = jadefuse.replay(written, tmp_path / write("log.csv", as_csv(truth, **hits)))
    assert found.agrees
    assert all(0.85 < row["ratio"] < 1.15 for row in found)
    assert "agree, within a factor of 1." in str(found).splitlines()[0]


def test_no_errors_give_an_upper_limit_and_no_threats_no_pd(write, tmp_path):
    log = tmp_path / write("log.csv", as_csv([0] * 3000, a=[0] * 3000))
    found = jadefuse.replay(BASE, log).to_dict()
    assert (found["final"]["pf"], found["final"]["pd"]) == (0, None)
    assert 3.7 / 3000 < found["intervals"]["pf"][1] < 0.01
    assert "upper limit" in found["verdict"]


def test_one_long_burst_is_no_more_certain_than_one_error(write, tmp_path):
    hits = np.zeros(5000)
    hits[1000:1100] = 1
    _, clear = jadefuse.replay(BASE, tmp_path / write("log.csv", as_csv([0] * 5000, a=hits))).rows[
        ::-1
    ]
    assert (clear["bursts"], clear["runs"]) == (1, 1)
    assert clear["low"] < clear["estimate"] / 10 < clear["high"] / 30


@pytest.mark.parametrize(("errors", "is_rough"), [(4, True), (12, False)])
def test_agreement_on_a_few_errors_says_so(errors, is_rough, write, tmp_path):
    log = tmp_path / write("log.csv", as_csv([0] * 50 * errors, a=([1] + [0] * 49) * errors))
    replayed = jadefuse.replay({"steps": 1, "sensors": {"a": {"pd": 0.9, "pf": 0.02}}}, log)
    assert replayed.agrees
    assert ("P_F rests on only 4 bursts of errors" in replayed.verdict) == is_rough
    assert replayed._page().is_good is (None if is_rough else True)


def test_a_data_frame_is_its_file(write, tmp_path):
    truth, a, _ = random_log(0)
    from_file = jadefuse.replay(BASE, tmp_path / write("log.csv", as_csv(truth, a=a)))
    times = pd.date_range("2024-05-01", periods=len(a), freq="s", tz="Europe/Paris")
    frame = pd.DataFrame({"truth": truth, "a": a > 0}, index=times)
    assert jadefuse.replay(BASE, frame).rows == from_file.rows
    assert jadefuse.replay(BASE, frame.rename_axis("time").reset_index()).rows == from_file.rows


def test_runs_that_are_too_short(cli, write):
    write("s.yaml", json.dumps(BASE))
    write("log.csv", as_csv([0, 1] * 20, a=[0, 1] * 20))
    ran = cli("replay", "s.yaml", "log.csv")
    assert ran.status == 2
    assert "steps: log.csv: no run under threat is long enough" in ran.err


def test_known_states_need_a_choice(cli, write):
    states = {
        "day": {"probability": 0.5},
        "night": {"probability": 0.5, "set": {"sensors.a.pd": 0.6}},
    }
    write("s.yaml", json.dumps(BASE | {"conditions": {"hour": {"known": True, "states": states}}}))
    write("log.csv", as_csv([0] * 50, a=[0] * 50))
    assert "give one state the probability 1" in cli("replay", "s.yaml", "log.csv").err
    chosen = [
        f"--set=conditions.hour.states.{name}.probability={p}"
        for name, p in (("day", 0), ("night", 1))
    ]
    assert (
        cli("replay", "s.yaml", "log.csv", *chosen, "--format", "json").json["mean"]["clear"] == 5
    )


@pytest.mark.parametrize("command", ["replay", "fit"])
@pytest.mark.slow
def test_every_format(command, cli, write, tmp_path):
    name = "<b>=$x$"
    reports = {name: {"column": "radar_db", "above": 12}}
    written = BASE | {"sensors": {name: SENSORS["a"]}, "stages": [WALD | {"output": name}]}
    write(
        "s.yaml", json.dumps(written | {"log": {"truth": {"column": "walk"}, "reports": reports}})
    )
    arguments = command, "s.yaml", SCENARIOS / "data" / "gate-june.csv"
    assert cli(*arguments, "--format", "json").json["log"]["rows"] == {"clear": 3200, "threat": 800}
    assert len(list(csv.DictReader(cli(*arguments, "--format", "csv").out.splitlines()))) >= 4
    assert "| --" in cli(*arguments, "--format", "markdown").out
    assert cli(*arguments, "--output", "page.html", "--plot", "plot.svg").status == 0
    page = (tmp_path / "page.html").read_text()
    assert ("<svg" in page, "<b>=" in page) == (True, False)
    assert "false alarms" in (tmp_path / "plot.svg").read_text()
    assert cli(*arguments, "--output", arguments[-1]).status == 2
