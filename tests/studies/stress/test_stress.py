"""Each row of `stress` equals a run of the scenario that a user would write for it."""

import csv
import json
import signal
import subprocess
import time
from itertools import pairwise

import pytest

import jadefuse
from jadefuse.common import quietly
from jadefuse.studies.stress.result import StressResult

from helpers import (
    APPROACHING,
    AWKWARD,
    AWKWARD_NAMES,
    COMMAND,
    SCENARIO_WITH_TABLE,
    SCENARIOS,
    assert_close,
    one_centre,
    process,
)

FIGURES = ["pd", "pf", "mean_time", "cost"]
SITE = """\
steps: 6
parameters: {wet: 1, noise: 0.1, light: 1, fade: 0, a_pd: 1, a_pf: 1, b_pd: 1, b_pf: 1}
actual: {fade: 0.05}
conditions:
  weather: {states: {dry: {probability: 0.7}, rain: {probability: 0.3, set: {wet: 0.8}}}}
  wind:
    persistence: 0.6
    states: {calm: {probability: 0.8}, gust: {probability: 0.2, set: {noise: 0.6}}}
  hour:
    known: true
    states: {day: {probability: 0.5}, night: {probability: 0.5, set: {light: 0.7}}}
sensors:
  a: {pd: (0.8*wet - fade)*a_pd, pf: "min(1, noise*a_pf)", cost: 1}
  b: {pd: 0.9*light*b_pd, pf: 0.2*b_pf, cost: 3, cued_by: cue, persistence: 0.4}
fusion:
  cue: {rule: or, inputs: [a]}
  both: {rule: bayes, inputs: [cue, b]}
stages:
  - {output: cue, thresholds: {lower: 0.1, upper: 5}}
  - {output: both, thresholds: {lower: 0.1, upper: 50}}
"""
ONE_SENSOR = "steps: 8\nstages: [{output: s, targets: {pd: 0.99, pf: 0.01}}]\n"
LIMIT_29_OF_30, LIMIT_29_OF_29 = 0.851404, 0.901855


def stress(cli, *arguments, status=0):
    ran = cli("stress", *arguments, "--format", "json")
    assert ran.status == status, ran.err
    return ran.json


def by_case(found):
    return {(row["sensor"], row["change"]): row for row in found["rows"]}


def figures(cli, file, *settings):
    options = [word for setting in settings for word in ("--set", setting)]
    row = cli("compare", file, *options, "--format", "json").json
    return {key: row[key] for key in FIGURES}


def test_every_row_is_the_scenario_changed_by_hand(cli, write):
    file = write("s.yaml", SITE)
    by_hand = {("a", "persistent"): ["sensors.a.persistence=0.2"]}
    for name in "ab":
        by_hand[name, "silent"] = [f"actual.{name}_pd=0", f"actual.{name}_pf=0"]
        by_hand[name, "pd_down"] = [f"actual.{name}_pd=0.9"]
        by_hand[name, "pf_up"] = [f"actual.{name}_pf=2"]
    found = stress(cli, file)
    assert by_case(found).keys() == by_hand.keys()
    assert_close(found["baseline"], figures(cli, file))
    for case, row in by_case(found).items():
        assert_close(row, figures(cli, file, *by_hand[case]))
    assert (found["intervals"], found["finished"]) == (None, True)


def test_the_worst_comes_first_by_either_kind_of_error(cli):
    found = stress(cli, APPROACHING)

    def odds(row):
        return (1 - row["pd"]) / row["pd"], row["pf"] / (1 - row["pf"])

    miss, false_alarm = odds(found["baseline"])
    rows = [row for row in found["rows"] if row["pd"] > 0]
    ratios = [max(odds(row)[0] / miss, odds(row)[1] / false_alarm) for row in rows]
    assert all(first >= second for first, second in pairwise(ratios))
    assert_close([row["odds_ratio"] for row in rows], ratios)
    assert {row["of"] for row in rows} == {"miss", "false_alarm"}


