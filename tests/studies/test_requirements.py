"""What run, check, sweep and compare say of a requirement, and when they must not say it is met."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

import jadefuse
from jadefuse.studies.check.expectations import expectations, is_met
from jadefuse.studies.rows.outcome import RowOutcome
from jadefuse.studies.rows.text import what_it_does
from jadefuse.studies.run import requirements
from jadefuse.studies.run.page import page_of
from jadefuse.studies.run.site_plan.routes import find_routes

from helpers import scenario

INPUTS = Path(__file__).parent / "verdicts"
STORED = Path(__file__).parents[1] / "stored"
FIRST_HIT = {
    "steps": 21,
    "parameters": {"far": 20, "sharp": 0.2},
    "target": {"path": [[0, "far"], [0, 0]], "speed": 1},
    "response": {"mean_s": 0},
    "sensors": {"s": {"pd": "sharp", "pf": 0.01, "cost": 1}},
    "stages": [{"output": "s", "window": {"hits": 1, "of": 1}}],
    "expect": {"final.timely": {"at_least": 0.9}},
}
GATES = {"long": {"probability": 0.98}, "short": {"probability": 0.02, "set": {"far": 1}}}
RARE_WEAK_ROUTE = FIRST_HIT | {"conditions": {"gate": {"states": GATES}}}
WEATHER = {
    "calm": {"probability": 0.9},
    "storm": {"probability": 0.1, "set": {"sensors.s.pf": 0.5}},
}
WATCH = {
    "steps": 20,
    "restart": True,
    "sensors": {"s": {"pd": 0.7, "pf": 0.01, "cost": 1}},
    "stages": [{"output": "s", "window": {"hits": 1, "of": 1}}],
    "conditions": {"weather": {"states": WEATHER}},
}


@pytest.fixture
def saved(write):
    return lambda spec, name="site.yaml": write(name, json.dumps(spec))


def test_a_requirement_that_holds_only_on_average_names_its_route(cli, saved):
    file = saved(RARE_WEAK_ROUTE)
    for command in ("run", "check", "compare"):
        ran = cli(command, file)
        assert (ran.status, ran.err.count("fails on route short (0.36)")) == (0, 1)
    assert "but final.timely fails on route short" in cli("check", file).out
    report = jadefuse.evaluate(jadefuse.load(file))
    page = page_of(report)
    assert (page.is_good, "on route short" in page.verdict) == (False, True)
    assert sum("fails on route short" in each.message for each in page.warnings) == 1
    assert page_of(jadefuse.evaluate(jadefuse.load(file, {"sharp": 0.8}))).is_good


def test_static_fusion_has_weak_routes_too(cli, saved):
    spec = {key: RARE_WEAK_ROUTE[key] for key in ("parameters", "target", "conditions")}
    spec["sensors"] = {"s": {"position": [0, 0], "pd": "range / 21", "pf": 0.01}}
    ran = cli("check", saved(spec | {"expect": {"final.pd": {"at_least": 0.9}}}))
    assert (ran.status, "fails on route short" in ran.err) == (0, True)


def test_the_weakest_route_can_be_required(cli, saved):
    expect = {"expect": {"weakest.timely": {"at_least": 0.9}}}
    ran = cli("check", saved(RARE_WEAK_ROUTE | expect))
    assert (ran.status, "found 0.36" in ran.err) == (1, True)
    one_route = cli("check", saved(FIRST_HIT | expect))
    assert (one_route.status, "use final.timely" in one_route.err) == (2, True)
    no_routes = cli("check", saved(FIRST_HIT | expect | {"conditions": WATCH["conditions"]}))
    assert (no_routes.status, "condition that sets the target" in no_routes.err) == (1, True)


def test_a_state_that_does_not_move_the_target_is_not_called_the_weakest(cli, saved):
    states = GATES | {"short": {"probability": 0.02, "set": {"sharp": 0.01}}}
    out = cli("run", saved(FIRST_HIT | {"conditions": {"gate": {"states": states}}})).out
    assert ("the weakest" in out, "timely is least in short" in out) == (False, True)


def test_a_column_that_is_a_name_says_so(cli, saved):
    ran = cli("compare", saved(RARE_WEAK_ROUTE), "--column", "weakest.route")
    assert (ran.status, "this is a name" in ran.err) == (2, True)


def test_a_still_route_does_not_pass_as_timely(cli, saved):
    file = saved(RARE_WEAK_ROUTE | {"expect": {"weakest.timely": {"at_least": 0.9}}})
    still = "--set", "conditions.gate.states.short.set.far=0"
    ran = cli("check", file, *still)
    assert (ran.status, "null: the target never moves on route short" in ran.err) == (1, True)
    out = cli("run", file, *still).out
    assert ("weakest route listed is short" in out, "weakest is long" in out) == (True, False)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"rearm_seconds": 100}, "rests for 50% of the time"),
        ({"rearm_seconds": 50, "step_seconds": 0.5}, "rests for 50% of the time"),
        (
            {"actual": {"sensors.s.pf": "0.01 + 0.2*(1 - cos(2*pi*t/86400))"}, "step_seconds": 2},
            "covers only seconds 20 to 40, and things are still changing at their end: the actual",
        ),
        ({"rearm_seconds": 1, "actual": {"sensors.s.pf": "0.001 + 0.001*max(3 - k, 0)"}}, None),
    ],
)
def test_a_watch_that_passes_is_not_green_if_it_rests_or_clear_changes(cli, saved, change, warning):
    spec = WATCH | {"conditions": {}, "expect": {"final.pd": {"at_least": 0.9}}} | change
    ran = cli("check", saved(spec))
    assert ran.status == 0
    assert warning in ran.err if warning else not ran.err
    assert page_of(jadefuse.evaluate(scenario(spec))).is_good is (None if warning else True)


def test_the_plan_draws_the_weakest_route_however_rare():
    gates = {f"g{n}": {"probability": 0.999 / 14, "set": {"far": 20 - n}} for n in range(14)}
    gates["gap"] = {"probability": 0.001, "set": {"far": 1}}
    report = jadefuse.evaluate(scenario(FIRST_HIT | {"conditions": {"gate": {"states": gates}}}))
    drawn, _ = find_routes(report, report.scenario.target)
    names = [route.name for route in drawn]
    assert len(names) == 12
    assert {"gate: gap (weakest)", "gate: g13", "gate: g0"} <= set(names)


def test_rows_say_whether_they_meet_the_requirement(cli, saved):
    vary = "sweep", saved(FIRST_HIT | {"restart": True}), "--vary", "sharp=0.01,0.5,7"
    ran = cli(*vary, "--column", "final.pd", "--format", "csv")
    header, *rows = (line.split(",") for line in ran.out.splitlines())
    assert header[-3:] == ["final.pd", "met", "cost_per_hour"]
    assert [row[-2] for row in rows] == ["false", "true", "false"]
    assert "1 of 3 designs meets the expect block" in ran.err
    assert "1 of 3 designs meets the expect block" in cli(*vary).out
    files = saved(FIRST_HIT), saved(WATCH, "free.yaml"), saved(FIRST_HIT | {"steps": 0}, "bad.yaml")
    rows = cli("compare", *files, "--format", "json").lines
    assert [row["met"] for row in rows] == [True, None, False]


def test_a_sweep_names_a_best_point_only_among_those_that_pass():
    def page(expect):
        spec = FIRST_HIT | {"expect": expect}
        return jadefuse.sweep(scenario(spec), {"sharp": [0.01, 0.05]})._page()

    none = page({"final.timely": {"at_least": 0.9}})
    assert none.verdict.startswith("0 of 2 designs meet")
    assert (none.is_good, "best" in none.verdict) == (False, False)
    assert "no point meets" in none.warnings[-1].message
    assert "best at detection is sharp=0.01" in page({"final.timely": {"at_most": 0.5}}).verdict


@pytest.mark.parametrize("figure", ["false_alarms_per_hour", "cost_per_hour"])
@pytest.mark.parametrize("of", ["final", "conditions.weather.storm"])
def test_a_requirement_on_a_rate_that_has_not_settled_does_not_pass(of, figure):
    report = jadefuse.evaluate(scenario(WATCH | {"expect": {f"{of}.{figure}": {"at_most": 1e9}}}))
    assert is_met(report)
    if of == "final":
        report = replace(report, site=replace(report.site, unsettled_rate="wait longer"))
    else:
        states = report.conditions["weather"]
        unsettled = replace(states["storm"].site, unsettled_rate="wait longer")
        states["storm"] = replace(states["storm"], site=unsettled)
    (check,) = expectations(report)
    (problem,) = check.problems
    assert problem.message.endswith("but wait longer")
    assert is_met(report) is page_of(report).is_good is False
    assert "but wait longer" in report._repr_html_()


def test_a_storm_does_not_look_cheap_because_its_first_alarm_comes_sooner(cli, saved):
    ran = cli("run", saved(WATCH | {"settled": True}))
    assert re.search(r"cost an hour +3600", ran.out)
    assert re.search(r"storm .* 84\.7% +1800 +3600\.0000\n", ran.out)
    assert "it is settled" in ran.out
    assert "rests for 3 s" in cli("run", saved(WATCH | {"rearm_seconds": 2.5})).out


def test_a_page_is_not_green_while_a_fresh_start_flatters_the_watch():
    def page(settled):
        changes = {"settled": settled, "expect": "{final.timely: {at_least: 0.2}}"}
        return page_of(jadefuse.evaluate(jadefuse.load(INPUTS / "settle.yaml", changes)))

    assert (page(False).is_good, page(True).is_good) == (None, True)


def test_validate_says_nothing_of_a_short_horizon(cli):
    assert cli("validate", "--strict", INPUTS / "short-horizon.yaml").status == 0
    assert "before the target arrives" in cli("run", INPUTS / "short-horizon.yaml").err


def test_a_requirement_on_a_still_target_says_why_it_fails(cli, saved):
    ran = cli("check", saved(FIRST_HIT | {"target": {"path": [[0, 0]]}}))
    assert (ran.status, "found null: the target never moves" in ran.err) == (1, True)


@pytest.mark.parametrize(("name", "old"), [("slow-weather", "0.00355098"), ("no-rate", "no rate")])
def test_a_baseline_whose_old_rate_was_unsound_fails_and_says_what_to_do(name, old, cli):
    ran = cli("check", STORED / "unsound" / f"{name}.yaml", "--baseline", STORED / "baselines")
    (error,) = (line for line in ran.err.splitlines() if "error" in line)
    assert ran.status == 1
    assert f"final.false_alarms_per_hour: the baseline has {old}" in error
    assert "--update" in error


@pytest.mark.parametrize(
    ("is_old", "factor", "status"),
    [(True, 1.009, 0), (True, 0.989, 1), (False, 1 + 9e-7, 0), (False, 1 + 2e-6, 1)],
)
def test_how_far_a_states_rate_may_be_from_its_baseline(is_old, factor, status, cli, saved):
    check = "check", saved(WATCH), "--baseline", "stored"
    cli(*check, "--update")
    file = Path("stored/site.yaml.json")
    stored = json.loads(file.read_text())
    states = stored["conditions"]["weather"]
    states["storm"]["false_alarms_per_hour"] *= factor
    for figures in (stored["final"], *states.values()) if is_old else ():
        del figures["cost_per_hour"]
    file.write_text(json.dumps(stored))
    assert cli(*check).status == status


def test_a_baseline_with_the_old_timely_of_a_still_target_passes(cli):
    check = "check", STORED / "still", "--baseline", STORED / "baselines"
    assert cli(*check).status == 0


def test_a_timely_that_has_become_null_fails_its_baseline(cli, saved):
    spec = {key: FIRST_HIT[key] for key in FIRST_HIT if key != "expect"}
    spec |= {"target": {"path": [[0, 0]]}, "response": {"mean_s": 0, "delay_s": 5}}
    check = "check", saved(spec), "--baseline", "stored"
    cli(*check, "--update")
    assert "final.timely: the baseline has" in cli(*check, "--set", "response.delay_s=0").err


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        ("run --plot a.svg", "a.svg"),
        ("check --junit a.xml", "a.xml"),
        ("check --baseline stored --update", "stored/b.yaml.json"),
    ],
)
def test_a_closed_pipe_costs_no_file(arguments, written, cli, saved, monkeypatch):
    class Closed:
        encoding = "utf-8"

        def write(self, _):
            raise BrokenPipeError

        def isatty(self):
            return False

    file = saved({"sensors": {"s": {"pd": 0.9, "pf": 0.1}}})
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", Closed())
        ran = cli(
            *arguments.split(), file, *([saved(WATCH, "b.yaml")] if "check" in arguments else [])
        )
    assert ran.status == 141
    assert Path(written).exists()


def test_the_verdict_judges_each_expectation_once(monkeypatch):
    report, calls = jadefuse.evaluate(scenario(RARE_WEAK_ROUTE)), []
    as_in_a_row = what_it_does(RowOutcome.of(report))
    figures = report.figures()
    monkeypatch.setattr(type(report), "figures", lambda _: calls.append(1) or figures)
    assert as_in_a_row in requirements.sentence(report, requirements.asked_of(report))
    assert len(calls) == 1


def test_the_verdict_does_not_round_a_figure_out_of_the_band_that_it_meets(cli, saved):
    expect = {"final.pd": {"about": 0.953, "within": 0.001}}
    file = saved({"sensors": {"s": {"pd": 0.9531, "pf": 0.1}}, "expect": expect})
    assert "meets its requirement: it detects 95.3% of threats" in cli("run", file).out


def test_a_fitted_world_is_told_in_the_verdict_and_beside_the_figures(cli, write):
    text = f"# Fitted: 3 hidden states under clear.\n{json.dumps(FIRST_HIT)}"
    file = write("site.yaml", text)
    page = page_of(jadefuse.evaluate(jadefuse.load(file, {"sharp": 0.8})))
    assert page.verdict.endswith("fitted to a log, so check it with replay on later data.")
    assert "computation alone" in page.requirements[-1].text
    for format_ in ("table", "markdown"):
        assert "computation alone" in cli("run", file, "--format", format_).out
    assert "fit" not in cli("run", write("site.yaml", json.dumps(FIRST_HIT))).out


def test_a_weak_state_is_not_hidden_by_another_conditions_of_the_same_name(cli, saved):
    def rarely(change):
        return {"states": {"usual": {"probability": 0.98}, "odd": {"probability": 0.02} | change}}

    spec = {
        "parameters": {"far": 20, "aside": 0},
        "target": {"path": [["aside", "far"]]},
        "sensors": {"s": {"position": [0, 0], "pd": "range / 21", "pf": 0.01}},
        "conditions": {"gate": rarely({"set": {"far": 1}}), "lane": rarely({"set": {"aside": 1}})},
        "expect": {"final.pd": {"at_least": 0.9}},
    }
    assert "fails on route gate: odd" in cli("check", saved(spec)).err
