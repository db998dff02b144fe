"""Where a sensor sees: sectors, ranges and lines, in the design and in every actual world."""

import math

import numpy as np
import pytest

import jadefuse

from helpers import assert_close, problems, result, scenario, seeds

# x is -20, -10, 0, 10 and 20, at y = 10.
WALK = "steps: 5\ntarget: {path: [[-20, 10], [20, 10]], speed: 10}\n"
NORTH = "position: [0, 0], facing: 0, field_of_view: 90"
SEEN = np.array([False, True, True, True, False])
WALD = "stages: [{output: a, targets: {pd: 0.9, pf: 0.05}}]\n"


def sensor(keys, rest="", target=WALK):
    return f"{target}sensors: {{a: {{{keys}}}}}\n{rest}"


def rates(text, folder="."):
    """P_D and P_F of the sensor a at each step, over all conditions."""
    return jadefuse.evaluate(scenario(text, folder)).rates("a")


def warnings(text):
    return [str(warning) for warning in scenario(text).warnings]


@pytest.mark.parametrize(
    ("keys", "seen"),
    [
        (NORTH, SEEN),
        ("position: [0, 0], facing: 90, field_of_view: 90", [0, 0, 0, 1, 1]),
        ("position: [0, 0], facing: -90, field_of_view: 90", [1, 1, 0, 0, 0]),
        ("position: [0, 0], facing: 180, field_of_view: 270", [1, 1, 0, 1, 1]),
        ("position: [0, 0], facing: 180, field_of_view: 360", [1, 1, 1, 1, 1]),
        ("position: [0, 10, 8], facing: 90, field_of_view: 1", [0, 0, 1, 1, 1]),
        ("position: [0, 10], min_range: 10, max_range: 15", [0, 1, 0, 1, 0]),
        ("position: [0, 10, 8], max_range: 12", [0, 0, 1, 0, 0]),
        ("line: [[-10, 7], [-10, 7], [0, 7], [0, -50]], max_range: 3", [0, 1, 1, 0, 0]),
        ("line: [[-5, 0], [-5, 50]], facing: 90, field_of_view: 180", [0, 0, 1, 1, 1]),
    ],
)
def test_the_steps_in_sight(keys, seen):
    pd, pf = rates(sensor(f"{keys}, pd: 0.8, pf: 0.1"))
    assert_close(pd, np.where(seen, 0.8, 0.1))
    assert_close(pf, [0.1] * 5)


@pytest.mark.parametrize("seed", seeds(10))
def test_a_walk_along_an_edge_is_in_sight_and_one_a_millimetre_outside_is_not(seed):
    random = np.random.default_rng(seed)
    facing, width = random.uniform(-360, 360), random.uniform(1, 300)
    apex, edge = random.uniform(-5e6, 5e6, 2), math.radians(facing + width / 2)
    along = np.array([math.sin(edge), math.cos(edge)])
    outward = np.array([along[1], -along[0]])
    camera = {"position": apex.tolist(), "facing": facing, "field_of_view": width}
    camera |= {"min_range": 1, "max_range": 4, "pd": 0.8, "pf": 0.1}
    for shift, expected in ((0, 0.8), (1e-3, 0.1)):
        path = [(apex + metres * along + shift * outward).tolist() for metres in (1, 4)]
        source = {"steps": 31, "target": {"path": path, "speed": 0.1}, "sensors": {"a": camera}}
        assert_close(rates(source)[0], [expected] * 31)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_lines_range_is_the_least_over_its_points(seed):
    random = np.random.default_rng(seed)
    line, path = random.uniform(-50, 50, (2, 5, 3))
    fence = {"line": line.tolist(), "pd": "range/1000", "pf": 0}
    source = {"steps": 30, "target": {"path": path.tolist(), "speed": 8}, "sensors": {"a": fence}}
    points = np.linspace(line[:-1], line[1:], 5001).reshape(-1, 3)
    nearest = np.linalg.norm(scenario(source).target[:, None] - points, axis=2).min(axis=1)
    assert_close(1000 * rates(source)[0], nearest, rel=1e-4)


def test_a_line_in_degrees():
    text = sensor(
        "line: [{lat: 50, lon: 9.999}, {lat: 50, lon: 10.001}], pd: range/100, pf: 0",
        "origin: {lat: 50, lon: 10}",
    )
    assert_close(rates(text)[0], [0.1] * 5, rel=1e-4)
    assert_close(scenario(text).spec.sensors["a"].line[1][0], 71.696, rel=1e-4)


