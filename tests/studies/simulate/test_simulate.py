"""simulate: seeded trials beside the computed values."""

import random

import pytest

import jadefuse
from jadefuse.studies.simulate.study import simulate

from families import network
from helpers import APPROACHING, REFERENCE, assert_close, scenario
from staged import staged


def test_simulate_is_seeded_and_brackets_the_answer(cli):
    arguments = "simulate", APPROACHING, "--trials", 70_000, "--format", "json", "--seed"
    found = cli(*arguments, 1).json
    assert found == cli(*arguments, 1).json
    assert found["final"] != cli(*arguments, 2).json["final"]
    assert_close(found["final"], {"pd": 0.994730, "pf": 0.028105}, rel=0, floor=2.5e-3)
    assert "0.994730" in cli("simulate", APPROACHING, "--trials", 100).out


def test_intervals_stay_sound_at_zero_counts(cli, write):
    file = write("s.yaml", "sensors: {s: {pd: 1 - 1e-9, pf: 1e-9}}")
    found = cli("simulate", file, "--trials", 1000, "--format", "json").json
    bound = 0.025 ** (1 / 1000)
    assert_close(
        found, {"final": {"pd": 1, "pf": 0}, "intervals": {"pd": [bound, 1], "pf": [0, 1 - bound]}}
    )


@pytest.mark.parametrize("seed", range(25))
def test_simulation_agrees_with_the_computed_values(seed):
    spec = staged(seed) if seed % 3 else network(random.Random(seed), 2 + seed % 2, 1, 6)
    for found in simulate(scenario(spec), 20_000, seed).estimates:
        assert abs(found.estimate - found.computed) <= 1.25 * (found.high - found.low) + 1e-3, found


def test_inside_is_written_alike_in_every_row(cli):
    arguments = "simulate", APPROACHING, "--trials", 20, "--format"
    rows = cli(*arguments, "csv").out.splitlines()[1:]
    assert {row.split(",")[-1] for row in rows} <= {"true", "false"}


@pytest.mark.parametrize("delay_s", [0, 3])
def test_timely_is_estimated_only_where_it_is_defined(delay_s):
    spec = {
        "steps": 5,
        "target": {"path": [[0, 0]], "speed": 1},
        "response": {"mean_s": 1, "delay_s": delay_s},
        "sensors": {"s": {"pd": 0.5, "pf": 0.1}},
        "stages": [{"output": "s", "window": {"hits": 1, "of": 1}}],
    }
    quantities = [each.quantity for each in simulate(scenario(spec), 100, 0).estimates]
    assert ("final.timely" in quantities) == (delay_s > 0)


@pytest.mark.parametrize(
    ("target", "route"),
    [({}, "weakest route found"), ({"target": {"path": [[0, 0], [12, 0]], "speed": 2}}, "listed")],
)
def test_with_an_intruder_it_says_which_route_is_played(target, route):
    loaded = jadefuse.load(REFERENCE / "corridor.yaml", target)
    assert f"the threat takes the {route}" in str(jadefuse.simulate(loaded, trials=10))
