"""Each mistake gets a message with its place and its cause."""

import numpy as np
import pytest

import jadefuse
from jadefuse.evaluation.evaluator import fusion_warnings
from jadefuse.files import limits

from helpers import assert_close, problems, result, scenario

ONE = "sensors:\n  a: {pd: 0.9, pf: 0.1}\n"
TWO = ONE + "  b: {pd: 0.8, pf: 0.2}\nfusion:\n"
THREE = "hypotheses: [x, y, z]\nsensors:\n  a: {matrix: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}\n"
STAGES = ONE + "steps: 5\nstages:\n"


def sensor(text, before=""):
    return f"sensors:\n  a: {{{text}}}\n{before}"


MISTAKES = [
    (sensor("pd: 1.5, pf: 0.1"), "2:11: error: sensors.a.pd: 1.5 is not a probability"),
    (sensor("pd: 90, pf: 0.1"), "for a percentage write 90%"),
    (sensor("pd: 0.3*k, pf: 0", "steps: 5"), "at step 4, 1.2 is not a probability"),
    (sensor("pd: [0.5, -1], pf: 0", "steps: 2"), "2:17: error: sensors.a.pd.2: at step 2"),
    (sensor("pd: [0.5, x], pf: 0", "steps: 2"), "2:17: error: sensors.a.pd.2: unknown name 'x'"),
    (sensor("pd: [0.5], pf: 0", "steps: 2"), "expected 2 values, one a step (steps is 2), found 1"),
    (sensor("pd: true, pf: 0.1"), "found the boolean true"),
    (sensor("pd: yes, pf: 0.1"), "found the boolean yes"),
    (sensor("pd: .nan, pf: 0.1"), "expected a finite number"),
    (sensor("pd: 1e999, pf: 0.1"), "too large"),
    (sensor("pd: sqrt(2 - k), pf: 0", "steps: 3"), "at step 3, 'sqrt(2 - k)' is not a number"),
    (sensor("pd: 9^9^9^9, pf: 0"), "inf is not a probability"),
    (sensor("pd: 2:3, pf: 0.1"), "':' cannot stand in the formula"),
    (sensor("pd: 2024-13-01, pf: 0.1"), "2010 is not a probability"),
    (sensor("pd: \"__import__('os')\", pf: 0"), "cannot stand in the formula"),
    (sensor("pd: k.real, pf: 0"), "'.' cannot stand in the formula"),
    (sensor("pd: sqr(0.5), pf: 0"), "unknown function 'sqr'; did you mean 'sqrt'?"),
    (sensor("pd: clip(k), pf: 0"), "clip takes 3 arguments, not 1"),
    (sensor("pd: 2(k), pf: 0"), "write * between 2"),
    (sensor("pd: gian, pf: 0", "parameters: {gain: 1}"), "did you mean 'gain'?"),
    (sensor("pd: min(0.9, k), pf: 0.1"), "a formula with a comma needs quotes"),
    (sensor("pd: 0,9, pf: 0.1"), "'0,9' has a decimal comma"),
    (
        "sensors:\n  a:\n    pd: 0,9\n    pf: 0.1",
        "3:9: error: sensors.a.pd: '0,9' has a decimal comma",
    ),
    (sensor("pd:0.9, pf: 0.1"), "put a space after the colon"),
    (
        sensor("pdd: 0.9, pf: 0.1"),
        "2:7: error: sensors.a.pdd: unknown key 'pdd'; did you mean 'pd'?",
    ),
    (sensor("pd: 0.9"), "sensors.a.pf: is missing"),
    (sensor("pd: , pf: 0.1"), "sensors.a.pd: has no value"),
    (sensor("pd: 1, pf: 0, cost: -1"), "must be 0 or more"),
    (sensor("pd: 1, pf: 0, cost: k"), "k can stand only in a per-step value"),
    (sensor("pd: 1, pf: 0, pd: 0.5"), "2:21: error: sensors.a.pd: duplicate key"),
    (sensor("pd: 1/range, pf: 0"), "range needs this sensor's position"),
    (sensor("pd: 1/range, pf: 0, position: [0, 0]"), "range needs a target"),
    (sensor("pd: 1, pf: 0", "target: {path: [[0, 0], [1, 1]]}"), "a path needs a speed"),
    (
        sensor("pf: 0, detector: {model: swerling1, snr_db: 3}"),
        "above 0 and below 1 for a detector",
    ),
    (sensor("pf: 0.1, detector: {model: swerling5, snr_db: 3}"), "cannot be 'swerling5'"),
    (sensor("pf: 0.1, detector: {model: coherent}"), "detector.snr_db: is missing"),
    (sensor("matrix: [[0.9, 0.2], [0.2, 0.8]]"), "matrix.1: this row sums to 1.1, not 1"),
    (sensor("matrix: [[0.9, 0.2], [0.1, 0.8]]"), "it looks transposed"),
    (sensor("matrix: [[1, 0]]"), "expected 2 rows of 2"),
    (sensor("matrix: [[1, 0], [0, 1]], pd: 1"), "cannot stand beside matrix"),
    (sensor("given: {threat: {pd: 1, pf: 0}}"), "needs cued_by"),
    ("sensors:\n\ta: {pd: 1, pf: 0}", "2:1: error: this line is indented with a tab"),
    ("sensors:\n\xa0\xa0a: {pd: 1, pf: 0}", "indented with no-break spaces"),
    ("steps:\xa02\n" + ONE, "followed by a no-break space"),
    ("sensors: {a: {pd: 1", "not valid YAML"),
    ("sensors: !!python/object/apply:os.getcwd []", "tag"),
    ("a: &a [*a]", "no anchor &a is complete"),
    (ONE + "---\n" + ONE, "a second YAML document"),
    ("", "the file is empty"),
    ("- 1", "this is not a scenario"),
    ("sensor: {}", "did you mean 'sensors'?"),
    ("sensors: {}", "at least one sensor"),
    (ONE + "version: 2", "reads version 1"),
    (ONE + "steps: 2.5", "whole number"),
    (ONE + "priors: [0.5, 0.6]", "sums to 1.1"),
    (ONE + "parameters: {k: 1}", "k already has a meaning"),
    (ONE + "hypotheses: [x, x]", "used twice"),
    (ONE + "expect: {final.pdd: {at_least: 1}}", "did you mean 'pd'?"),
    (ONE + "expect: {final: {at_least: 1}}", "not one number"),
    (ONE + "expect: {static.a.pd.2: {at_least: 1}}", "a number from 1 to 1"),
    (ONE + "expect: {final.pd: {}}", "expects nothing"),
    (ONE + "expect: {final.pd: {about: 1}}", "about and within go together"),
    # The paper's five rules.
    (
        TWO.replace("pf: 0.2", "pf: 0.2, cued_by: [f, g]") + "  f: {rule: or, inputs: [a]}",
        "at most one",
    ),
    (
        TWO.replace("pf: 0.2", "pf: 0.2, cued_by: a") + "  f: {rule: or, inputs: [a, b]}",
        "only a centre",
    ),
    (
        TWO + "  f: {rule: or, inputs: [a, g]}\n  g: {rule: or, inputs: [b, f]}",
        "a cycle: f -> g -> f",
    ),
    (TWO + "  f: {rule: or, inputs: [a, b, object]}", "cannot observe the object itself"),
    (TWO + "  f: {rule: or, inputs: [a]}\n  g: {rule: or, inputs: [b]}", "exactly one centre"),
    (TWO, "exactly one centre (or the only sensor)"),
    (TWO + "  f: {rule: or, inputs: []}", "at least one input"),
    (
        TWO + "  f: {rule: or, inputs: [a, bb]}",
        "5:29: error: fusion.f.inputs.2: there is no sensor",
    ),
    (TWO + "  f: {rule: or, inputs: [a, a, b]}", "listed twice"),
    (TWO + "  a: {rule: or, inputs: [b]}", "already the name of a sensor"),
    (TWO + "  f: {rule: majorty, inputs: [a, b]}", "did you mean 'majority'?"),
    (TWO + "  f: {inputs: [a, b]}", "the key 'rule' is missing"),
    (TWO + "  f: {rule: at_least, inputs: [a, b]}", "votes: is missing"),
    (TWO + "  f: {rule: at_least, votes: 3, inputs: [a, b]}", "3 votes can never come from 2"),
    (TWO + "  f: {rule: or, votes: 1, inputs: [a, b]}", "belongs to the rule at_least"),
    (TWO + "  f: {rule: table, table: [clear], inputs: [a, b]}", "expected 4 rows"),
    (THREE + "fusion: {f: {rule: and, inputs: [a]}}", "and needs two hypotheses"),
    (
        THREE + "steps: 2\nstages: [{output: a, targets: {pd: 0.9, pf: 0.1}}]",
        "needs two hypotheses",
    ),
    (ONE + "hypotheses: [x, y, z]", "give a 3 x 3 matrix"),
    (ONE + "stages: [{output: a, targets: {pd: 0.9, pf: 0.1}}]", "add `steps: N`"),
    (STAGES + "- {output: a}", "give one of targets"),
    (STAGES + "- {output: a, targets: {pd: 0.1, pf: 0.9}}", "must be above pf"),
    (STAGES + "- {output: a, thresholds: {lower: -2, upper: 2}}", "above 0 and below 1"),
    (
        STAGES + "- {output: a, thresholds: {lower: 0.1, upper: 9}}\n"
        "- {name: late, output: a, thresholds: {lower: 0.2, upper: 20}}",
        "stages.late.thresholds: bands must be nested",
    ),
]


