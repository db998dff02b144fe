"""Conditions, `actual` and persistence in tables, Markdown, graphs, plots and explanations."""

import csv
import io
import json
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import jadefuse
from jadefuse.studies.run.plot.figure import draw
from jadefuse.studies.run.text import breakdown

from helpers import APPROACHING, AWKWARD_NAMES, REFERENCE, SCENARIOS, assert_close, scenario

GUSTY, DAY_AND_NIGHT = REFERENCE / "gusty.yaml", REFERENCE / "day-and-night.yaml"

# Misses: 0.9 * 0.1 when dry, and 0.1 * 0.6 in rain. False alarms: 0.9 * 0.01, and 0.1 * 0.21.
STATIC = """\
conditions:
  weather:
    states:
      dry: {probability: 0.9}
      rain: {probability: 0.1, set: {sensors.s.pd: 0.4, sensors.s.pf: 0.21}}
sensors: {s: {pd: 0.9, pf: 0.01}}
"""

OWN_RULES = """\
steps: 5
conditions:
  hour:
    known: true
    states:
      day: {probability: 0.5}
      night: {probability: 0.5, set: {stages.only.thresholds.upper: 30, fusion.both.rule: or}}
  tide:
    known: true
    states: {low: {probability: 0.5}, high: {probability: 0.5, set: {sensors.b.pd: 0.95}}}
sensors: {a: {pd: 0.8, pf: 0.1}, b: {pd: 0.6, pf: 0.2}}
fusion: {both: {rule: bayes, inputs: [a, b]}}
stages: [{name: only, output: both, thresholds: {lower: 0.1, upper: 10}}]
"""


def words(text):
    return " ".join(text.split())


def many_routes(count):
    """The later routes are the harder to detect on, and the first alone raises false alarms."""
    states = {
        f"r{n}": {"probability": 1 / count, "set": {"sensors.s.pd": 0.95 - 0.5 * n / count}}
        for n in range(count)
    }
    states["r0"]["set"]["sensors.s.pf"] = 0.6
    return {
        "steps": 6,
        "priors": [0.9, 0.1],
        "conditions": {"route": {"states": states}},
        "sensors": {"s": {"pd": 0.9, "pf": 0.1, "cost": 1}},
        "stages": [{"output": "s", "thresholds": {"lower": 0.05, "upper": 50}}],
    }


def test_each_states_share_of_the_errors(cli, write):
    table = words(cli("run", write("s.yaml", STATIC)).out)
    assert "dry 0.9 0.900000 0.010000 60.0% 30.0% rain 0.1 0.400000 0.210000 40.0% 70.0%" in table
    assert "rain: 10.0% of threats, but 40.0% of all misses" in table
    assert "rain: 10.0% of clear cases, but 70.0% of all false alarms" in table
    same_pf = cli("run", write("same.yaml", STATIC.replace("0.21", "0.01"))).out
    assert "of all false alarms" not in same_pf
    markdown = cli("run", "s.yaml", "--format", "markdown").out
    assert "| rain | 0.1 | 0.400000 | 0.210000 | 40.0% | 70.0% |" in markdown


def test_the_states_follow_the_summary_and_undefined_figures_are_dashes(cli):
    table = words(cli("run", GUSTY).out)
    places = [table.index(text) for text in ("expected cost", "By subject", "The actual", "Stage")]
    assert places == sorted(places)
    assert "dog 0.1 0 - 0.183334 - 39.2%" in table
    assert "clutter (calm, gust) changes, with persistence 0.8; it affects radar, seismic" in table
    assert "radar 0.5, camera 0.3" in table


def test_no_errors_have_no_shares(cli, write):
    text = "conditions: {c: {states: {a: {probability: 0.3}, b: {probability: 0.7}}}}\n"
    ran = cli("run", write("s.yaml", text + "sensors: {s: {pd: 1, pf: 0}}"), "--plot", "f.svg")
    assert ran.status == 0
    assert "a 0.3 1 0 - - b 0.7 1 0 - -" in words(ran.out)
    assert "of all" not in ran.out


