"""The commands as a user types them: their options, batches and output files."""

import io
import json
import os
import tempfile
from pathlib import Path

import jsonschema
import pytest
import yaml

from jadefuse.cli import options

from helpers import APPROACHING, REFERENCE, SCENARIOS

BAD = "sensors: {a: {pd: 2, pf: 0.1}}"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--set", "B3=1"], "the choices are A1, B1, A2, B2"),
        (["--set", "sensors.S3.pd=1"], "there is no 'S3'"),
        (["--set", "stages.confirm.target.pf=0.1"], "did you mean 'targets'?"),
        (["--set", "steps"], "expected PATH=VALUE"),
        (["--set", "steps=0"], "(as overridden)"),
        (["--tolerance", "nan"], "above 0 and below 1"),
        (["--output", "no/such/folder.json"], "cannot write"),
        (["--output", APPROACHING], "already in use"),
        (["--plot", "figure.bmp"], ".png, .svg or .pdf"),
        (["--joint", "--set", "steps=2000", "--set", "B1=0", "--set", "B2=0"], "limited to 1,000"),
    ],
)
def test_bad_options_stop_before_any_result(cli, arguments, expected):
    ran = cli("run", APPROACHING, *arguments)
    assert (ran.status, ran.out) == (3 if "--joint" in arguments else 2, "")
    assert expected in ran.err


def test_a_bad_file_does_not_stop_a_batch_and_the_highest_status_stands(cli, write):
    good = (SCENARIOS / "shared-sensor.yaml").read_text()
    for name, text in {"a.yaml": BAD, "deep/b.yml": good, "c.txt": BAD, ".d/e.yaml": BAD}.items():
        write(f"all/{name}", text)
    ran = cli("run", "all", "missing.yaml", APPROACHING, "--format", "json")
    assert [line["scenario"] for line in ran.lines] == ["b", "approaching"]
    assert (ran.status, len(ran.err.splitlines())) == (2, 2)

    sensors = {f"s{n}": {"pd": 0.9, "pf": 0.1} for n in range(40)}
    wide = {"sensors": sensors, "fusion": {"hub": {"rule": "bayes", "inputs": list(sensors)}}}
    ran = cli("validate", write("wide.yaml", json.dumps(wide)), "all")
    assert (ran.status, ran.out) == (3, os.path.join("all", "deep", "b.yml") + ": ok\n")
    assert "wide.yaml:1:" in ran.err


def test_strict_turns_warnings_into_failure(cli, write):
    file = write("s.yaml", "sensors: {a: {pd: 0.1, pf: 0.9}}")
    assert [cli("validate", file, *flag).status for flag in ([], ["--strict"])] == [0, 2]


def test_output_replaces_a_file_only_with_a_result(cli, write, tmp_path):
    write("out.json", "precious")
    assert cli("run", write("bad.yaml", BAD), "--output", "out.json").status == 2
    assert (tmp_path / "out.json").read_text() == "precious"
    assert cli("run", APPROACHING, "--output", "out.json") == (0, "", "")
    assert json.loads((tmp_path / "out.json").read_text())["steps"] == 25
    assert sorted(os.listdir()) == ["bad.yaml", "out.json"]


@pytest.mark.skipif(not os.access("/dev/shm", os.W_OK), reason="no folder of files under /dev")
def test_an_ordinary_file_under_dev_is_replaced_not_appended_to(cli):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        out = Path(folder) / "out.json"
        out.write_text("old")
        assert cli("run", APPROACHING, "--output", out).status == 0
        assert json.loads(out.read_text())["steps"] == 25


def test_init_writes_a_scenario_that_passes_and_never_overwrites(cli, write, tmp_path):
    assert [cli(*line).status for line in (["init"], ["check", "scenario.yaml"])] == [0, 0]
    assert cli("validate", "--strict", "scenario.yaml").status == 0
    write("scenario.yaml", "mine")
    assert cli("init").status == 2
    assert (tmp_path / "scenario.yaml").read_text() == "mine"


