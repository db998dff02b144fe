"""A stage's delay and timeout: the rules that they make, and the mistakes that they can hold."""

import pytest

from jadefuse.building import load

from helpers import REFERENCE, problems, scenario

RATIO, WINDOW = "thresholds: {upper: 9}", "window: {hits: 3, of: 4}"


def one_stage(keys, more=""):
    return (
        "steps: 10\nparameters: {turn: 2}\nsensors: {a: {pd: 0.8, pf: 0.2}}\n"
        f"stages:\n- {{name: s, output: a, {keys}}}\n{more}"
    )


def timing(rule):
    return rule.delay, rule.timeout


@pytest.mark.parametrize("rule", [RATIO, WINDOW])
@pytest.mark.parametrize(
    ("keys", "step_seconds", "expected"),
    [
        ("delay: 0", None, (0, None)),
        ("delay: turn, timeout: 2*turn + 1", 0.5, (2, 5)),
        ("delay_seconds: 0, timeout_seconds: 3.01", None, (0, 4)),
        ("delay_seconds: 0.3, timeout_seconds: 0.1*7", 0.1, (3, 7)),
        ("delay_seconds: 2.1, timeout_seconds: 2.1001", 0.3, (7, 8)),
        ("delay_seconds: 1e-300, timeout_seconds: 1e-300", 1e100, (1, 1)),
        ("delay: 1e300, timeout_seconds: 1e300", 1e-100, (10**15, 10**15)),
    ],
)
def test_in_whole_steps(rule, keys, step_seconds, expected):
    more = f"step_seconds: {step_seconds}" if step_seconds else ""
    assert timing(scenario(one_stage(f"{rule}, {keys}", more)).rules[0]) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("timeout: 0", "timeout: must be a whole number, 1 or more, found 0"),
        ("timeout: 2.5", "timeout: must be a whole number, 1 or more, found 2.5"),
        ("timeout_seconds: 0", "timeout_seconds: must be above 0, found 0"),
        ("delay: -1", "delay: must be a whole number, 0 or more, found -1"),
        ("delay_seconds: -0.1", "delay_seconds: must be 0 or more, found -0.1"),
        ("delay: 0, delay_seconds: 1", "delay_seconds: takes the place of delay; give one"),
        ("timeout: 4, timeout_seconds: 4", "timeout_seconds: takes the place of timeout"),
    ],
)
def test_a_mistake_gets_one_message(keys, expected):
    (problem,) = problems(one_stage(f"{WINDOW}, {keys}"))
    assert f"stages.s.{expected}" in problem


@pytest.mark.parametrize("keys", ["delay: 0", "delay_seconds: 0", "timeout: 3"])
def test_neither_can_stand_beside_a_policy(keys):
    listed = problems(one_stage(keys, "policy: {table: none.csv}"))
    assert f"stages.s.{keys.split(':')[0]}: cannot stand beside policy" in listed[0]


@pytest.mark.parametrize(
    ("keys", "just_enough", "too_little", "expected"),
    [
        (RATIO, "delay: 9", "delay: 10", "delay: this stage can never look"),
        (WINDOW, "delay_seconds: 7", "delay_seconds: 8", "delay_seconds: this stage can never al"),
        (WINDOW, "timeout: 3", "timeout: 2", "timeout: this stage can never alarm"),
        (f"{RATIO}, min_steps: 5, delay: 1", "timeout: 4", "timeout: 3", "gives up at step 4"),
    ],
)
def test_too_few_looks_is_a_warning(keys, just_enough, too_little, expected):
    assert not scenario(one_stage(f"{keys}, {just_enough}")).warnings
    (warning,) = scenario(one_stage(f"{keys}, {too_little}")).warnings
    assert expected in str(warning)


def test_a_timeout_lets_a_watch_start_afresh():
    assert "no stage can dismiss" in problems(one_stage(RATIO, "restart: true"))[0]
    assert not scenario(one_stage(f"{RATIO}, timeout: 4", "restart: true")).warnings


@pytest.mark.parametrize(("name", "last"), [("slew", (3, 6)), ("confirm-or-drop", (0, 5))])
def test_the_reference_scenarios_load(name, last):
    loaded = load(REFERENCE / f"{name}.yaml")
    assert (timing(loaded.rules[-1]), loaded.warnings) == (last, ())


def test_an_override_displaces_the_other_form():
    overrides = {"stages.look.delay_seconds": 1.5, "stages.look.timeout": 9}
    loaded = load(REFERENCE / "slew.yaml", overrides)
    assert (timing(loaded.rules[-1]), loaded.warnings) == ((2, 9), ())


def test_a_known_state_has_its_own():
    hour = """conditions:
      hour:
        known: true
        states:
          day: {probability: 0.5}
          night: {probability: 0.5, set: {turn: 3, stages.s.timeout_seconds: 6}}
    """
    designs = scenario(one_stage(f"{RATIO}, delay: turn, timeout: 4", hour)).designs
    assert [timing(design.rules[0]) for design in designs] == [(2, 4), (3, 6)]