def test_a_blind_system_is_the_worst_and_pf_up_leaves_a_detectors_pd(cli, write):
    text = "sensors: {s: {pf: 1e-6, detector: {model: swerling1, snr_db: 15}}}"
    found = stress(cli, write("s.yaml", text))
    assert [row["change"] for row in found["rows"]] == ["silent", "pf_up", "pd_down"]
    silent, pf_up, _ = found["rows"]
    assert (silent["pd"], silent["odds_ratio"], silent["mean_time"]) == (0, None, None)
    assert_close(pf_up, {"pd": found["baseline"]["pd"], "pf": 2e-6})


def test_three_hypotheses(cli, write):
    text = """\
hypotheses: [clear, gun, knife]
sensors: {s: {matrix: [[0.4, 0.45, 0.15], [0.2, 0.7, 0.1], [0.4, 0.1, 0.5]]}}
"""
    rows = by_case(stress(cli, write("s.yaml", text)))
    assert_close(rows["s", "pd_down"], {"pd": 0.63, "pf": 0.6})
    assert_close(rows["s", "pf_up"], {"pd": 0.7, "pf": 1})
    assert "mistaking one for another" in cli("stress", "s.yaml").out


@pytest.mark.parametrize(
    "text",
    [
        "sensors: {s: {pd: COUNTS, pf: 0.1}}",
        "sensors: {s: {pd: {hits: 1, trials: 2}, pf: 0.1, actual: {pd: COUNTS}}}",
        "sensors: {s: {pd: {hits: 1, trials: 2}, pf: 0.1}}\nactual: {sensors.s.pd: COUNTS}",
        "sensors: {s: {pd: 0.5, pf: 0.1}}\nactual: {sensors.s.actual: {pd: COUNTS}}",
        "sensors: {s: {pd: {hits: 9, trials: 30}, pf: 0.1}}\nactual: {sensors.s.pd.hits: 29}",
        "parameters: {h: 9, measured_0: 30}\nactual: {h: 29}\n"
        "sensors: {s: {pd: {hits: h, trials: measured_0}, pf: 0.1}}",
        "sensors: {s: {pd: 0.5, pf: 0.1}}\n"
        "conditions: {draw: {states: {x: {probability: 1, set: {sensors.s.pd: COUNTS}}}}}",
        "sensors: {s: {pd: 0.5, pf: 0.1}}\n"
        "conditions:\n"
        "  c: {known: true, states: {x: {probability: 1, set: {sensors.s.pd: COUNTS}}}}",
    ],
)
def test_counts_are_found_wherever_they_reach_the_actual_world(cli, write, text):
    file = write("s.yaml", ONE_SENSOR + text.replace("COUNTS", "{hits: 29, trials: 30}"))
    found = stress(cli, file)
    (rate,) = found["measured"]
    assert_close(rate, {"hits": 29, "trials": 30, "confidence_limit": LIMIT_29_OF_30}, rel=1e-6)

    believed = "0.5" if "0.5" in text or "hits: 1," in text else "9.5/31"
    if "known" in text or text.startswith("sensors: {s: {pd: COUNTS"):
        believed = "29.5/31"
    by_hand = f"sensors: {{s: {{pd: {believed}, pf: 0.1}}}}"
    limit = f"actual.sensors.s.pd={rate['confidence_limit']}"
    expected = figures(cli, write("by-hand.yaml", ONE_SENSOR + by_hand), limit)
    assert_close(by_case(found)["s", "confidence_limit"], expected)


def test_counts_that_a_condition_changes_are_separate_measurements(cli, write):
    text = """\
parameters: {n: 30}
sensors: {s: {pd: {hits: 29, trials: n}, pf: {hits: 0, trials: 29}}}
conditions: {c: {states: {x: {probability: 0.5}, y: {probability: 0.5, set: {n: 29}}}}}
"""
    row = by_case(stress(cli, write("s.yaml", text)))["s", "confidence_limit"]
    expected = {"pd": (LIMIT_29_OF_30 + LIMIT_29_OF_29) / 2, "pf": 1 - LIMIT_29_OF_29}
    assert_close(row, expected, rel=1e-5)


