"""tune, on rules other than Wald's own."""

import numpy as np
import pytest
import yaml

import jadefuse
from jadefuse.building import build
from jadefuse.studies.tune.space import Space

from helpers import REFERENCE, assert_close, result, scenario
from staged import staged

FIGURES = ["pd", "pf", "mean_time", "cost", "error"]
GOAL = "--pd", "0.9", "--pf", "0.05"
TABLE = "step,upper\n1,3000\n10,1500\n"


def stages(*rules):
    lines = [f"- {{name: s{n}, output: a, {rule}}}\n" for n, rule in enumerate(rules, start=1)]
    return "steps: 10\nsensors: {a: {pd: 0.7 + 0.02*k, pf: 0.2}}\nstages:\n" + "".join(lines)


@pytest.fixture
def tuned(cli, write, tmp_path):
    """Tunes some rules, holds the written file to the numbers shown, and returns both."""

    def run(*rules, evaluations=200):
        write("t.csv", TABLE)
        options = "--evaluations", evaluations, "--format", "json", "-o", "out.yaml"
        ran = cli("tune", write("s.yaml", stages(*rules)), *GOAL, *options)
        assert ran.status == 0, ran.err
        again = cli("compare", "out.yaml", "--format", "json").json
        assert [again[key] for key in FIGURES] == [ran.json["after"][key] for key in FIGURES]
        return ran.json, yaml.safe_load((tmp_path / "out.yaml").read_text())["stages"]

    return run


def held(found):
    return [tuple(each.values()) for each in found["held"]]


def test_a_one_sided_stage_stays_so_and_beats_a_scan(tuned):
    found, (stage,) = tuned("thresholds: {upper: 500}, forced: 30", evaluations=400)
    assert (list(stage["thresholds"]), stage["forced"]) == (["upper"], 30)
    assert held(found) == [("s1", "lower", "never"), ("s1", "forced", "given")]
    scan = [
        jadefuse.evaluate(scenario(stages(f"thresholds: {{upper: {upper}}}, forced: 30")))
        for upper in np.geomspace(2, 100, 60)
    ]
    best = min(report.mean_time for report in scan if report.pd >= 0.9 and report.pf <= 0.05)
    assert found["after"]["mean_time"] <= best


def test_a_formula_and_a_list_are_scaled_by_one_factor(tuned):
    lower = [0.001, "never", 0, 0.002, 0.002, 0.004, 0.004, "never", 0.008, 0.008]
    found, (stage,) = tuned(f"thresholds: {{lower: {lower}, upper: 300 - 15*k}}")
    assert found["after"]["mean_time"] < 0.7 * found["before"]["mean_time"]
    assert stage["thresholds"]["upper"].endswith(" * (300 - 15*k)")
    written = stage["thresholds"]["lower"]
    factor = written[0] / lower[0]
    scaled = [each if each == "never" else pytest.approx(each * factor, 1e-5) for each in lower]
    assert written == scaled
    assert held(found) == [("s1", "lower", "shape"), ("s1", "upper", "shape")]


def test_windows_looks_and_a_lower_of_zero_are_held(tuned):
    found, (first, second) = tuned(
        "window: {hits: 1, of: 2}", "targets: {pd: 1, pf: 0.001}, min_steps: 2, looks: [2, 4, 6]"
    )
    assert found["after"]["mean_time"] < found["before"]["mean_time"]
    assert first["window"] == found["after"]["stages"][0]["window"] == {"hits": 1, "of": 2}
    assert (second["thresholds"]["lower"], second["min_steps"], second["looks"]) == (
        0,
        2,
        [2, 4, 6],
    )
    assert [key for _, key, _ in held(found)] == ["window", "lower", "min_steps", "looks"]


@pytest.mark.parametrize("table_first", [True, False])
def test_a_table_is_held_and_its_neighbour_stays_nested(tuned, table_first):
    table = "thresholds: {lower: 0.01, upper: {table: t.csv}}"
    if table_first:
        found, (kept, _) = tuned(table, "thresholds: {lower: 0.001, upper: 1e6}")
    else:
        found, (_, kept) = tuned("thresholds: {lower: 0.5, upper: 2}", table)
    assert kept["thresholds"]["upper"] == {"table": "t.csv"}
    assert found["evaluations"] > 100
    assert found["after"]["mean_time"] < found["before"]["mean_time"]


def test_the_search_finds_bands_that_do_not_cross(tuned):
    """Each band is narrow at some steps, so most settings cross."""
    found, _ = tuned(
        "thresholds: {lower: 0.9^k, upper: 2^k}",
        "thresholds: {lower: 0.9/k^3, upper: 400*2^k/k^2}",
        "thresholds: {lower: 1e-4, upper: 1e4}",
    )
    assert found["evaluations"] > 50
    assert found["after"]["mean_time"] < found["before"]["mean_time"]


def test_nesting_does_not_reach_across_a_window():
    text = stages("thresholds: {upper: 4}", "window: {hits: 1, of: 1}", "thresholds: {upper: 9}")
    space = Space(scenario(text), pd=0.9, pf=0.05)
    first, _, last = space.rules(space.setting(np.array([1.0, 3.0, 0.5])))
    assert_close([first.upper[0], last.upper[0]], np.exp([3, 1]), rel=1e-5)


@pytest.mark.parametrize("seed", range(60))
def test_every_setting_tried_is_the_scenario_written(seed):
    spec = staged(seed)
    if seed % 2 and "thresholds" in spec["stages"][-1]:
        spec["stages"][-1]["thresholds"]["upper"] = "40 - 2*k"
    space, draw = Space(scenario(spec), pd=0.9, pf=0.05), np.random.default_rng(seed)
    assert space.rules(space.setting(np.array([high for _, high in space.bounds])))
    for _ in range(30):
        setting = space.setting(np.array([draw.uniform(*bound) for bound in space.bounds]))
        rules = space.rules(setting)
        if rules is None:
            with pytest.raises(jadefuse.ScenarioError, match="cross"):
                build(space.document(setting))
        else:
            loaded = build(space.document(setting)).rules
            assert [rule.band for rule in loaded] == [rule.band for rule in rules]


@pytest.mark.parametrize("format_", ["table", "markdown"])
def test_tune_says_what_it_held(cli, format_):
    options = "--evaluations", 60, "--format", format_
    shown = cli("tune", REFERENCE / "narrowing.yaml", *GOAL, *options).out.replace("\\", "")
    assert "285 to 60 by step" in shown
    assert "held fixed in screen: lower (never), min_steps" in shown
    assert "the shape of upper (scaled by one factor), looks" in shown


@pytest.mark.parametrize(("hits", "status"), [(5, 0), (1, 1)])
def test_with_nothing_to_tune_the_scenario_is_evaluated(cli, write, tmp_path, hits, status):
    text = stages(f"window: {{hits: {hits}, of: 10}}")
    file = write("s.yaml", text)
    ran = cli("tune", file, *GOAL, "--format", "json", "-o", "out.yaml")
    assert (ran.status, ran.json["evaluations"]) == (status, 0)
    assert ran.json["after"]["pd"] == result(text)["final"]["pd"]
    assert (tmp_path / "out.yaml").exists() == (status == 0)
    assert "nothing to tune" in ran.err
    assert "nothing to tune" in cli("tune", file, *GOAL).out
    assert ran.json["before"] == ran.json["after"]