def test_the_schema_accepts_what_ships_and_describes_every_key(cli):
    schema = json.loads(cli("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    texts = [path.read_text() for path in (*SCENARIOS.glob("*.yaml"), *REFERENCE.glob("*.yaml"))]
    for text in (*texts, cli("init", "-").out):
        validator.validate(yaml.safe_load(text))
    for wrong in ("{a: {pdd: 1}}", "{a: {pd: {tabel: t}}}", "{a: {cost: -1}}", "{a: {pd: }}"):
        assert not validator.is_valid(yaml.safe_load(f"sensors: {wrong}"))
    for model in (schema, *schema["$defs"].values()):
        assert all(key["description"] for key in model["properties"].values())


SMALL = """\
steps: 3
log: {columns: {time: none}, truth: {column: walk}}
sensors: {a: {pd: 0.8, pf: 0.2}}
"""
STAGED = f"{SMALL}stages: [{{output: a, thresholds: {{lower: 0.2, upper: 10}}}}]\n"
LOG = "walk,a\n0,0\n0,1\n0,0\n1,1\n1,1\n"


@pytest.mark.parametrize("command", ["simulate", "explain"])
def test_a_command_with_no_report_says_that_it_writes_text(cli, write, command):
    ran = cli(command, write("s.yaml", SMALL), "--output", "page.html")
    assert ran.status == 0
    assert "no HTML report" in ran.err


def test_an_empty_baseline_folder_name_says_that_it_skips_the_baselines(cli, write):
    file = write("s.yaml", SMALL + "expect: {final.pd: {at_least: 0.5}}")
    ran = cli("check", file, "--baseline", "")
    assert (ran.status, "no baseline is compared" in ran.err) == (0, True)


@pytest.mark.parametrize("share", ["1e-2%", "0.01 %"])
def test_an_option_takes_a_percentage_as_a_scenario_does(share):
    assert options.fraction(share) == 1e-4


def test_a_format_that_leaves_out_the_joint_law_says_so(cli, write):
    for format_, says_so in {"csv": True, "markdown": True, "json": False}.items():
        ran = cli("run", write("s.yaml", STAGED), "--joint", "--format", format_)
        assert (ran.status, "--joint" in ran.err) == (0, says_so)


def test_a_vertex_that_one_file_lacks_does_not_stop_a_batch(cli, write):
    ran = cli("run", write("s.yaml", SMALL), "missing.yaml", "--vertex", "b", "--format", "html")
    assert [line.split(":")[0] for line in ran.err.splitlines()] == ["s.yaml", "missing.yaml"]


def test_an_output_that_is_left_as_it_was_is_named(cli, write):
    assert "old.json is not written" in cli("explain", write("s.yaml", SMALL), "-o", "old.json").err


def test_validate_expands_a_pattern_of_logs(cli, write):
    write("june.csv", LOG)
    assert cli("validate", write("s.yaml", SMALL), "--log", "*.csv").status == 0


def test_a_scenario_on_standard_output_has_the_warnings_of_one_in_a_file(cli, write):
    fit = "fit", write("s.yaml", SMALL + "expect: {final.pf: {at_most: 0.25}}"), write("l.csv", LOG)
    for output in ("fitted.yaml", "-"):
        assert "keeps this expectation and fails it" in cli(*fit, "--output", output).err


def test_tune_says_when_it_misses_the_tolerance(cli, write):
    goal = "--pd", 0.7, "--pf", 0.3, "--evaluations", 1
    ran = cli("tune", write("s.yaml", STAGED), *goal, "--method", "grid", "--tolerance", 1e-15)
    assert ran.err.count("could not be reached") == 1


def test_place_prints_a_scenario_in_the_code_page_that_it_came_in(cli, write, monkeypatch):
    site = """\
# Gärten
steps: 4
intruder: {area: [[0, -1], [2, -1], [2, 1], [0, 1]], from: [0, 0], goal: [2, 0], speed: 2, cell: 1}
sensors: {a: {pd: 0.9, pf: 0.1}, b: {pd: 0.9, pf: 0.1}}
fusion: {any: {rule: or, inputs: [a, b]}}
stages: [{output: any, thresholds: {lower: 0.5, upper: 3}}]
candidates: {b: {price: 1}}
"""
    monkeypatch.setattr("sys.stdout", stdout := io.TextIOWrapper(io.BytesIO(), "utf-8"))
    assert (
        cli("place", write("s.yaml", site.encode("cp1252")), "--budget", 1, "-o", "-").status == 0
    )
    assert "# Gärten".encode("cp1252") in stdout.buffer.getvalue()