def test_counts_that_only_the_design_uses_give_no_limit_and_no_intervals(cli, write):
    text = "sensors: {s: {pd: {hits: 29, trials: 30}, pf: 0.1, actual: {pd: 0.8}}}"
    found = stress(cli, write("s.yaml", text))
    assert (len(found["rows"]), found["intervals"], found["measured"]) == (3, None, [])


def test_counts_that_cannot_be_told_apart_are_refused(cli, write):
    text = """\
sensors: {s: {pd: {hits: 20, trials: 30}, pf: 0.1}}
actual: {sensors.s.pd.trials: 40}
conditions: {c: {known: true, states: {x: {probability: 1, set: {sensors.s.pd.hits: 25}}}}}
"""
    ran = cli("stress", write("s.yaml", text))
    assert (ran.status, ran.out) == (2, "")
    assert ran.err.startswith("s.yaml:1:11: error: sensors.s: for stress, give hits and trials")


def test_a_sensor_with_given_has_a_limit_but_cannot_be_persistent(cli, write):
    text = """\
sensors:
  a: {pd: 0.8, pf: 0.2}
  s:
    cued_by: cue
    given: {clear: {pd: 0.5, pf: 0.1}, threat: {pd: {hits: 29, trials: 29}, pf: 0.3}}
fusion: {cue: {rule: or, inputs: [a]}}
"""
    rows = by_case(stress(cli, file := write("s.yaml", ONE_SENSOR + text)))
    assert [sensor for sensor, change in rows if change == "persistent"] == ["a"]
    expected = figures(cli, file, f"actual.sensors.s.given.threat.pd={LIMIT_29_OF_29}")
    assert_close(rows["s", "confidence_limit"], expected, rel=1e-5)
    assert "no persistent row for s" in cli("stress", file).out


@pytest.mark.parametrize(
    "threat_row",
    ["grades: [0.1], detector: {model: swerling1, snr_db: 10}", "pd: {table: roc.csv, by: pf}"],
)
def test_a_measured_pf_need_not_be_valid_far_from_its_counts(cli, write, threat_row):
    write("roc.csv", "pf,pd\n0.0001,0.5\n0.1,0.9")
    text = f"sensors: {{s: {{pf: {{hits: 20, trials: 2000}}, {threat_row}}}}}"
    result = StressResult(jadefuse.load(write("s.yaml", text)), progress=quietly)
    assert [rate.hits for rate in result.cases.measurements.rates] == [20]


def test_the_notes_say_how_a_graded_sensor_differs(cli, write):
    text = "steps: 1\nstages: [{output: s, thresholds: {lower: 0.1, upper: 9}}]\n"
    out = cli(
        "stress", write("s.yaml", text + "sensors: {s: {counts: {clear: 8, threat: 12}}}")
    ).out
    assert "no persistent row for s: persistence takes at most 16 reports" in out
    assert "pf_up: the greater of two clear reports" in out
    assert "pf x 2" not in out


def test_a_baseline_with_no_figures_is_not_said_to_miss(cli, write, monkeypatch):
    def too_much(*_, **__):
        raise jadefuse.LimitError("too much work")

    monkeypatch.setattr("jadefuse.studies.stress.study.whole_report", too_much)
    text = "sensors: {s: {pd: 0.9, pf: 0.1}}\nexpect: {final.pd: {at_least: 0.5}}"
    assert "the baseline has no figures" in cli("stress", write("s.yaml", text)).out


