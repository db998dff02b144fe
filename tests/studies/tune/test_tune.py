"""tune: the search for thresholds."""

import signal

import pytest

import jadefuse
from jadefuse.studies.goal import Goal

from helpers import APPROACHING, REFERENCE, SCENARIO_WITH_TABLE, SCENARIOS, STUDY_COLUMNS, scenario

GOAL = "--pd", "0.9", "--pf", "0.05", "--evaluations", "200"
CUED = """\
# A cheap sensor cues a dear one.
steps: 20
sensors:
  cheap: {pd: 0.8, pf: 0.2, cost: 1}
  dear: {pd: 0.9, pf: 0.1, cost: 1000}  # too dear to be worth it
stages:
  - {name: screen, output: cheap, thresholds: {lower: 0.5, upper: 2}}
  - name: confirm
    targets: {pd: 0.999, pf: 0.001}  # strict
    output: dear
expect:
  final.pd: {at_least: 0.9}
  final.pf: {at_most: 0.002}
"""


@pytest.mark.parametrize(
    ("minimize", "column", "known"),
    [pytest.param("cost", "cost", 36.98, marks=pytest.mark.slow), ("time", "mean_time", 13.49)],
)
def test_tune_matches_a_known_search_and_writes_those_very_numbers(cli, minimize, column, known):
    goal = "--pd", "0.99", "--pf", "0.05", "--minimize", minimize
    ran = cli("tune", APPROACHING, *goal, "-o", "t.yaml", "--format", "json")
    after = ran.json["after"]
    assert (ran.status, after["pd"] >= 0.99, after["pf"] <= 0.05) == (0, True, True)
    assert after[column] <= known
    again = cli("compare", "t.yaml", "--format", "json").json
    assert [again[key] for key in STUDY_COLUMNS[:5]] == [after[key] for key in STUDY_COLUMNS[:5]]


def test_a_tuned_scenario_elsewhere_finds_its_tables_and_keeps_overrides(cli, write):
    write("in/data/pd.csv", "step,pd\n1,0.6\n10,0.9")
    write("out/keep", "")
    arguments = (
        "tune",
        write("in/s.yaml", SCENARIO_WITH_TABLE),
        "--pd",
        "95%",
        "--pf",
        "0.05",
        "--format",
        "json",
    )
    arguments += "--set", "sensors.s.pf=0.25", "--evaluations", "150"
    ran = cli(*arguments, "-o", "out/t.yaml")
    assert cli(*arguments).out == ran.out
    assert (
        cli("run", "out/t.yaml", "--format", "json").json["final"]["pd"] == ran.json["after"]["pd"]
    )


def test_tune_allows_for_the_grids_error(cli):
    options = "--set", "steps=60", "--evaluations", "60", "--tolerance", "1e-3", "--format", "json"
    options += "--method", "grid"
    ran = cli(
        "tune", REFERENCE / "ramp-200.yaml", "--pd", "0.8", "--pf", "0.2", *options, "-o", "t.yaml"
    )
    report = jadefuse.evaluate(jadefuse.load("t.yaml"))
    assert (ran.status, report.accuracy.method) == (0, "grid")
    assert report.pd - report.errors.pd >= 0.8
    assert report.pf + report.errors.pf <= 0.2


def test_an_impossible_goal_shows_the_nearest_and_writes_nothing(cli, tmp_path):
    options = "--set", "steps=12", "--evaluations", "200", "-o", "t.yaml", "--format", "json"
    ran = cli("tune", APPROACHING, "--pd", "0.9999", "--pf", "1e-6", *options)
    assert (ran.status, ran.json["met"], list(tmp_path.iterdir())) == (1, False, [])
    assert "found no thresholds" in ran.err
    assert ran.json["after"]["pd"] - ran.json["after"]["pf"] > 0.4


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("shared-sensor", [], "no stages to tune"),
        ("degraded", ["--minimize", "cost"], "no sensor has a cost"),
        ("approaching", ["--pf", "0.95"], "must be above --pf"),
    ],
)
def test_what_tune_cannot_do(cli, file, options, expected):
    ran = cli("tune", SCENARIOS / f"{file}.yaml", "--pd", "0.9", "--pf", "0.1", *options)
    assert (ran.status, expected in ran.err) == (2, True)


def test_a_goal_inside_the_grids_error_is_not_met():
    report = jadefuse.evaluate(jadefuse.load(APPROACHING, {"solver.method": "grid"}))
    pf_error, pd_error = report.errors.pf, report.errors.pd
    safe_pd, safe_pf = report.pd - 2 * pd_error, report.pf + 2 * pf_error
    assert Goal(pd=safe_pd, pf=safe_pf).shortfall(report) == 0
    assert Goal(pd=report.pd - pd_error / 2, pf=safe_pf).shortfall(report) > 0
    assert Goal(pd=safe_pd, pf=report.pf + pf_error / 2).shortfall(report) > 0


def test_a_stage_that_is_removed_is_named_in_every_format(cli, write):
    arguments = "tune", write("s.yaml", CUED), *GOAL, "--minimize", "cost", "--format"
    said = "in effect remove stage confirm"
    assert said in cli(*arguments, "table").out
    assert said in cli(*arguments, "markdown").out
    as_json, as_csv = cli(*arguments, "json"), cli(*arguments, "csv")
    assert [each["stage"] for each in as_json.json["removed"]] == ["confirm"]
    assert [line.split(",")[-1] for line in as_csv.out.splitlines()[::2]] == ["removed", "confirm"]
    assert said in as_json.err
    assert said in as_csv.err