def test_very_many_states_show_the_worst_and_a_line_for_the_rest(cli, write):
    report = jadefuse.evaluate(scenario(many_routes(40)))
    rows = breakdown.rows(report, "route")
    assert [row.name for row in rows[:1] + rows[-2:]] == ["r0", "r39", "(29 others)"]
    assert_close(sum(row.if_threat * row.pd for row in rows), report.pd)
    assert_close(sum(row.if_clear * row.pf for row in rows), report.pf)
    assert_close(sum(row.if_clear * row.mean_time for row in rows), report.mean_time)
    assert_close(sum(row.if_clear * row.cost for row in rows), report.mean_cost)
    assert_close(sum(row.share_of_misses for row in rows), 1)

    file = write("s.yaml", json.dumps(many_routes(40)))
    for format_ in ("table", "markdown"):
        assert "11 of 40 states" in cli("run", file, "--format", format_).out
        assert " r20 " in cli("run", file, "--format", format_, "--all").out


def test_several_threats_share_the_misses_by_their_priors():
    text = """
    hypotheses: [clear, person, vehicle]
    priors: [0.6, 0.3, 0.1]
    conditions:
      route:
        states:
          road: {probability: {clear: 0.5, vehicle: 1}}
          field: {probability: {clear: 0.5, person: 1}}
    sensors: {s: {matrix: [[0.9, 0.1, 0], [0.2, 0.8, 0], [0.4, 0, 0.6]]}}
    """
    road, field = breakdown.rows(jadefuse.evaluate(scenario(text)), "route")
    assert_close([road.if_threat, road.share_of_misses, field.share_of_misses], [0.25, 0.4, 0.6])


def test_the_top_level_actual_is_shown(cli):
    for format_ in ("table", "markdown"):
        ran = cli("run", APPROACHING, "--set", "actual.sensors.S1.pd=0.5", "--format", format_)
        assert "unknown to the design: sensors.S1.pd = 0.5" in ran.out
    listed = cli("run", GUSTY, "--set=steps=2", "--set", "actual.sensors.camera.pd=[0.5, 0.6]")
    assert "sensors.camera.pd = [0.5, 0.6]" in listed.out
    assert "actual world" not in cli("run", APPROACHING).out


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ([APPROACHING], 1),
        ([APPROACHING, "--format", "markdown"], 1),
        ([DAY_AND_NIGHT], 1),
        ([APPROACHING, "--format", "json"], 0),
        ([APPROACHING, "--format", "csv"], 0),
        ([APPROACHING, "--set", "steps=8", "--set", "sensors.S1.persistence=0.1"], 0),
        ([GUSTY, "--set", "sensors.radar.persistence=0", "--set=sensors.camera.persistence=0"], 0),
        ([SCENARIOS / "shared-sensor.yaml"], 0),
    ],
)
def test_independent_looks_are_mentioned_once(cli, arguments, count):
    ran = cli("run", *arguments)
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.count("independent looks") == ran.out.count("jadefuse stress") == count


def test_a_known_states_own_rules_are_shown_once(cli, write):
    for format_ in ("table", "markdown"):
        text = words(cli("run", write("s.yaml", OWN_RULES), "--format", format_).out)
        assert "hour is known, and each state has its own design" in text
        assert "sets the rule of centre both, stage only" in text
        assert "but when hour is night: dismiss at L" in text
        assert text.count("but when") == text.count("= 30") == 1
    assert "but when" not in cli("run", DAY_AND_NIGHT).out


def test_the_graph_joins_conditions_to_what_they_affect(cli, write):
    def edges(file, format_):
        lines = map(str.split, cli("graph", file, "--format", format_).out.splitlines())
        return [(line[0], line[2]) for line in lines if line[0][0] == "c" and ">" in line[1][-1]]

    for format_ in ("dot", "mermaid"):
        assert edges(GUSTY, format_) == [("c1", "v1"), ("c1", "v2"), ("c2", "v1"), ("c2", "v2")]
        assert edges(write("s.yaml", OWN_RULES), format_) == [
            ("c1", "v3"),
            ("c1", "s1"),
            ("c2", "v2"),
        ]
        graph = cli("graph", GUSTY, "--format", format_).out
        assert all(f"persistence {value}" in graph for value in (0.8, 0.5, 0.3))


