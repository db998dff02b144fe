"""check: expectations, baselines and JUnit."""

import json
import os

import junitparser
import pytest

from helpers import AWKWARD, REFERENCE, SCENARIOS

RARE = "sensors:\n  s: {pd: 0.9999999999, pf: 1e-9}\n"


def test_a_miss_has_its_place_and_both_values(cli, write):
    expect = "expect:\n  final.pd: {at_least: 0.9}\n  final.pf: {about: 2e-9, within: 1e-10}\n"
    ran = cli("check", write("s.yaml", RARE + expect))
    assert (ran.status, ran.out) == (1, "s.yaml: FAILED 1 of 2 checks\n")
    assert (
        ran.err
        == "s.yaml:5:3: error: expect.final.pf: wanted about 2e-09 within 1e-10, found 1e-09\n"
    )


def test_checking_nothing_fails(cli, write):
    assert cli("check", write("s.yaml", RARE)).status == 1
    assert cli("check", "s.yaml", SCENARIOS / "degraded.yaml").status == 0


def test_the_grids_error_is_allowed_for_and_no_more(cli, write):
    truth = json.loads((REFERENCE / "approaching.json").read_text())
    threat = truth["stages"][1]["under"]["threat"]
    values = {
        "final.pf": truth["final"]["pf"],
        "stages.confirm.pd.15": truth["stages"][1]["pd"][14],
        "cost.threat": truth["cost"]["threat"],
        **{
            f"stages.confirm.under.threat.{key}": threat[key]
            for key in ("mean", "std", "active_steps")
        },
    }
    text = (REFERENCE / "approaching.yaml").read_text() + "solver: {method: grid}\nexpect: "
    for factor, status, failed in ((1, 0, 0), (1.001, 1, 6)):
        expect = {key: {"about": value * factor, "within": 0} for key, value in values.items()}
        ran = cli("check", write("s.yaml", text + json.dumps(expect)))
        assert (ran.status, ran.err.count(": error:")) == (status, failed)


@pytest.fixture
def baseline(cli, write, tmp_path):
    """Stores a baseline; calling it edits the stored document, and checks against that."""
    write("a/s.yaml", RARE)
    assert cli("check", "a", "--baseline", "base").status == 1
    assert not (tmp_path / "base").exists()
    assert cli("check", "a", "--baseline", "base", "--update").status == 0
    path = tmp_path / "base" / "a" / "s.yaml.json"

    def check(edit=lambda _: None, *more):
        stored = json.loads(path.read_text())
        edit(stored)
        path.write_text(text := json.dumps(stored))
        ran = cli("check", "a", "--baseline", "base", *more)
        assert path.read_text() == text
        return ran

    return check


@pytest.mark.parametrize("setting", ["sensors.s.pf=2e-9", "sensors.s.pd=0.9999999998", "steps=2"])
def test_baselines_compare_relatively(baseline, setting):
    assert baseline().status == 0
    assert baseline(lambda _: None, "--set", setting).status == 1


def test_noise_and_new_fields_pass_but_a_vanished_field_fails(baseline):
    assert baseline(lambda d: d["final"].update(pf=1e-9 * (1 + 1e-12))).status == 0
    assert baseline(lambda d: d.pop("cost")).status == 0
    ran = baseline(lambda d: d["final"].update(gone=1))
    assert (ran.status, "final.gone: is in the baseline, but has vanished" in ran.err) == (1, True)


@pytest.mark.parametrize("value", [None, "1e-9", [1e-9], float("nan"), True, {}])
def test_a_field_of_another_kind_fails(baseline, value):
    assert baseline(lambda d: d["final"].update(pf=value)).status == 1


def test_equal_names_do_not_collide_wherever_check_runs(cli, write, baseline):
    write("b/s.yaml", RARE.replace("1e-9", "0.5"))
    assert cli("check", "b/s.yaml", "--baseline", "base", "--update").status == 0
    assert cli("check", "a", "b", "--baseline", "base").status == 0
    os.chdir("b")
    assert cli("check", "s.yaml", "../a/s.yaml", "--baseline", "../base").status == 0


