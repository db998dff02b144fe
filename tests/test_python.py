"""The public Python names: each gives what its command does, and prints nothing."""

import hashlib
import json
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

import jadefuse

from helpers import APPROACHING, ROOT, SCENARIO_WITH_TABLE, assert_close, problems

SPEC = {
    "name": "<b>$x$",
    "steps": 8,
    "sensors": {"s": {"pd": {"hits": 80, "trials": 100}, "pf": 0.1, "cost": 1}},
    "stages": [{"name": "only", "output": "s", "thresholds": {"lower": 0.1, "upper": 20}}],
}
STUDIES = {
    "sweep": (
        {"vary": {"steps": np.arange(4, 9, 2)}, "columns": ["stages.only.pd.7"]},
        "--vary steps=4,6,8 --column stages.only.pd.7",
    ),
    "stress": ({}, ""),
    "tune": (
        {"pd": np.float32(0.875), "pf": 0.01, "evaluations": 40},
        "--pd 0.875 --pf 0.01 --evaluations 40",
    ),
    "optimize": ({"pd": 0.9, "pf": 0.01, "minimize": "cost"}, "--pd 0.9 --pf 0.01 --minimize cost"),
    "simulate": ({"trials": 2e3, "seed": 3}, "--trials 2000 --seed 3"),
}


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in jadefuse.__all__:
        found = getattr(jadefuse, name)
        assert found.__doc__
        assert f"`{name}" in manual
        if not isinstance(found, type):
            assert "return" in typing.get_type_hints(found)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_what_its_command_does(name, cli, write):
    write("s.yaml", json.dumps(SPEC))
    arguments, options = STUDIES[name]
    found = getattr(jadefuse, name)(jadefuse.load("s.yaml"), **arguments)
    lines = cli(name, "s.yaml", *options.split(), "--format", "json").lines
    assert lines == (found.rows if name == "sweep" else [found.to_dict()])

    frame = pd.DataFrame(found.rows)
    assert frame.equals(pd.DataFrame(found))
    assert len(frame) == len(found) > 1
    assert not frame.map(lambda cell: isinstance(cell, dict | list)).any(axis=None)
    assert "<table>" in found._repr_html_()
    assert "<b>" not in found._repr_html_()
    assert str(found) == cli(name, "s.yaml", *options.split()).out
    if name != "simulate":
        assert isinstance(found.plot(), Figure)


def test_the_functions_print_nothing(capfd):
    loaded = jadefuse.from_dict(
        SPEC | {"sensors": {"s": {"pd": 0.8, "pf": 0.1, "cost": 1}, "idle": {"pd": 0.1, "pf": 0.2}}}
    )
    for name, (arguments, _) in STUDIES.items():
        assert getattr(jadefuse, name)(loaded, **arguments).warnings
    assert jadefuse.compare([loaded, APPROACHING]).rows[1]["scenario"] == "approaching"
    assert capfd.readouterr() == ("", "")


def test_variants_of_one_scenario_are_told_apart():
    def names(scenarios):
        return [row["scenario"] for row in jadefuse.compare(scenarios)]

    shorter = jadefuse.load(APPROACHING, {"steps": 10})
    assert names([APPROACHING, shorter]) == ["approaching (as written)", "approaching (steps=10)"]
    assert names([SPEC, SPEC | {"steps": 4}]) == ["<b>$x$ (1)", "<b>$x$ (2)"]


def test_rows_with_one_name_are_not_taken_for_failures():
    for found in (jadefuse.compare([SPEC, SPEC]), jadefuse.sweep(SPEC, {"steps": [4, 4]})):
        assert "Of 2 designs, 2 are on the Pareto front" in found.to_html()


def test_a_page_of_failures_does_not_call_them_exact():
    page = jadefuse.sweep(SPEC, {"sensors.s.pf": [2, 3]}).to_html()
    assert "none could be evaluated" in page
    assert "computation is exact" not in page


def test_a_report_shows_itself():
    report = jadefuse.evaluate(jadefuse.from_dict(SPEC))
    assert "&lt;b&gt;$x$: 8 steps" in report._repr_html_()
    assert f"{report.pd:.6f}" in report._repr_html_()
    assert isinstance(report.plot(), Figure)


def test_every_report_of_a_study_can_show_itself_and_none_prints(capsys):
    tuned = jadefuse.tune(SPEC, pd=0.9, pf=0.01, evaluations=4)
    best = jadefuse.optimize(SPEC, pd=0.9, pf=0.01)
    simulated = jadefuse.simulate(SPEC, trials=10)
    reports = tuned.before, tuned.after, best.before, best.after, best.designed, simulated.report
    assert {type(report) for report in reports} == {jadefuse.Report}
    assert capsys.readouterr() == ("", "")


