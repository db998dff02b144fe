"""A report as tables, JSON, CSV and Markdown."""

import csv
import io

import pytest

import jadefuse
from jadefuse.output.formats.text import probability

from helpers import APPROACHING, AWKWARD, AWKWARD_NAMES, REFERENCE, SCENARIOS


def test_the_summary_comes_first_and_fits_80_columns(cli):
    ran = cli("run", APPROACHING, "--joint")
    assert (ran.status, ran.err) == (0, "")
    top = "\n".join(ran.out.splitlines()[:11])
    assert all(
        text in top for text in ("exact", "0.994730  >= 0.99  met", "0.028105", "14.4984", "83.40")
    )
    assert max(map(len, ran.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1e-9, "1.000e-09"), (0.9999999, "0.999999900"), (1 - 2e-12, "1-2.00e-12"), (0.5, "0.500000")],
)
def test_extreme_rates_stay_legible(value, shown):
    assert probability(value) == shown


def test_a_long_horizon_prints_a_selection_with_seconds(cli, write):
    text = "steps: 900\nstep_seconds: 0.5\nsensors: {s: {pd: 0.5, pf: 0.4}}\n"
    file = write("s.yaml", text + "stages: [{output: s, targets: {pd: 0.99, pf: 0.01}}]")
    short, whole = cli("run", file).out, cli("run", file, "--all-steps").out
    assert len(short.splitlines()) < 70 < 900 < len(whole.splitlines())
    mean = cli("run", file, "--format", "json").json["stages"][0]["under"]["clear"]["mean"]
    assert f"{(mean - 1) / 2:.4f}" in short


def test_static_tables(cli):
    assert "0.940400  0.028200" in cli("run", SCENARIOS / "shared-sensor.yaml").out
    assert "0.082500  0.851000  0.066500" in cli("run", SCENARIOS / "three-kinds.yaml").out
    assert "0.841471" in cli("run", REFERENCE / "ring-31.yaml").out


def test_json_is_the_python_apis_document(cli):
    found = cli("run", APPROACHING, "--format", "json", "--set", "B1=0.012").json
    report = jadefuse.evaluate(jadefuse.load(APPROACHING, {"B1": 0.012}))
    assert found == report.to_dict() != jadefuse.evaluate(jadefuse.load(APPROACHING)).to_dict()
    keys = "format scenario steps hypotheses static final stages cost accuracy provenance"
    assert list(found) == keys.split()


def test_csv_and_markdown_hold_the_steps_of_a_batch(cli):
    files = APPROACHING, SCENARIOS / "shared-sensor.yaml"
    rows = list(csv.DictReader(io.StringIO(cli("run", *files, "--format", "csv").out)))
    document = cli("run", APPROACHING, "--format", "json").json
    assert len(rows) == 2 * 26 + 7
    assert [float(row["pd"]) for row in rows if row["stage"] == "confirm"] == document["stages"][1][
        "pd"
    ]
    assert (
        "| confirm | 26 | 0.994730 | 0.028105 |" in cli("run", *files, "--format", "markdown").out
    )


def test_names_stay_text(cli, write):
    file = write("s.yaml", AWKWARD)
    table = cli("run", file).out
    assert all(name in table for name in AWKWARD_NAMES[:-1])
    assert "\x1b" not in table
    rows = list(csv.reader(io.StringIO(cli("run", file, "--format", "csv").out)))
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert rows[13][:2] == ["'=1+1", "'=SUM(A1)"]
    markdown = cli("run", file, "--format", "markdown").out
    assert all(text in markdown for text in (r"x\[/y\]", r"\<\&\>", r"\$a\$", r'a\|b"\\'))
    assert r'label="a|b\"\\"' in cli("graph", file).out
    assert '"#60;#38;#62;"' in cli("graph", file, "--format", "mermaid").out
