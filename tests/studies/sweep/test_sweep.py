"""sweep: its rows, its workers and its interruption."""

import csv
import signal
import subprocess
import time

import pytest

import jadefuse

from helpers import (
    APPROACHING,
    COMMAND,
    REFERENCE,
    SCENARIO_WITH_TABLE,
    SCENARIOS,
    STUDY_COLUMNS,
    assert_close,
    process,
)


def test_sweep_rows_are_evaluations_in_order(cli):
    vary = "--vary", "fusion.both.rule=and,bayes", "--vary", "B1=0.005:0.015:3"
    ran = cli("sweep", APPROACHING, *vary, "--set", "priors=[0.9, 0.1]", "--format", "json")
    assert ran.status == 0
    assert list(ran.lines[0]) == ["fusion.both.rule", "B1", *STUDY_COLUMNS]
    points = [(rule, slope) for rule in ("and", "bayes") for slope in (0.005, 0.01, 0.015)]
    for row, (rule, slope) in zip(ran.lines, points, strict=True):
        changes = {"fusion.both.rule": rule, "B1": slope}
        found = jadefuse.evaluate(
            jadefuse.load(APPROACHING, changes | {"priors": [0.9, 0.1]})
        ).to_dict()
        under = found["stages"][1]["under"]
        expected = {
            "mean_time": 0.9 * under["clear"]["mean"] + 0.1 * under["threat"]["mean"],
            "cost": 0.9 * found["cost"]["clear"] + 0.1 * found["cost"]["threat"],
        }
        assert_close(row, changes | found["final"] | expected | {"error": 0, "status": "ok"})


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("log:1e-4:1e-2:3", [1e-4, 1e-3, 1e-2]),
        ("0.3:0.1:3", [0.3, 0.2, 0.1]),
        ("1%, min(0.1, 0.2)", [0.01, "min(0.1, 0.2)"]),
    ],
)
def test_forms_of_values(cli, values, expected):
    path = "stages.confirm.targets.pf"
    ran = cli("sweep", APPROACHING, "--vary", f"{path}={values}", "--format", "json")
    assert [(row[path], row["status"]) for row in ran.lines] == [(v, "ok") for v in expected]


def test_a_new_rule_drops_the_old_ones_keys(cli):
    vary = "--vary", "fusion.verdict.rule=or,Neyman-Pearson"
    ran = cli("sweep", SCENARIOS / "shared-sensor.yaml", *vary, "--format", "json")
    assert_close([row["pd"] for row in ran.lines], [0.955, 0.9404])


def test_an_invalid_point_gets_its_reason_and_the_rest_go_on(cli):
    ran = cli("sweep", APPROACHING, "--vary", "B1=0.03,0.01", "--format", "json")
    bad, good = ran.lines
    assert (ran.status, bad["pd"], bad["pareto"], good["pareto"]) == (2, None, False, True)
    assert "at step 17" in bad["status"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["--vary", "B9=1,2"],
        ["--vary", "sensors.S1.pdd=1,2"],
        ["--vary", "B1=0:1"],
        ["--vary", "B1=0:1:0.1"],
        ["--vary", "B1=log:0:1:3"],
        ["--vary", "B1=1,,2"],
        ["--vary", "B1=0", "--vary", "parameters.B1=0"],
        ["--vary", "B1=0:1:9999", "--vary", "B2=0:1:9999"],
        ["--vary", "B1=0,0.01", "--set", "sensors.S2.cost=-1"],
    ],
)
def test_a_sweep_that_cannot_work_is_refused_before_any(cli, arguments):
    ran = cli("sweep", APPROACHING, *arguments)
    assert (ran.status, ran.out, "error:" in ran.err) == (2, "", True)


def test_jobs_give_identical_rows():
    arguments = "sweep", APPROACHING, "--vary", "B1=0.005:0.025:30", "--format", "csv"
    one, two = process(*arguments), process(*arguments, "--jobs", "2")
    assert one.stdout == two.stdout
    assert (one.stdout.count(b"\n"), one.returncode, two.returncode) == (31, 2, 2)


@pytest.mark.slow
def test_a_dask_cluster_gives_identical_rows_and_is_sent_the_tables(
    cli, write, tmp_path, monkeypatch
):
    from distributed import LocalCluster

    from jadefuse.studies.sweep.study import Sweep

    write("data/pd.csv", "step,pd\n1,0.6\n10,0.9")
    write("other.csv", "step,pd\n1,0.7\n10,0.7")
    arguments = ["sweep", write("s.yaml", SCENARIO_WITH_TABLE), "--format", "json"]
    arguments += ["--vary", "sensors.s.pd.table=data/pd.csv,other.csv", "--vary", "steps=5:10:6"]
    here, run = cli(*arguments), Sweep.run

    def run_without_the_files(*given):
        for table in tmp_path.rglob("*.csv"):
            table.unlink()
        return run(*given)

    monkeypatch.setattr(Sweep, "run", run_without_the_files)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster:
        there = cli(*arguments, "--scheduler", cluster.scheduler_address)
    assert (there.status, there.out, len(here.lines)) == (0, here.out, 12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "jobs", "status"),
    [(signal.SIGINT, 1, 130), (signal.SIGTERM, 2, 143), (signal.SIGKILL, 2, -9)],
)
def test_an_interrupted_sweep_keeps_what_it_finished(tmp_path, how, jobs, status):
    out = tmp_path / "rows.csv"
    child = subprocess.Popen(
        [
            *COMMAND,
            "sweep",
            APPROACHING,
            "--vary",
            "B1=0.005:0.015:100000",
            "-o",
            out,
            f"--jobs={jobs}",
        ],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not out.exists() and child.poll() is None:
        time.sleep(0.05)
    child.send_signal(how)
    errors = child.communicate(timeout=60)[1]
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert (child.returncode, b"Traceback" in errors) == (status, False)
    assert {row["status"] for row in rows} == {"ok"}


def test_an_axis_that_moves_nothing_is_noted_with_routes_too():
    path = {"target": {"path": [[0, 0], [12, 0]], "speed": 2}}
    loaded = jadefuse.load(REFERENCE / "corridor.yaml", path)
    notes = jadefuse.sweep(loaded, {"intruder.longest_s": [6, 6.1]}).notes
    assert "every value of intruder.longest_s gives the same figures" in notes
    assert any("--column weakest.timely" in note for note in notes)