def test_the_plots_bars_are_the_shares():
    draw(figure := Figure(), jadefuse.evaluate(scenario(STATIC)))
    misses, false_alarms = figure.subfigs[1].axes
    assert_close([bar.get_width() for bar in misses.patches], [0.6, 0.4])
    assert_close([bar.get_width() for bar in false_alarms.patches], [0.3, 0.7])


def test_names_stay_text(cli, write):
    states = {name: {"probability": 1 / len(AWKWARD_NAMES)} for name in AWKWARD_NAMES}
    spec = many_routes(2) | {"conditions": {"$<b>$": {"known": True, "states": states}}}
    spec["fusion"] = {"c": {"rule": "bayes", "inputs": ["s"]}}
    spec["stages"][0]["output"] = "c"
    file = write("s.yaml", json.dumps(spec))

    table = cli("run", file, "--plot", "f.svg").out
    assert all(name in table for name in AWKWARD_NAMES[:-1])
    plot = " ".join(ElementTree.parse("f.svg").getroot().itertext())
    assert all(text in plot for text in ("$<b>$: misses", "$a$", "<&>"))
    for command in ("run", "explain", "simulate"):
        assert "\x1b" not in cli(command, file).out
        assert "<b>" not in cli(command, file, "--format", "markdown").out
    assert "<b>" not in cli("graph", file, "--format", "mermaid").out


def test_explain_says_which_design_it_shows(cli, write):
    file = write("s.yaml", OWN_RULES)
    first = cli("explain", file).out
    assert "when hour is day and tide is low: follows a" in first
    assert "--when hour=night" in first
    high = "explain", file, "--when", "tide=high"
    assert "when hour is day and tide is high: follows b" in cli(*high).out
    assert cli(*high, "--format", "json").json["known"] == {"hour": "day", "tide": "high"}
    rows = csv.DictReader(io.StringIO(cli(*high, "--format", "csv").out))
    assert {row["known"] for row in rows} == {"hour=day; tide=high"}
    assert "when hour is night" in cli("explain", file, "--when", "hour=night").err
    assert "known" not in cli("explain", APPROACHING, "--format", "json").json


@pytest.mark.parametrize(
    ("file", "when", "message"),
    [
        (DAY_AND_NIGHT, "hour=nigth", "did you mean 'night'"),
        (DAY_AND_NIGHT, "huor=night", "is not a known condition"),
        (DAY_AND_NIGHT, "weather=rain", "is hidden"),
        (DAY_AND_NIGHT, "night", "expected CONDITION=STATE"),
        (APPROACHING, "hour=night", "no known condition"),
    ],
)
def test_explain_refuses_a_state_that_has_no_design(cli, file, when, message):
    ran = cli("explain", file, "--when", when)
    assert ran.status == 2
    assert message in ran.err


def test_simulate_names_the_states_that_it_never_drew(cli, write):
    text = STATIC.replace("probability: 0.9", "probability: 0.999999999").replace("0.1,", "1e-9,")
    table = cli("simulate", write("s.yaml", text), "--trials", 100).out
    assert "conditions.weather.dry.pd" in table
    assert "no estimate of conditions.weather.rain.pd, conditions.weather.rain.pf" in table


def test_compare_and_sweep_rows_are_over_all_conditions(cli):
    final = cli("run", DAY_AND_NIGHT, "--format", "json").json["final"]
    assert_close(cli("compare", DAY_AND_NIGHT, GUSTY, "--format", "json").lines[0], final)
    assert_close(cli("sweep", DAY_AND_NIGHT, "--vary", "steps=14", "--format", "json").json, final)
