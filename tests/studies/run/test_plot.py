"""Plots are written in each format, show the result's numbers, and keep names as text."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import jadefuse
from jadefuse.studies.run.plot.figure import draw

from helpers import APPROACHING, AWKWARD, SCENARIOS, assert_close, scenario


def texts(path):
    return " ".join(ElementTree.parse(path).getroot().itertext())


@pytest.mark.parametrize(("name", "magic"), [("f.png", b"\x89PNG"), ("f.PDF", b"%PDF")])
def test_formats(cli, tmp_path, name, magic):
    assert cli("run", SCENARIOS / "three-kinds.yaml", "--plot", name).status == 0
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_the_curves_are_the_reports_with_a_log_axis_for_tiny_rates():
    report = jadefuse.evaluate(jadefuse.load(APPROACHING, {"stages.confirm.targets.pf": 1e-5}))
    draw(figure := Figure(), report)
    panels = {axes.get_title(): axes for axes in figure.subfigs[0].axes}
    detection, false_alarm = panels["confirm: detection"], panels["confirm: false alarm"]
    assert_close(detection.lines[0].get_ydata(), report.stages[1].pd[:-1])
    assert_close(false_alarm.lines[1].get_ydata(), [report.pf])
    assert (detection.get_yscale(), false_alarm.get_yscale()) == ("linear", "log")


def test_a_stage_with_no_stopping_distribution_has_only_its_rule():
    report = jadefuse.evaluate(jadefuse.load(APPROACHING))
    screen, confirm = report.stages
    draw(figure := Figure(), replace(report, stages=(replace(screen, under=()), confirm)))
    stages = [axes.get_title().partition(":")[0] for axes in figure.subfigs[0].axes]
    assert stages == ["screen"] + ["confirm"] * 4


def test_names_stay_text(cli, write):
    assert cli("run", write("s.yaml", AWKWARD), "--plot", "f.svg").status == 0
    assert all(f"{name}: detection" in texts("f.svg") for name in ("$a$", "<&>", "x[/y]"))


def test_roc_space_leaves_out_a_sensor_that_makes_no_decision():
    sensors = {"a": {"counts": {"clear": 2, "threat": 5}}, "b": {"pd": 0.8, "pf": 0.1}}
    spec = {"sensors": sensors, "fusion": {"c": {"rule": "bayes", "inputs": ["a", "b"]}}}
    draw(figure := Figure(), jadefuse.evaluate(scenario(spec)))
    assert [text.get_text() for text in figure.subfigs[0].axes[0].texts] == ["b", "c"]


def test_a_static_scenario_with_geometry(cli, write):
    text = "steps: 3\ntarget: {path: [[0, 0], [5, 0]], speed: 1}\n"
    file = write(
        "s.yaml", text + "sensors: {_mast: {position: [1, 1], pd: 1/(1 + range), pf: 1e-6}}"
    )
    assert cli("run", file, "--plot", "f.svg").status == 0
    assert all(text in texts("f.svg") for text in ("ROC space", "site plan"))
    assert texts("f.svg").count("_mast") == 3  # in ROC space, on the plan and in its caption


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (["--vary", "B1=0.01,0.005,0.5"], 2, "B1"),  # the last point is invalid
        (["--vary", "B1=0.01,0.005"], 0, "B1"),
        (["--vary", "B1=0.01,0.005", "--vary", "fusion.both.rule=and,bayes"], 0, "bayes"),
        (["--vary", "B1=0.01,0.005", "--pareto"], 0, "Pareto front"),
    ],
)
def test_sweep_plots(cli, arguments, status, expected):
    assert cli("sweep", APPROACHING, *arguments, "--plot", "f.svg").status == status
    assert expected in texts("f.svg")


def test_a_sweeps_curves_are_its_rows_in_rising_order(cli, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    ran = cli(
        "sweep", APPROACHING, "--vary", "B1=0.01,0.005", "--format", "json", "--plot", "f.svg"
    )
    assert ran.status == 0
    (figure,) = figures
    for panel, column in zip(figure.axes, ["pd", "pf", "mean_time", "cost"], strict=True):
        expected = [[row["B1"], row[column]] for row in reversed(ran.lines)]
        assert_close(panel.lines[0].get_xydata(), expected)


def test_a_forced_decision_that_runs_off_the_scale_says_so(cli):
    assert cli("run", APPROACHING, "--set", "steps=11", "--plot", "f.svg").status == 0
    assert "off scale" in texts("f.svg")