@pytest.mark.parametrize(
    ("first", "more", "expected"),
    [
        ("lower: 0.01, upper: 100", "", [("b", "equal")]),
        ("lower: 0.011, upper: 99", "", [("b", "rare")]),
        ("lower: 0.9, upper: 1.1", "", [("a", "one_look")]),
        ("lower: 0.1, upper: 10", "", []),
        ("lower: 0.01, upper: 100", ", min_steps: 15", []),  # equal, but it must go on looking
    ],
)
def test_why_a_stage_counts_as_removed(first, more, expected):
    from jadefuse.studies.tune.removed import removed_stages

    text = f"""
        steps: 20
        sensors: {{s: {{pd: 0.8, pf: 0.2}}}}
        stages:
          - {{name: a, output: s, thresholds: {{{first}}}}}
          - {{name: b, output: s, thresholds: {{lower: 0.01, upper: 100}}{more}}}
    """
    found = removed_stages(jadefuse.evaluate(scenario(text)))
    assert [(each.stage, each.reason) for each in found] == expected


def test_the_file_written_is_the_users_own_and_its_failed_expectations_are_named(
    cli, write, tmp_path
):
    ran = cli("tune", write("s.yaml", CUED), *GOAL, "-o", "t.yaml")
    (warning,) = ran.err.splitlines()
    assert warning.startswith("s.yaml:13:3: warning: expect.final.pf: t.yaml keeps this")
    checked = cli("check", "t.yaml")
    assert (ran.status, checked.out) == (0, "t.yaml: FAILED 1 of 2 checks\n")

    again = cli("tune", "t.yaml", *GOAL, "--minimize", "cost", "-o", "-").out
    for text in ((tmp_path / "t.yaml").read_text(), again):
        header, *lines = text.splitlines()
        new = [line for line in lines if line not in CUED.splitlines()]
        assert header.startswith("# Thresholds from: jadefuse tune --pd 0.9 --pf 0.05")
        assert [line.split(":")[0].strip() for line in new] == [
            *("name", "- {name", "thresholds", "forced")
        ]
        assert (len(lines), new[2].endswith("}  # strict")) == (CUED.count("\n") + 2, True)


def test_a_layout_that_cannot_be_kept_is_told(cli, write):
    text = """
        steps: 9
        x-site: &site {a: {pd: 0.8, pf: 0.2}, b: {pd: 0.9, pf: 0.2}}
        sensors: {<<: *site}
        fusion: {f: {rule: or, inputs: [a, b]}}
        stages: [{output: f, targets: {pd: 0.9, pf: 0.01}}]
    """
    ran = cli("tune", write("s.yaml", text), *GOAL, "--set", "sensors.b.pf=0.1", "-o", "t.yaml")
    assert (ran.status, "layout could not be kept in t.yaml" in ran.err) == (0, True)


def interrupt_at(monkeypatch, number, *moments):
    """Deliver a signal as the bar reaches each (activity, fraction) in turn."""
    from jadefuse.cli import interrupts, terminal

    waiting = list(moments)
    monkeypatch.setattr(interrupts, "received", [])

    def report(self, activity, fraction):
        if waiting and activity == waiting[0][0] and fraction >= waiting[0][1]:
            waiting.pop(0)
            interrupts.received.append(number)
        interrupts.check()

    monkeypatch.setattr(type(terminal.progress), "__call__", report)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_shows_the_best_so_far_confirmed(cli, monkeypatch, tmp_path, number, status):
    with monkeypatch.context() as patch:
        interrupt_at(patch, number, ("tune", 0.3))
        ran = cli("tune", APPROACHING, *GOAL, "--format", "json", "-o", "t.yaml")
    assert (ran.status, ran.json["interrupted"], ran.json["met"]) == (status, True, True)
    assert 0 < ran.json["evaluations"] < 100
    assert ran.json["after"]["mean_time"] < ran.json["before"]["mean_time"]
    assert cli("compare", "t.yaml", "--format", "json").json["pd"] == ran.json["after"]["pd"]
    assert "(interrupted)" in (tmp_path / "t.yaml").read_text()


def test_a_second_interrupt_stops_at_once(cli, monkeypatch, tmp_path):
    interrupt_at(monkeypatch, signal.SIGINT, ("tune", 0.3), ("exact", 0.0))
    ran = cli("tune", APPROACHING, *GOAL, "-o", "t.yaml")
    assert (ran.status, ran.out, list(tmp_path.iterdir())) == (130, "", [])


def test_a_watch_may_dismiss_at_exactly_one():
    from jadefuse.building import build
    from jadefuse.studies.tune.space import Space

    text = CUED + "restart: true\nstep_seconds: 1\n"
    space = Space(scenario(text), pd=0.9, pf=1e-4)
    point = space.start
    point[0] = space.bounds[0][0] / 2
    rules = build(space.document(space.setting(point))).rules
    assert [rule.band.lower for rule in rules] == [1.0, 1.0]