CUED = (
    "sensors:\n  b: {pd: 0.7, pf: 0.3}\n  a: {cued_by: f, %s}\n"
    "fusion: {f: {rule: or, inputs: [b]}, g: {rule: majority, inputs: [a]}}\n"
)


@pytest.mark.parametrize(
    "text",
    [
        sensor("%s, pd: {hits: 29, trials: 30}, pf: {hits: 1, trials: 50}"),
        sensor("%s, pd: [0.5, 0.6, 0.7, 0.8, 0.9], pf: 0.01*k"),
        sensor("%s, detector: {model: swerling1, snr_db: 30 - range}, pf: 1e-3"),
        sensor("%s, detector: {model: swerling1, snr_db: 10}, pf: 1e-3, actual: {pf: 0.1}"),
        sensor("%s, matrix: [[0.9, 0.1], [range/30, 1 - range/30]], actual: {pf: 0.2}"),
        sensor("%s, pd: 0.8, pf: 0.1, actual: {matrix: [[0.7, 0.3], [0.4, 0.6]]}"),
        sensor(
            "%s, matrix: [[0.8, 0.1, 0.1], [0.1, 0.7, 0.2], [0.2, 0.2, 0.6]]",
            "hypotheses: [clear, gun, knife]",
        ),
        WALK + CUED % "%s, given: {clear: {pd: 0.6, pf: 0.01}, threat: {pd: 0.9, pf: 0.1}}",
        WALK + CUED % "%s, pd: 0.9, pf: 0.1, actual: {given: {threat: {pf: 0.3}}}",
    ],
)
def test_out_of_sight_every_row_is_the_clear_row(text):
    limited = scenario(text % NORTH).network.vertices["a"]
    free = scenario(text % "position: [0, 0]").network.vertices["a"]
    for found, unlimited in ((limited.design, free.design), (limited.actual, free.actual)):
        expected = np.broadcast_to(unlimited, found.shape).copy()
        expected[~SEEN] = expected[~SEEN][:, :, :1]
        assert_close(found, expected)


@pytest.mark.parametrize(
    "keys",
    [
        "pd: {table: pd.csv, by: range}, pf: 0.1",
        "pd: 1.8 - range/10, pf: 0.1",
        "pd: sqrt(1.8 - range/10)^2, pf: 0.1",
        "matrix: [[0.9, 0.1], [range/10 - 0.8, {table: pd.csv, by: range, column: pd}]]",
    ],
)
def test_a_threats_values_are_needed_only_in_sight(write, tmp_path, keys):
    write("pd.csv", "range,pd\n10,0.8\n15,0.3\n")
    pd, _ = rates(sensor(f"position: [0, 0], max_range: 15, {keys}"), tmp_path)
    assert_close(pd, [0.1, 1.8 - math.sqrt(2), 0.8, 1.8 - math.sqrt(2), 0.1])
    further = sensor(f"position: [0, 0], facing: 90, field_of_view: 90, {keys}")
    assert "at step 5" in problems(further, tmp_path)[0]


def test_pf_is_needed_out_of_sight_too(write, tmp_path):
    write("pf.csv", "range,pf\n10,0.1\n15,0.2\n")
    text = sensor(f"{NORTH}, pd: 0.9, pf: {{table: pf.csv, by: range}}")
    assert "at step 1, range 22.3607 is outside" in problems(text, tmp_path)[0]


def test_the_design_keeps_its_sight_when_the_actual_sensor_is_turned():
    found = result(sensor(f"{NORTH}, pd: 0.8, pf: 0.1", WALD + "actual: {sensors.a.facing: 90}"))
    as_lists = "pd: [0.1, 0.8, 0.8, 0.8, 0.1], pf: 0.1, actual: {pd: [0.1, 0.1, 0.1, 0.8, 0.8]}"
    assert_close(found["stages"], result(sensor(as_lists, WALD))["stages"])


def either(entry, known="false"):
    states = f"{{one: {{probability: 0.75}}, other: {{probability: 0.25, set: {{{entry}}}}}}}"
    return f"conditions: {{c: {{known: {known}, states: {states}}}}}\n"


