"""Sweeping the actual world with the design held fixed, and the note when it is not."""

import pickle

import pytest

from jadefuse.scenario.syntax.document import read_file
from jadefuse.studies.sweep import axes
from jadefuse.studies.sweep.study import Sweep

from helpers import assert_close

UNKNOWN_ROUTE = """\
steps: 40
parameters: {x: 50, offset: 0, y: 60 + offset, shortfall: 0, goal: 0.99}
target: {path: [[x, y], [x, 0]], speed: 1.5}
sensors:
  r:
    position: [0, 0]
    pf: 0.01
    detector: {model: swerling1, snr_db: 8 - 40*log10(range/100)}
    actual: {pf: 0.01 + shortfall}
stages: [{output: r, targets: {pd: goal, pf: 1e-4}}]
"""
STATIC = """\
sensors: {a: {pd: 0.9, pf: 0.1}, b: {pd: 0.8, pf: 0.2}}
fusion: {f: {rule: or, inputs: [a, b]}}
"""
WINDOW = "steps: 4\nstages: [{output: f, window: {hits: 2, of: 3}}]"


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_route_changes_under_a_fixed_design(jobs, cli, write):
    file = write("s.yaml", UNKNOWN_ROUTE + "actual: {parameters.x: 70}")
    ran = cli("sweep", file, "--vary", "actual.x=50,100,130", "--format", "json", "--jobs", jobs)
    assert (ran.status, ran.err) == (0, "")
    assert [row["actual.x"] for row in ran.lines] == [50, 100, 130]
    assert_close([row["pd"] for row in ran.lines], [0.997887, 0.651307, 0.082971], floor=5e-7)


@pytest.mark.parametrize("format_", ["table", "json", "csv"])
def test_a_sweep_says_once_that_it_redesigns(format_, cli, write):
    vary = ["--vary", "x=50,100", "--vary", "goal=0.9,0.99", "--vary", "target.speed=1,2"]
    ran = cli("sweep", write("s.yaml", UNKNOWN_ROUTE), *vary, "--format", format_)
    assert ran.err == (
        "note: the test is redesigned for each x and target.speed; "
        "to hold the design fixed, vary actual.x and actual.target.speed\n"
    )
    assert (ran.status, "redesign" in ran.out) == (0, False)


@pytest.mark.parametrize(
    ("text", "varied", "noted"),
    [
        (UNKNOWN_ROUTE, ["offset=0,1"], True),
        (UNKNOWN_ROUTE, ["sensors.r.position.1=0,1"], True),
        (UNKNOWN_ROUTE, ["sensors.r.detector.pulses=1,2"], True),
        (UNKNOWN_ROUTE, ["shortfall=0,0.1"], False),
        (UNKNOWN_ROUTE, ["sensors.r.actual.pd=0.5,0.6"], False),
        (UNKNOWN_ROUTE, ["sensors.r.pf=0.01,0.02"], False),
        (UNKNOWN_ROUTE, ["sensors.r.cost=1,2", "steps=3,4", "goal=0.9,0.99"], False),
        (STATIC, ["sensors.a.pd=0.7,0.8"], False),
        (STATIC + WINDOW, ["sensors.a.pd=0.7,0.8"], False),
        (STATIC.replace("rule: or", "rule: Bayes"), ["sensors.a.pd=0.7,0.8"], True),
        (STATIC, ["sensors.a.pd=0.7,0.8", "fusion.f.rule=or,bayes"], True),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_when_it_says_so(text, varied, noted, cli, write):
    ran = cli("sweep", write("s.yaml", text), *(f"--vary={each}" for each in varied))
    assert (ran.status, ran.err.startswith("note: ")) == (0, noted)


@pytest.mark.parametrize(
    ("varied", "status", "message"),
    [
        (["actual.z=1,2"], 2, "actual.z: cannot be overridden: there is no 'z'"),
        (["actual.steps=1,2"], 2, "only parameters, a sensor's behaviour"),
        (["actual.sensors.r.pf=0.1,0.2"], 2, "the sensor's own actual.pf would hide this"),
        (["actual.x=1,2", "actual.parameters.x=3,4"], 2, "the same path is varied twice"),
        (["actual.goal=0.9,0.95"], 0, "warning: actual.goal: no sensor feels this"),
    ],
)
def test_an_axis_that_cannot_work_is_told_once(varied, status, message, cli, write):
    ran = cli("sweep", write("s.yaml", UNKNOWN_ROUTE), *(f"--vary={each}" for each in varied))
    assert (ran.status, ran.err.count(message), ran.out == "") == (status, 1, status != 0)


def test_too_many_states_are_refused_at_once_unless_the_sweep_has_fewer(cli, write):
    sensors = "".join(f"  s{n}: {{pd: 0.9, pf: 0.1, persistence: rho}}\n" for n in range(11))
    inputs = ", ".join(f"s{n}" for n in range(11))
    text = f"parameters: {{rho: 0.5}}\nsensors:\n{sensors}"
    text += f"fusion: {{f: {{rule: or, inputs: [{inputs}]}}}}\n"
    file = write("s.yaml", text + WINDOW)
    ran = cli("sweep", file, "--vary", "steps=3,4")
    assert (ran.status, ran.out) == (3, "")
    assert ran.err.startswith("s.yaml:2:1: error: sensors: 2,048 joint changing states")
    ran = cli("sweep", file, "--vary", "rho=0,0.5", "--format", "json")
    assert [row["status"][:5] for row in ran.lines] == ["ok", "limit"]


def test_tables_named_only_in_set_or_actual_travel_with_the_sweep(write, tmp_path):
    names = ["design", "actual", "rain", "first", "second"]
    for index, name in enumerate(names):
        write(f"{name}.csv", f"step,pd\n1,0.{9 - index}\n")
    text = """
        sensors: {a: {pd: {table: design.csv}, pf: 0.1}, b: {pd: {table: design.csv}, pf: 0.1}}
        fusion: {f: {rule: and, inputs: [a, b]}}
        actual: {sensors.a.pd.table: actual.csv}
        conditions:
          weather:
            states:
              dry: {probability: 0.5}
              rain: {probability: 0.5, set: {sensors.a.pd.table: rain.csv}}
    """
    document = read_file(tmp_path / write("s.yaml", text))
    axis = axes.read(document, "actual.sensors.b.pd.table", "first.csv,second.csv")
    sweep = Sweep(document, [axis])
    sweep.prepare()
    travelled = pickle.loads(pickle.dumps(sweep))
    for name in names:
        (tmp_path / f"{name}.csv").unlink()
    assert_close([outcome.pd for _, outcome in travelled.run()], [0.75 * 0.6, 0.75 * 0.5])