def test_saved_results_run_to_the_same_numbers(tmp_path):
    loaded = jadefuse.from_dict(SPEC)
    for study in (
        jadefuse.tune(loaded, pd=0.9, pf=0.01, evaluations=40),
        jadefuse.optimize(loaded, pd=0.9, pf=0.01),
    ):
        assert study.save(tmp_path / "best.yaml") == []
        assert jadefuse.evaluate(jadefuse.load(tmp_path / "best.yaml")).pd == study.after.pd
        assert jadefuse.evaluate(study.scenario).pd == study.after.pd
        assert jadefuse.sweep(study.scenario, {"steps": [8]}).rows[0]["pd"] == study.after.pd
        before, after = (each.to_dict()["provenance"] for each in (study.before, study.after))
        assert before["scenario_sha256"] != after["scenario_sha256"]
    short = jadefuse.from_dict(SPEC, {"steps": 3})
    with pytest.raises(jadefuse.InputError, match="no policy meets the goal"):
        jadefuse.optimize(short, pd=0.999999, pf=1e-9).save(tmp_path / "none.yaml")


def test_from_dict_takes_arrays_and_keeps_its_own_copy():
    k = np.arange(1, 26)
    data = yaml.safe_load(Path(APPROACHING).read_text())
    data["steps"] = np.int32(25)
    data["sensors"]["S1"] |= {"pd": 0.5 + 0.01 * k, "pf": pd.Series(0.5 - 0.01 * k)}
    data["priors"] = (0.5, np.float64(0.5))
    loaded = jadefuse.from_dict(data, {"B2": 0.015})
    data["sensors"]["S1"]["pd"][:] = 0
    expected = jadefuse.evaluate(jadefuse.load(APPROACHING, {"B2": 0.015})).to_dict()
    found = jadefuse.evaluate(loaded).to_dict()
    assert_close(found["stages"], expected["stages"])
    assert found["provenance"]["overrides"] == {"B2": "0.015"}


def test_from_dict_finds_tables_from_its_folder(write, tmp_path):
    write("data/pd.csv", "step,pd\n1,0.5\n10,0.9\n")
    data = yaml.safe_load(SCENARIO_WITH_TABLE)
    data["sensors"]["s"]["pd"]["table"] = Path("data/pd.csv")
    assert jadefuse.evaluate(jadefuse.from_dict(data, folder=tmp_path)).static["s"][-1, 1, 1] == 0.9


@pytest.mark.parametrize(
    "change",
    [
        {"sensors": {"s": {"pd": [0.5, 1.5] + [0.5] * 6, "pf": [0.1]}}},
        {"sensors": {"s": {"pd": None, "pf": True, "cots": 1}}},
        {"steps": 2.5, "stages": [{"output": "t", "window": {"hits": 3, "of": 2}}]},
        {"sensors": {"s": {"matrix": [[0.5, 0.6], [0.1, 0.9]]}}},
    ],
)
def test_from_dict_gives_the_errors_of_a_file_by_key(change):
    with pytest.raises(jadefuse.ScenarioError) as caught:
        jadefuse.from_dict(SPEC | change)
    of_a_file = sorted(problem.split(": ", 1)[1] for problem in problems(SPEC | change))
    assert sorted(map(str, caught.value.problems)) == [f"<dict>: {each}" for each in of_a_file]


def cyclic():
    data = dict(SPEC)
    data["sensors"] = data
    return data


@pytest.mark.parametrize(
    ("data", "told"),
    [
        ([SPEC], "a scenario is a mapping"),
        (
            SPEC | {"priors": {0.5}},
            "priors: expected a number, text, a list or a mapping, not a set",
        ),
        (SPEC | {"priors": np.array([0.5j, 0.5])}, "priors.1: expected a number"),
        (SPEC | {"priors": np.array([0.5, np.nan])}, "priors.2: "),
        (SPEC | {"priors": np.ma.array([0.5, 0.5], mask=[0, 1])}, "priors.2: "),
        (SPEC | {"priors": np.zeros(2_000_000)}, "priors: more than the limit"),
        (SPEC | {"steps": 10**5000}, "steps: the number is too large"),
        (SPEC | {"parameters": {1: 2, "1": 3}}, "parameters.1: duplicate key"),
        (cyclic(), "nesting deeper than the limit"),
    ],
    ids=range(9),
)
def test_what_no_file_could_hold(data, told):
    with pytest.raises(jadefuse.ScenarioError, match=told):
        jadefuse.from_dict(data)