@pytest.mark.parametrize(("text", "expected"), MISTAKES)
def test_one_mistake_gives_one_message(text, expected):
    (found,) = problems(text)
    assert found.startswith("test.yaml:")
    assert expected in found


def test_a_misspelt_key_does_not_hide_a_fault_in_the_key_it_resembles():
    assert len(problems(sensor("pd: 2, pdd: 1, pf: 0"))) == 2


def test_every_sensor_cued():
    text = sensor("pd: 1, pf: 0, cued_by: f", "fusion: {f: {rule: or, inputs: [a]}}")
    assert "at least one must run without a cue" in problems(text)[0]


def test_every_problem_is_reported_in_one_pass():
    found = problems(
        """\
steps: 3
parameters: {g: true}
sensors:
  a: {pd: 0.5*k, pf: 0.1, cots: 1}
  b: {pd: g, pf: [0.1, 0.2]}
  a: {}
fusion:
  f: {rule: bays, inputs: [a, c]}
  h: {rule: or, inputs: [h]}
stages:
  - {output: f, thresholds: {lower: 0.1, upper: 9}, forced: 0}
  - {output: hh, targets: {pd: 0.6, pf: 0.4}}
"""
    )
    places = [problem.split(": ")[0].removeprefix("test.yaml:") for problem in found]
    assert places == [
        "2:17",
        "4:11",
        "4:27",
        "5:18",
        "6:3",
        "8:13",
        "8:31",
        "9:25",
        "11:61",
        "12:14",
        "12:18",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TWO + "  f: {rule: or, inputs: [a]}", "3:3: warning: sensors.b: feeds nothing"),
        (sensor("pd: 0.3 - 0.1*k, pf: 0.15", "steps: 2"), "at step 2, pd (0.1) is below pf (0.15)"),
        (TWO + "  f: {rule: neyman_pearson, pf: 0.01, inputs: [a, b]}", "can never alarm"),
        (sensor("pd: 1, pf: 0, position: [1,5, 2]"), "'1,5' is read as two numbers"),
    ],
)
def test_warnings(text, expected):
    loaded = scenario(text)
    (found,) = (*loaded.warnings, *fusion_warnings(loaded))
    assert expected in str(found)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1e-6", 1e-6),
        ("95%", 0.95),
        ("'0.5'", 0.5),
        ("010/100", 0.1),
        ("1 + 1e-13", 1),
        ("2^-1^2", 0.5),
        ("1 + -2^2/8", 0.5),
        ("0.1*2**2", 0.4),
        ("'clip(max(0.1, 0.2, min(k, N)/4), 0, 1)'", 0.25),
        ("abs(cos(pi)) * tanh(0) + exp(log(0.3)) + sin(0) + log10(sqrt(1))", 0.3),
        ("lambda * \N{GREEK SMALL LETTER ALPHA}", 0.125),
        ("1 \N{MINUS SIGN} 2\N{MULTIPLICATION SIGN}0.25", 0.5),
    ],
)
def test_ways_to_write_a_number(written, value):
    parameters = "parameters: {lambda: 1/4, \N{GREEK SMALL LETTER ALPHA}: 2*lambda}"
    assert_close(result(sensor(f"pd: {written}, pf: 0", parameters))["final"]["pd"], value, floor=0)