def test_a_row_past_a_limit_says_so_and_the_rest_survive(cli, write, monkeypatch):
    monkeypatch.setattr("jadefuse.building.size.CHANGING_STATES", 4)
    sensors = [{"pd": 0.7, "pf": 0.1, "persistence": rho} for rho in (0.1, 0.1, 0)]
    source = one_centre(sensors, rule="or")
    source |= {"steps": 3, "stages": [{"output": "c", "thresholds": {"lower": 0.1, "upper": 9}}]}
    *others, last = stress(cli, write("s.yaml", json.dumps(source)), status=3)["rows"]
    assert (last["sensor"], last["change"], last["pd"]) == ("s2", "persistent", None)
    assert last["status"].startswith("limit: 8 joint changing states")
    assert [row["status"] for row in others] == ["ok"] * 9
    ran = cli("stress", "s.yaml", "--plot", "f.svg")
    assert (ran.status, "1 of 11 rows failed" in ran.err) == (3, True)


def test_the_grids_errors_are_shown_and_hold(cli, write):
    file = write("s.yaml", SITE)
    exact = by_case(stress(cli, file))
    for case, row in by_case(stress(cli, file, "--method", "grid")).items():
        for key in FIGURES:
            assert abs(row[key] - exact[case][key]) <= row["errors"][key] + 1e-12
    assert "error is the grid's" in cli("stress", APPROACHING, "--method", "grid").out


def test_every_format_keeps_users_text(cli, write, tmp_path):
    file = write("s.yaml", AWKWARD)
    assert cli("stress", file, "-o", "out.csv", "--plot", "f.svg").status == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert (rows[0]["change"], len(rows)) == ("baseline", 1 + 4 * len(AWKWARD_NAMES))
    assert "'=SUM(A1)" in {row["sensor"] for row in rows}
    assert "$a$: silent" in (tmp_path / "f.svg").read_text()
    assert r"| \<\&\> | silent |" in cli("stress", file, "--format", "markdown").out
    assert "\x1b" not in cli("stress", file).out


@pytest.mark.parametrize(
    "arguments",
    [
        ["missing.yaml"],
        [APPROACHING, "--set", "sensors.S1.pd={hits: 31, trials: 30}"],
        [APPROACHING, "--jobs", "2", "--scheduler", "127.0.0.1:1"],
        [APPROACHING, "--plot", "f.gif"],
        [APPROACHING, "--output", APPROACHING],
    ],
)
def test_bad_input(cli, arguments):
    ran = cli("stress", *arguments)
    assert (ran.status, ran.out, "error:" in ran.err.lower()) == (2, "", True)


@pytest.mark.slow
def test_every_kind_of_worker_gives_identical_results(cli, write):
    from distributed import LocalCluster

    write("data/pd.csv", "step,pd\n1,0.6\n10,0.9")
    arguments = ["stress", write("s.yaml", SCENARIO_WITH_TABLE), "--format", "csv"]
    arguments += ["--set", "sensors.s.pf={hits: 4, trials: 20}"]
    here = cli(*arguments)
    assert [line.split(",")[1] for line in here.out.splitlines()[-3:]] == [
        f"interval_{point}" for point in ("low", "median", "high")
    ]
    assert process(*arguments, "--jobs", "2").stdout.decode() == here.out
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp", **options) as cluster:
        there = cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert (there.status, there.out) == (0, here.out)


@pytest.mark.slow
def test_an_interrupt_keeps_the_rows_that_finished(tmp_path):
    out = tmp_path / "rows.json"
    child = subprocess.Popen(
        [*COMMAND, "stress", SCENARIOS / "checkpoint.yaml", "-o", out],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not out.exists() and child.poll() is None:
        time.sleep(0.05)
    child.send_signal(signal.SIGINT)
    errors = child.communicate(timeout=60)[1]
    found = json.loads(out.read_text())
    assert (child.returncode, b"Traceback" in errors, found["finished"]) == (130, False, False)
    assert f"kept the {len(found['rows'])} of 12 rows".encode() in errors