@pytest.mark.parametrize("text", ["", "{}", "[1", "[" * 100_000], ids=len)
def test_a_damaged_baseline_is_bad_input(cli, write, baseline, text):
    write("base/a/s.yaml.json", text)
    ran = cli("check", "a", "--baseline", "base")
    assert (ran.status, "cannot use this baseline" in ran.err) == (2, True)


def test_a_grid_baseline_allows_another_mesh_but_not_another_scenario(cli, write):
    file = write("s.yaml", (REFERENCE / "fixed-distance.yaml").read_text())
    arguments = "check", file, "--baseline", "base", "--method", "grid"
    cli(*arguments, "--update")
    assert cli(*arguments, "--tolerance", "9e-5") == (0, "s.yaml: ok, 1 check\n", "")
    assert cli(*arguments, "--set", "stages.confirm.targets.pf=0.031").status == 1


@pytest.mark.parametrize("kind", ["scenarios", "watches"])
def test_stored_baselines_of_format_1_keep_passing(kind, cli):
    folder = REFERENCE.parent / "stored"
    assert cli("check", folder / kind, "--baseline", folder / "baselines").status == 0


def test_baselines_from_a_grid_that_stated_one_error_keep_passing(cli):
    folder = REFERENCE.parent / "stored"
    arguments = "check", folder / "grid", "--baseline", folder / "baselines"
    assert cli(*arguments).status == 0
    ramp = "check", folder / "grid" / "ramp-120.yaml", *arguments[2:]
    changed = cli(*ramp, "--set", "stages.confirm.forced=1.02")
    assert (changed.status, "final.pf: the baseline has" in changed.err) == (1, True)


def test_an_exact_result_meets_a_grid_baseline_but_not_the_reverse(cli, write):
    arguments = "check", write("s.yaml", (REFERENCE / "narrowing.yaml").read_text()), "--baseline"
    cli(*arguments, "base", "--update", "--method", "grid")
    assert cli(*arguments, "base").status == 0
    cli(*arguments, "base", "--update")
    assert "accuracy.method" in cli(*arguments, "base", "--method", "grid").err


def test_junit_is_read_by_a_real_parser(cli, write):
    files = write("<&>.yaml", AWKWARD), write("bad.yaml", "\x01"), write("none.yaml", RARE)
    assert cli("check", *files, SCENARIOS / "degraded.yaml", "--junit", "out.xml").status == 2
    report = junitparser.JUnitXml.fromfile("out.xml")
    assert (report.tests, report.failures, report.errors, report.skipped) == (4, 1, 1, 1)
    (case,) = next(iter(report))
    assert (case.classname, case.name) == ("<&>.yaml", "stages.<&>.pd.1")
    assert "wanted at least 1, found 0" in case.result[0].message


def test_an_undefined_number_meets_no_expectation(cli):
    setting = "expect={stages.screen.correlation.clear: {at_most: 1}}"
    ran = cli("check", SCENARIOS / "degraded.yaml", "--set", setting)
    assert (ran.status, "found null" in ran.err) == (1, True)


def test_a_folder_named_up_does_not_collide_with_the_parent_folder(cli, write, tmp_path):
    places = ["", "site/up/", "site/_up/", "site/__up/"]
    files = [write(f"{place}s.yaml", RARE) for place in places]
    assert cli("check", *files, "--baseline", "site/base", "--update").status == 0
    assert sorted(os.listdir(tmp_path / "site" / "base")) == ["___up", "__up", "_up", "up"]


def test_a_costly_sensor_that_seldom_runs_excuses_no_rise_in_cost(cli, write):
    file = write("s.yaml", (REFERENCE.parent / "studies" / "rare-cost.yaml").read_text())
    assert cli("check", file, "--baseline", "base", "--update").status == 0
    ran = cli("check", file, "--baseline", "base", "--set", "sensors.A.cost=1.001")
    assert (ran.status, "cost.clear" in ran.err) == (1, True)
