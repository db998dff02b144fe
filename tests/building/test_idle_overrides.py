"""An override of something that nothing reads is never a silent no-op."""

import pytest

import jadefuse

from helpers import ROOT

LOST = "overriding this changes nothing"
ONE = "sensors: {a: {pd: 0.8, pf: 0.1}}\n"
OF_P = "parameters: {p: 0.8}\nsensors: {a: {pd: p, pf: 0.1}}\n"
WALD = "steps: 3\nstages: [{output: a, targets: {pd: 0.9, pf: 0.1}}]\n"
EVERY_STATE = (
    "conditions: {c: {known: %s, states: {x: {probability: 0.5, set: {p: 0.6}}, "
    "y: {probability: 0.5, set: {p: 0.7}}}}}\n"
)


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        (ONE + "parameters: {p: 1}", {"p": 2}),
        (ONE + "parameters: {p: 1, q: 2*p}\nx-note: q", {"p": 2}),
        (ONE + WALD + "parameters: {a: 1}", {"a": 2}),
        (OF_P, {"p": 0.7, "sensors.a.pd": 0.6}),
        (OF_P + "actual: {p: 0.5}", {"p": 0.7}),
        (OF_P + EVERY_STATE % "false", {"p": 0.9}),
        (OF_P + WALD + EVERY_STATE % "true", {"p": 0.9}),
        (
            ONE + WALD.replace("0.9", "p") + "parameters: {p: 0.9}",
            {"p": 0.8, "stages.1.window": {"hits": 1, "of": 1}},
        ),
        (ONE, {"solver.tolerance": 0.01}),
        (ONE, {"sensors.a.persistence": 0.5}),
        (
            "sensors: {a: {pd: 1/range, pf: 0.1, position: [0, 5]}}\n"
            "target: {path: [[0, 0], [9, 0]], speed: 1}",
            {"origin": {"lat": 50, "lon": 10}},
        ),
        (ONE, {"priors": [0.9, 0.1]}),
        (ONE, {"sensors.a.position": [1, 2]}),
        (ONE + "target: {path: [[0, 0], [9, 0]], speed: 1}", {"target.speed": 2}),
        (ONE + "fusion: {f: {rule: bayes, inputs: [a]}}", {"fusion.f.costs.mixup": 2}),
        ("sensors: {a: {pd: 0.8, pf: 0.1, actual: {pd: 0.5}}}", {"sensors.a.pd": 0.9}),
        (ONE + "parameters: {p: 1}", {"p": 1}),
        (ONE + WALD + "solver: {method: exact}", {"solver.tolerance": 0.01}),
        (ONE, {"sensors.a.pd": 0.9, "sensors.a": {"pd": 0.7, "pf": 0.1}}),
    ],
)
def test_an_unread_override_is_warned_of(write, tmp_path, text, overrides):
    loaded = jadefuse.load(tmp_path / write("s.yaml", text), overrides)
    (lost,) = [warning for warning in loaded.warnings if LOST in warning.message]
    assert lost.key.endswith(next(iter(overrides)))


@pytest.mark.parametrize(
    ("text", "overrides"),
    [
        (OF_P, {"p": 0.7}),
        (OF_P + "actual: {p: p/2}", {"p": 0.7}),
        (OF_P + WALD + "actual: {p: 0.5}", {"p": 0.7}),
        (OF_P + WALD + EVERY_STATE % "false", {"p": 0.9}),
        (OF_P.replace("{p: 0.8}", "{q: 1, p: 0.8}") + "actual: {p: q/2}", {"q": 1.2}),
        (ONE + "parameters: {p: 0.5}", {"p": 0.7, "sensors.a.pd": "p"}),
        (ONE + WALD, {"sensors.a.persistence": 0.5, "priors": [0.9, 0.1]}),
        (OF_P, {"p": 0.8, "sensors.a.cost": 0, "restart": False}),
        (ONE + WALD, {"stages.1.delay": 0, "solver.method": "auto", "stages.1.name": "first"}),
        (ONE + WALD, {"solver.tolerance": 0.01, "description": "new"}),
        (ONE.replace("0.1", "0.1, cost: 1"), {"priors": [0.9, 0.1]}),
        (ONE + WALD + "target: {path: [[0, 0], [90, 0]], speed: 1}", {"target.speed": 2}),
        (OF_P + "actual: {p: 0.5}\nfusion: {f: {rule: bayes, inputs: [a]}}", {"p": 0.7}),
        (OF_P.replace("pd: p", "pd: 'min(p, 0.9)'"), {"p": 10}),
        (ONE + WALD, {"stages.1.window": {"hits": 1, "of": 2}, "stages.1.window.hits": 2}),
    ],
)
def test_an_override_that_counts_is_not(write, tmp_path, text, overrides):
    assert jadefuse.load(tmp_path / write("s.yaml", text), overrides).warnings == ()


def test_an_unused_sensor_still_has_figures_of_its_own(write, tmp_path):
    file = write("s.yaml", WALD + "sensors: {a: {pd: 0.8, pf: 0.1}, b: {pd: 0.8, pf: 0.1}}")
    (warning,) = jadefuse.load(tmp_path / file, {"sensors.b.pd": 0.9}).warnings
    assert "feeds nothing" in warning.message


def test_a_table_that_was_overridden_is_not_in_the_provenance(write, tmp_path):
    write("old.csv", "step,pd\n1,0.7\n2,0.7\n")
    write("new.csv", "step,pd\n1,0.8\n2,0.8\n")
    file = write("s.yaml", ONE.replace("0.8", "{table: old.csv}"))
    loaded = jadefuse.load(tmp_path / file, {"sensors.a.pd.table": "new.csv"})
    assert list(loaded.document.attachments) == ["new.csv"]


def test_an_anchor_cannot_be_overridden(cli):
    file = ROOT / "tests" / "studies" / "verdicts" / "anchor.yaml"
    for arguments in (["sweep", "--vary", "x-cam.pd=0.2,0.9"], ["run", "--set", "x-cam.pd=0.2"]):
        ran = cli(*arguments, file)
        assert (ran.status, ran.out) == (2, "")
        assert "nothing reads x-cam" in ran.err


def test_a_sweep_warns_only_of_what_no_point_reads(cli, write):
    file = write("s.yaml", ONE + "parameters: {p: 0.5}")
    assert cli("sweep", file, "--vary", "p=0.6,0.7").err.count(LOST) == 1
    assert cli("sweep", file, "--set", "p=0.6", "--vary", "steps=1,2").err.count(LOST) == 1
    assert cli("sweep", file, "--set", "p=0.6", "--vary", "sensors.a.pd=0.7,p").err == ""
    assert LOST in cli("sweep", file, "--set", "sensors.a.pd=0.6", "--vary", "sensors.a.pd=1,p").err


def test_a_sweep_notes_any_other_axis_that_moves_nothing(cli, write):
    varied = ("--vary", "step_seconds=1,2", "--vary", "sensors.a.pd=0.7,0.8")
    ran = cli("sweep", write("s.yaml", ONE), *varied)
    assert ran.err == "note: every value of step_seconds gives the same figures\n"


def test_the_solvers_flags_suit_any_scenario(cli, write):
    assert cli("run", write("s.yaml", ONE), "--method", "grid", "--tolerance", 0.01).err == ""
