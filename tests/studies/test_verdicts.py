"""Verdicts that all commands share, and results that would be misread without a remark."""

from pathlib import Path

import pytest

import jadefuse

from helpers import REFERENCE, problems, scenario

INPUTS = Path(__file__).parent / "verdicts"
PAIR = "sensors: {a: {pd: 0.8, pf: 0.1}, b: {pd: 0.8, pf: 0.1}}\n"


def test_a_rate_equal_to_its_target_is_met_everywhere(cli):
    file = INPUTS / "on-target.yaml"
    assert "0.010000  <= 0.01  met" in cli("run", file).out
    assert cli("check", file).status == 0
    tuned = cli("tune", file, "--pd", 0.64, "--pf", 0.01, "--evaluations", 20, "--format", "json")
    assert (tuned.status, tuned.json["met"], tuned.err) == (0, True, "")


@pytest.mark.parametrize(
    ("pd", "pf", "target_pd", "target_pf", "status"),
    [
        ("1 - 5e-13", "1e-20", "0.9999999999999", "1e-19", 1),
        ("1 - 1e-13", "1e-20", "0.9999999999999", "1e-20", 0),
        ("0.9", "1.001e-20", "0.9", "1e-20", 1),
    ],
)
def test_rates_near_0_and_1_keep_their_digits(cli, write, pd, pf, target_pd, target_pf, status):
    file = write(
        "s.yaml",
        f"steps: 1\nsensors: {{s: {{pd: {pd}, pf: {pf}}}}}\n"
        f"stages: [{{output: s, targets: {{pd: {target_pd}, pf: {target_pf}}}, forced: 1}}]\n"
        f"expect: {{final.pd: {{at_least: {target_pd}}}, final.pf: {{at_most: {target_pf}}}}}",
    )
    assert ("MISSED" in cli("run", file).out) == bool(status)
    assert cli("check", file).status == status
    tuned = cli("tune", file, "--pd", target_pd, "--pf", target_pf, "--evaluations", 20)
    assert tuned.status == status


@pytest.mark.parametrize("side", [-0.5, 0.5])
def test_within_the_grids_error_is_too_close_on_either_side(cli, side):
    from jadefuse.studies.goal import Goal

    file, grid = REFERENCE / "ramp-40.yaml", {"solver.method": "grid"}
    report = jadefuse.evaluate(jadefuse.load(file, grid))
    bound = report.pf + side * report.errors.pf
    ran = cli(
        "check", file, "--method", "grid", "--set", f"expect={{final.pf: {{at_most: {bound!r}}}}}"
    )
    assert ran.status == 0
    assert "too close to call" in ran.err
    assert Goal(pd=0.5, pf=bound).verdict_on(report).name == "TOO_CLOSE"


def test_rounding_puts_nothing_on_the_front(cli):
    vary = ("--vary", "sensors.A.pf=0.06,0.08")
    ran = cli("sweep", INPUTS / "pareto.yaml", *vary, "--format", "json")
    assert [row["pareto"] for row in ran.lines] == [True, False]


def test_a_bayes_centre_silenced_by_the_priors(cli):
    ran = cli("validate", "--strict", INPUTS / "silent-bayes.yaml")
    assert ran.status == 2
    assert "can never alarm" in ran.err
    assert "priors (0.9999, 0.0001)" in ran.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PAIR + "fusion: {f: {rule: bayes, inputs: [a, b], costs: {miss: 1e4}}}", "always alarms"),
        (PAIR + "fusion: {f: {rule: neyman_pearson, inputs: [a, b], pf: 1}}", "always alarms"),
        (PAIR + "fusion: {f: {rule: table, inputs: [a], table: [clear, clear]}}", "no row of"),
        ("sensors: {a: {pd: 0, pf: 0}}\nfusion: {f: {rule: or, inputs: [a]}}", "input 'a' can"),
        (
            PAIR + "fusion: {f: {rule: bayes, inputs: [a, b]}}\n"
            "conditions: {time: {known: true, states: {day: {probability: 0.5}, "
            "night: {probability: 0.5, set: {fusion.f.costs.miss: 1e-4}}}}}",
            "can never alarm when time is night",
        ),
    ],
)
def test_a_constant_centre_of_any_rule(cli, write, text, words):
    file = write("s.yaml", text)
    assert words in cli("validate", "--strict", file).err
    assert words in cli("run", file).err


def test_a_sweep_names_the_points_at_which_a_centre_is_silent(cli, write):
    file = write("s.yaml", PAIR + "fusion: {f: {rule: bayes, inputs: [a, b]}}")
    ran = cli("sweep", file, "--vary", "fusion.f.costs.miss=1,0.001,0.0001")
    assert "(at fusion.f.costs.miss=0.001, the first of 2 such points)" in ran.err


def test_forced_false_alarms(cli):
    assert (
        "91% of the false alarms (P_F 1) are forced" in cli("run", INPUTS / "tiny-lower.yaml").err
    )
    short_horizon = cli("run", REFERENCE / "three-stages.yaml")
    assert short_horizon.err == ""
    assert "of the false alarms are forced at the deadline" in short_horizon.out


def test_thresholds_that_look_like_logarithms(cli):
    assert "Are these logarithms? Then write exp(-2.94)" in (
        cli("validate", INPUTS / "log-bounds.yaml").err
    )


def test_a_second_merge_is_a_duplicate_key(cli):
    ran = cli("validate", INPUTS / "two-merges.yaml")
    assert ran.status == 2
    assert "duplicate key" in ran.err


def test_each_kind_of_threat_has_its_own_rates(cli):
    assert "person  0.500000       0.100000" in cli("run", INPUTS / "deer.yaml").out
    assert "person is detected 0.5 and named 0.1" in cli("compare", INPUTS / "deer.yaml").err


@pytest.mark.parametrize("command", [["run"], ["compare"], ["sweep", "--vary", "src=600,700"]])
def test_a_pass_by_shows_its_best_look(cli, command):
    ran = cli(*command, INPUTS / "pass-by.yaml")
    for words in ("last look", "at step 21", "0.997833", "window"):
        assert words in ran.out + ran.err


def test_a_cued_sensors_rates_are_said_to_include_the_cue(cli, write):
    file = write(
        "s.yaml",
        "sensors: {a: {pd: 0.8, pf: 0.1}, b: {pd: 0.9, pf: 0.1, cued_by: cue}}\n"
        "fusion: {cue: {rule: or, inputs: [a]}, f: {rule: or, inputs: [b]}}",
    )
    assert "the rates of b include the cue" in cli("run", file).out


def test_formulas_that_differ_only_in_numbers_keep_their_own():
    from jadefuse.scenario.formulas.formula import parse

    assert parse("-2^3 + max(8, pi, 1)/(5 - 1)").evaluate(float) == -6
    assert parse("-3^2 + max(4, pi, 6)/(9 - 7)").evaluate(float) == -6
    assert parse("-1^2 + max(4, pi, 6)/(9 - 6)").evaluate(float) == 1


def test_reading_stops_after_the_stated_number_of_problems(monkeypatch):
    from jadefuse.scenario.formulas import formula

    parsed, parse = [], formula.parse
    monkeypatch.setattr(formula, "parse", lambda text: parsed.append(text) or parse(text))
    sensors = {f"s{n}": {"pd": f"k + unknown{n}", "pf": 0.1} for n in range(1000)}
    assert "stopped after 200" in problems({"sensors": sensors})[-1]
    assert len(parsed) < 250
    assert scenario(PAIR + "fusion: {f: {rule: or, inputs: [a, b]}}").warnings == ()