@pytest.mark.parametrize(
    ("name", "arguments", "told"),
    [
        ("sweep", {"vary": {}}, "vary names no path"),
        ("sweep", {"vary": {"steps": 4}}, "expected a list of values"),
        ("sweep", {"vary": {"steps": []}}, "there are no values"),
        ("sweep", {"vary": {"step": [4]}}, "did you mean 'steps'"),
        ("sweep", {"vary": {"steps": [4]}, "columns": "final.dp"}, "there is no 'dp'"),
        ("compare", {}, "a list of scenarios"),
        ("stress", {"jobs": 0}, "jobs must be a whole number"),
        ("tune", {"pd": 0.9}, "give one of pf and false_alarms_per_hour"),
        ("tune", {"pd": "0.9", "pf": 0.1}, "pd must be a number"),
        ("optimize", {"pd": 90, "pf": 0.1}, "pd must be above 0 and below 1"),
        ("optimize", {"pd": 0.9, "pf": 0.1, "minimize": "price"}, "minimize is time or cost"),
        ("simulate", {"trials": 0.5}, "trials must be a whole number"),
    ],
)
def test_bad_arguments(name, arguments, told):
    with pytest.raises(jadefuse.InputError, match=told):
        getattr(jadefuse, name)(jadefuse.from_dict(SPEC), **arguments)


def test_provenance(cli, write):
    write("data/pd.csv", "step,pd\n1,0.5\n10,0.9\n")
    write("s.yaml", SCENARIO_WITH_TABLE.replace("\n", "\r\n").encode("utf-16"))
    run = "run", "s.yaml", "--set", "steps=4", "--set", "steps=9", "--method", "exact"
    ran = cli(*run, "--format", "json")
    assert ran.out == cli(*run, "--format", "json").out
    assert ran.json["provenance"] == {
        "version": jadefuse.__version__,
        "overrides": {"steps": "9", "solver.method": "exact"},
        "scenario_sha256": hashlib.sha256(Path("s.yaml").read_bytes()).hexdigest(),
        "tables": {"data/pd.csv": hashlib.sha256(Path("data/pd.csv").read_bytes()).hexdigest()},
    }
    assert cli("check", "s.yaml", "--baseline", "old", "--update").status == 0
    write("s.yaml", f"# a remark\n{SCENARIO_WITH_TABLE}")
    assert cli("check", "s.yaml", "--baseline", "old", "--set", "steps=10").status == 0


def test_a_track_too_large_to_hold_has_its_digest(write, tmp_path, monkeypatch):
    write("log.csv", "time,x,y\n" + "".join(f"{t},{t},0\n" for t in range(200)))
    monkeypatch.setattr("jadefuse.files.limits.FILE_BYTES", 1000)
    loaded = jadefuse.from_dict(SPEC | {"target": {"track": "log.csv"}}, folder=tmp_path)
    assert loaded.document.attachments == {"log.csv": None}
    digest = hashlib.sha256((tmp_path / "log.csv").read_bytes()).hexdigest()
    assert jadefuse.evaluate(loaded).to_dict()["provenance"]["tables"] == {"log.csv": digest}


def test_any_figure_as_a_column(cli, write):
    write("s.yaml", json.dumps(SPEC))
    paths = "stages.only.under.threat.p90", "stages.1.pd.7", "stages.confirm.growth"
    options = [text for path in paths for text in ("--column", path)]
    first, second = cli("compare", "s.yaml", APPROACHING, *options, "--format", "json").lines
    (stage,) = cli("run", "s.yaml", "--format", "json").json["stages"]
    assert [first[path] for path in paths] == [
        stage["under"]["threat"]["p90"],
        stage["pd"][6],
        None,
    ]
    assert second[paths[0]] is None
    swept = cli("sweep", "s.yaml", "--vary", "steps=4,8", *options[:4], "--format", "csv", "-j", 2)
    header, short, _ = swept.out.splitlines()
    assert header.endswith(f"status,{paths[0]},{paths[1]},met")
    assert short.endswith(",,")
    for path, told in (("stages.only.pd", "not one number"), ("final.timely", "there is no")):
        for command in (["compare", "s.yaml"], ["sweep", "s.yaml", "--vary", "steps=4,8"]):
            ran = cli(*command, "--column", path)
            assert (ran.status, ran.out, told in ran.err) == (2, "", True)
    assert cli("compare", "s.yaml", APPROACHING, "--plot", "c.svg").status == 0
    assert "approaching" in Path("c.svg").read_text()
