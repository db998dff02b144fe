"""explain: the derived rules, and their names."""

import json

import pytest

from helpers import APPROACHING


@pytest.mark.parametrize(
    ("rates", "costs", "name"),
    [
        ([0.6, 0.9], {}, "follows s1"),
        ([0.8, 0.8, 0.8], {}, "2 of 3"),
        ([0.8, 0.8, 0.8, 0.51], {}, "2 of 3 (s0, s1, s2)"),
        ([0.8, 0.8], {}, "s0 and s1"),
        ([0.8, 0.8], {"miss": 2}, "s0 or s1"),
        ([0.8, 0.8], {"miss": 100}, "always threat"),
        ([0.9, 0.75, 0.75], {"miss": 1.5}, "s0 or (s1 and s2)"),
    ],
)
def test_explain_names_rules(cli, write, rates, costs, name):
    sensors = {f"s{n}": {"pd": rate, "pf": 1 - rate} for n, rate in enumerate(rates)}
    spec = {
        "sensors": sensors,
        "fusion": {"c": {"rule": "bayes", "inputs": list(sensors), "costs": costs}},
    }
    assert (
        cli("explain", write("s.yaml", json.dumps(spec)), "--format", "json").json["name"] == name
    )


def test_explain_shows_the_chosen_step(cli):
    table = cli("explain", APPROACHING, "--step", 5).out
    assert "follows S2" in table
    assert "clear threat 0.220000 0.270000 1.22727 threat" in " ".join(table.split())
    assert "inf" in cli("explain", APPROACHING, "--step", 25, "--format", "csv").out
    assert cli("explain", APPROACHING, "--step", 25, "--format", "json").json["step"] == 25
    assert cli("explain", APPROACHING, "--step", 26).status == 2


def test_two_centres_share_a_csv_header_and_stand_apart_in_a_table(cli, write):
    text = "sensors: {s: {pd: 0.9, pf: 0.1}}\n"
    text += "fusion: {c: {rule: bayes, inputs: [s]}, d: {rule: bayes, inputs: [c]}}"
    rows = cli("explain", write("s.yaml", text), "--format", "csv").out.splitlines()
    assert [row.split(",")[0] for row in rows] == ["centre", "c", "c", "d", "d"]
    assert "\n\nd (bayes)" in cli("explain", "s.yaml").out