@pytest.mark.parametrize("known", ["false", "true"])
@pytest.mark.parametrize(
    ("keys", "entry", "before", "after"),
    [
        ("position: [0, 0]", "sensors.a.max_range: 12", [1] * 5, [0, 0, 1, 0, 0]),
        (NORTH, "sensors.a.field_of_view: 180", SEEN, [1] * 5),
        ("position: [0, 0], min_range: p", "p: 12", [1] * 5, [1, 1, 0, 1, 1]),
        (
            "line: [[0, 0], [0, 50]], max_range: p",
            "target.speed: 20",
            [0, 0, 1, 0, 0],
            [0, 1, 0, 0, 0],
        ),
        (
            "line: [[p - 1, 0], [p - 1, 50]], max_range: 1",
            "p: 11",
            [0, 0, 1, 0, 0],
            [0, 0, 0, 1, 0],
        ),
        (
            "line: [[0, 0], [0, 50]], max_range: p",
            "sensors.a.line: [[0, 10], [50, 10]]",
            [0, 0, 1, 0, 0],
            [0, 0, 1, 1, 1],
        ),
    ],
)
def test_a_state_changes_the_sight(keys, entry, before, after, known):
    text = sensor(f"{keys}, pd: 0.9, pf: 0.1", "parameters: {p: 1}\n" + either(entry, known))
    assert_close(rates(text)[0], 0.1 + 0.6 * np.array(before) + 0.2 * np.array(after))
    assert warnings(text) == []


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("pd: 0.5 + x/100", [0.3, 0.4, 0.5, 0.6, 0.7]),
        ("pd: y/100 + z", [0.1] * 5),
        ("pd: bearing/360, position: [0, 20]", [0.676208, 0.625, 0.5, 0.375, 0.323792]),
        ("pd: bearing/360, position: [0.1 + 0.2 - 0.3, 0]", [0.823792, 0.875, 0, 0.125, 0.176208]),
    ],
)
def test_the_targets_place_in_formulas(keys, expected):
    assert_close(rates(sensor(f"{keys}, pf: 0"))[0], expected, rel=1e-5)


def test_a_sensor_with_no_position_feels_the_route_through_x():
    text = sensor("pd: 0.5 + x/100, pf: 0", "actual: {target.speed: 5}")
    assert_close(rates(text)[0], [0.3, 0.35, 0.4, 0.45, 0.5])
    assert warnings(text) == []


@pytest.mark.parametrize("name", ["x", "y", "z", "bearing", "floor", "ceil", "round", "erf"])
def test_a_parameter_keeps_its_name(write, tmp_path, name):
    text = sensor(
        "pd: NAME + 0.01*k, pf: NAME/10, cost: NAME",
        "parameters: {NAME: 0.5, half: NAME/2}\nactual: {NAME: 0.9*NAME, target.speed: 1}\n"
        "stages: [{output: a, thresholds: {lower: half, upper: 10*NAME + k}}]\n"
        + either("NAME: NAME - 0.1"),
    )
    found = []
    for each in (name, "other_name"):
        loaded = jadefuse.load(tmp_path / write("s.yaml", text.replace("NAME", each)), {each: 0.6})
        messages = [warning.message for warning in loaded.warnings]
        found.append((jadefuse.evaluate(loaded).to_dict()["stages"], messages))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (sensor("position: [0, 0], field_of_view: 60"), "a.field_of_view: needs facing"),
        (sensor("position: [0, 0], facing: 0, field_of_view: 400"), "up to 360 degrees"),
        (sensor("position: [0, 0], facing: east, field_of_view: 9"), "a.facing: unknown name"),
        (sensor("line: [[0, 0]]"), "a.line: a line needs at least two different points"),
        (sensor("line: []"), "a.line: a line needs at least two different points"),
        (sensor("line: [[1, 2], [1, 2]], max_range: 3"), "a.line: a line needs at least two"),
        (sensor("line: [[0, 0], [1]], max_range: 3"), "expected a point"),
        (sensor("line: [[0, 0], [1e200, 0]], max_range: 3"), "too long to measure"),
        (sensor("line: [[0, 0], [1, 1]], position: [0, 0]"), "a.line: takes the place of position"),
        (sensor("line: [{lat: 1, lon: 1}, [0, 0]], max_range: 3"), "need `origin"),
        (sensor("position: [0, 0], min_range: 9, max_range: 5"), "a.min_range: 9 is above"),
        (sensor("position: [0, 0], max_range: 0"), "a.max_range: must be above 0"),
        (sensor("max_range: 5"), "a.max_range: max_range needs this sensor's position"),
        (sensor(NORTH, target=""), "a.field_of_view: field_of_view needs a target"),
        (sensor("cost: x"), "unknown name 'x'; define it under parameters"),
        (sensor("cost: 1", either("sensors.a.field_of_view: 5")), "field_of_view: needs facing"),
        (sensor(NORTH, "stages: [{output: a, thresholds: {upper: k + x}}]"), "x belongs to a"),
    ],
)
def test_bad_input_gets_one_error(text, expected):
    (found,) = problems(text.replace("{a: {", "{a: {pd: 0.8, pf: 0.1, "))
    assert expected in found