def test_what_yaml_would_misread_or_merge():
    found = result(
        """\
name: 2024-13-01
steps: 010
hypotheses: [no, yes]
x-usual: &usual {pd: 0.9, pf: 0.1}
sensors:
  on: *usual
  1: {<<: *usual, pd: 0.5}
  \u96f7\u8fbe: {matrix: [[0.94, 0.06], [0.06, 0.94]]}
fusion: {off: {rule: At-Least, votes: 3, inputs: [on, 1, \u96f7\u8fbe]}}
"""
    )
    assert (found["scenario"], found["steps"], found["hypotheses"]) == (
        "2024-13-01",
        10,
        ["no", "yes"],
    )
    assert_close(found["final"], {"pd": 0.9 * 0.5 * 0.94, "pf": 0.1 * 0.1 * 0.06})


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_scenario_encodings(encoding, newline, tmp_path):
    text = (
        "sensors:\n  caméra: {pd: 0.9, pf: 0.1}\nfusion:\n  f: {rule: Majority, inputs: [caméra]}\n"
    )
    (tmp_path / "s.yaml").write_bytes(text.replace("\n", newline).encode(encoding))
    found = jadefuse.evaluate(jadefuse.load(tmp_path / "s.yaml")).to_dict()
    assert found["static"]["caméra"]["pd"] == [0.9]