def test_a_formula_says_what_its_variable_needs():
    assert "y needs a target" in problems(sensor("pd: y, pf: 0", target=""))[0]
    assert "bearing needs this sensor's position" in problems(sensor("pd: bearing, pf: 0"))[0]


AWAY = "position: [0, 0], facing: 180, field_of_view: 90, pd: 0.8, pf: 0.1"
SOUTH = "target.path: [[-20, -10], [20, -10]]"
NEVER_SOUTH = either(SOUTH).replace("0.75", "1").replace("0.25", "0")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (sensor(AWAY), "sensors.a: never sees the target"),
        (sensor(AWAY + ", persistence: 0.2"), "never sees the target"),
        (sensor(AWAY, either("target.speed: 3")), "in any state of the conditions"),
        (sensor(AWAY, NEVER_SOUTH), "never sees the target"),
        (sensor(AWAY, NEVER_SOUTH.replace("false", "true")), "never sees the target"),
        (sensor(f"{NORTH}, pd: 0.8, pf: 0.1", f"actual: {{{SOUTH}}}"), "in the actual world"),
        (sensor("line: [[5, 0], [5, 50]], max_range: 1, pd: 1, pf: 0"), "between steps"),
        (sensor("facing: 9, pd: 1, pf: 0"), "changes nothing without field_of_view"),
        (sensor("pd: 1, pf: 0", "actual: {sensors.a.facing: 9}"), "without field_of_view"),
    ],
)
def test_warnings(text, expected):
    (found,) = warnings(text)
    assert expected in found


@pytest.mark.parametrize("rest", [either(SOUTH), either(SOUTH, "true"), f"actual: {{{SOUTH}}}"])
def test_a_sensor_that_sees_some_route_passes_strictly(cli, write, rest):
    assert cli("validate", "--strict", write("s.yaml", sensor(AWAY, rest))).status == 0


@pytest.mark.parametrize(
    ("keys", "setting"),
    [
        (f"{NORTH}, pd: 0.8", "target.speed=5"),
        (f"{NORTH}, pd: 0.8", "sensors.a.position=[0,-30]"),
        (f"{NORTH}, pd: 0.8", "sensors.a.facing=90"),
        ("pd: 0.5 + x/100", "target.speed=5"),
    ],
)
def test_an_override_counts_and_is_not_warned_of(cli, write, keys, setting):
    file = write("s.yaml", sensor(f"{keys}, pf: 0.1"))
    ran = cli("run", file, "--set", setting, "--format", "json")
    assert ran.err == ""
    assert ran.json["static"] != cli("run", file, "--format", "json").json["static"]


@pytest.mark.parametrize(
    "rest",
    ["", "actual: {sensors.a.facing: 80}\n", either("sensors.a.facing: 80"), either(SOUTH, "true")],
)
def test_stress_leaves_a_blind_sensor_blind(cli, write, rest):
    file = write("s.yaml", sensor(f"{NORTH}, pd: 0.8, pf: 0.1", WALD + rest))
    rows = {row["change"]: row for row in cli("stress", file, "--format", "json").json["rows"]}
    for change, setting in (("pd_down", "pd=0.72"), ("pf_up", "pf=0.2")):
        final = cli("run", file, "--set", f"actual.sensors.a.{setting}", "--format", "json").json
        assert_close(rows[change], {key: final["final"][key] for key in ("pd", "pf")})


def test_a_blind_sensors_pd_has_the_interval_of_its_measured_pf(cli, write):
    file = write("s.yaml", sensor(f"{NORTH}, pd: 0.8, pf: {{hits: 2, trials: 40}}"))
    found = cli("stress", file, "--format", "json").json  # at the last step, which is out of sight
    assert_close(found["intervals"]["pd"], found["intervals"]["pf"])
    assert [row["pd"] for row in found["rows"]] == [row["pf"] for row in found["rows"]]