def many_sensors(count):
    return "sensors:\n  s: &s {pd: 1, pf: 0}\n" + "".join(f"  s{n}: *s\n" for n in range(count))


PAST_A_LIMIT = {
    "nesting": lambda: "a: " + "[" * 100_000,
    "aliases": lambda: (
        "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 60))
    ),
    "merges": lambda: (
        "a0: &a0 {x: 1}\n"
        + "".join(f"a{n}: &a{n} {{<<: [*a{n - 1}, *a{n - 1}]}}\n" for n in range(1, 60))
    ),
    "values": lambda: sensor(f"pf: 0, pd: [{'0,' * limits.VALUES}]"),
    "formula": lambda: sensor(f"pf: 0, pd: {'0+' * limits.FORMULA_LENGTH}0"),
    "digits": lambda: sensor(f"pf: 0, pd: {'1' * 1_000_000}x"),
    "brackets": lambda: sensor(f"pf: 0, pd: {'(' * 900}0{')' * 900}"),
    "steps": lambda: ONE + "steps: 1e12",
    "vertices": lambda: many_sensors(limits.VERTICES),
    "with centres": lambda: (
        many_sensors(limits.VERTICES - 1) + "fusion: {f: {rule: or, inputs: [s]}}"
    ),
    "steps x vertices": lambda: many_sensors(200) + "steps: 100000",
    "hypotheses": lambda: ONE + f"hypotheses: {list(range(100))}",
    "pulses": lambda: sensor("pf: 0.1, detector: {model: swerling0, snr_db: 0, pulses: 1e9}"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_by_name(name):
    (found,) = problems(PAST_A_LIMIT[name]())
    assert "the limit" in found


def test_a_file_past_the_size_limit(cli, write):
    ran = cli("validate", write("big.yaml", "#" * (limits.FILE_BYTES + 1)))
    assert (ran.status, "limit of 16 MB" in ran.err) == (2, True)


def test_a_hundred_thousand_steps_and_a_long_formula_are_fine():
    formula = "+".join(["k/N/300"] * 240)
    report = jadefuse.evaluate(scenario(sensor(f"pd: {formula}, pf: 0", "steps: 100000")))
    assert_close(report.rates("a")[0], np.arange(1, 100_001) / 125_000)


@pytest.mark.parametrize("count", [2, 3])
def test_the_advice_for_a_sensor_that_cues_works(count):
    matrix = [[0.7 if i == j else 0.3 / (count - 1) for i in range(count)] for j in range(count)]

    def text(cue, centre=""):
        return f"""
        hypotheses: {["clear", "drone", "bird"][:count]}
        sensors: {{a: {{matrix: {matrix}}}, b: {{matrix: {matrix}, cued_by: {cue}}}}}
        fusion: {{last: {{rule: bayes, inputs: [a, b]}}, {centre}}}
        """

    (problem,) = problems(text("a"))
    static = result(text("c", f"c: {problem.partition('behind a centre, ')[2]}"))["static"]
    assert_close(static["c"], static["a"])
